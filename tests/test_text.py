"""Text that is safe for a terminal, a command and a spreadsheet."""

from bayesgrowth.text import as_argument, harmless, inert


def test_a_terminal_gets_escapes_for_control_codes_and_keeps_accents():
    assert harmless("Łeba\x1b[2J\n") == "Łeba\\x1b[2J\\n"


def test_a_spreadsheet_gets_numbers_but_no_formulas():
    assert [*map(inert, ["=1+1", "@a", "-1.5", "a=b", 2])] == ["'=1+1", "'@a", "-1.5", "a=b", 2]


def test_an_argument_is_quoted_only_if_it_must_be():
    assert [*map(as_argument, ["k=0.1", "a b", "50%,x"])] == ["k=0.1", '"a b"', '"50,x"']
