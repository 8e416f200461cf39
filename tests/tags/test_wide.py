"""Captures side by side."""

import pytest

from bayesgrowth.errors import InputError
from support.tag_files import columns_advised, layout_example, measured, rounded, text


def test_later_recaptures_across_a_row_are_offered():
    first, every = (layout_example("wide-recaptures.csv", recaptures=x) for x in ("first", "all"))
    assert first.later.iloc[:, :3].to_numpy().tolist() == [[20, 30, 547], [30, 37, 731]]
    assert (len(every), every.animal_count) == (6, 4)


def test_two_measures_side_by_side_need_a_choice(read_text):
    content = "Tag,CL_2019,CW_2019,CL_2020,CW_2020\n1,20,30,24,36"
    with pytest.raises(InputError, match="More than one size") as refusal:
        read_text(content)
    assert measured(read_text(content, columns=columns_advised(str(refusal.value)))) == [
        [20, 24, 1]
    ]
    assert measured(read_text(content, columns={"size": "CW_2019"})) == [[30, 36, 1]]


def test_each_row_of_a_wide_table_is_one_animal(read_text):
    tags = read_text("Tag,L2019,L2020\n1,20,24\n1,40,42\n,30,33\nBob,31,35\n1,20,24\n2,,")
    assert (list(tags.recapture_size), tags.animal_count) == ([24, 42, 33, 35], 4)
    assert tags.set_aside == ((6, "it repeats line 2"), (7, "it has no size"))


def test_captures_side_by_side_under_unknown_names(read_text):
    rows = [
        (f"K{n}", "2020-01-20", n, "2020-03-20", n + 4, "2020-06-20", n + 7) for n in range(30, 36)
    ]
    tags = read_text(text("Nr,Dato A,Str A,Dato B,Str B,Dato C,Str C", rows), time_unit="day")
    assert (rounded(tags)[0], len(tags.later)) == ([30, 34, 60], 6)


def test_sizes_and_weights_under_years_in_other_words(read_text):
    rows = [(f"K{n}", n**3 / 900, n, (n + 4) ** 3 / 900, n + 4) for n in range(50, 90, 5)]
    assert {
        *read_text(text("Colonia,Paino 2016,Pituus 2016,Paino 2017,Pituus 2017", rows)).increment
    } == {4}


def test_a_table_with_a_species_and_no_size_is_refused(read_text):
    with pytest.raises(InputError, match="on line 2, it has no size"):
        read_text("Tag,L2019,L2020,species\n30,,,toad")
