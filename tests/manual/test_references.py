"""The page of references lists every work that a report or a page cites."""

import re

import pytest

from bayesgrowth.report.references import REFERENCES
from support.manual import PAGES, ROOT

LIST = ROOT / "docs/reference/references.md"
NAME = r"[A-Z][a-z]+(?:-?[A-Z][a-z]+)*"
CITATION = re.compile(rf"\b({NAME}(?: (?:&|and) {NAME}| et al\.)?),? \(?((?:19|20)\d\d)\b(?![-/])")
# These come before a year without being an author.
MONTHS = "January February March April May June July August September October November December"
NOT_AUTHORS = {*MONTHS.split(), "In", "From", "Since", "By", "The", "Excel", "Server"}


def entries():
    """Without the italics of species' names."""
    return re.findall(r"^- (.*)", LIST.read_text("utf-8").replace("*", ""), re.M)


def citations(text):
    """Each as "Name YEAR", "Name & Name YEAR" or "Name et al. YEAR"."""
    prose = " ".join(re.sub(r"^```.*?^```|`[^`]*`", "|", text, flags=re.M | re.S).split())
    found = (x for x in CITATION.findall(prose) if x[0] not in NOT_AUTHORS)
    return {f"{authors.replace(' and ', ' & ')} {year}" for authors, year in found}


def short_form(entry):
    authors, year = re.match(r"(.*?) (\d{4})\.", entry).groups()
    first, *others = re.findall(r"[A-Z][\w-]*[a-z]", authors)  # not their initials
    if len(others) > 1 or "et al." in authors:
        return f"{first} et al. {year}"
    return f"{' & '.join([first, *others])} {year}"


@pytest.mark.parametrize("short", REFERENCES)
def test_what_the_reports_cite_is_listed_word_for_word(short):
    listed = {short_form(each): each for each in entries()}
    assert listed[short].startswith(REFERENCES[short])


@pytest.mark.parametrize(
    "page", [x for x in [*PAGES, ROOT / "data/README.md"] if x != LIST], ids=lambda x: x.stem
)
def test_what_a_page_cites_is_listed(page):
    assert not citations(page.read_text("utf-8")) - set(map(short_form, entries()))


def test_the_list_is_in_order_and_has_no_work_twice():
    works = [(x.split()[0].lower(), x[-4:], x) for x in map(short_form, entries())]
    assert works == sorted(set(works))


def test_citations_are_found_in_each_form():
    text = (
        "As in Fabens 1965, Zhang and Yao (2018) and Punt et\nal. 2009 (Abril-Pla et al. 2023).\n"
        "In 2003, from 1 April 2004, `Tag 1999`.\n```text\nYear 2001\n```\n"
    )
    expected = {"Fabens 1965", "Zhang & Yao 2018", "Punt et al. 2009", "Abril-Pla et al. 2023"}
    assert citations(text) == expected
