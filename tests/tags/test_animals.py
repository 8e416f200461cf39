"""Which tags name an animal, and its sex."""

import pandas as pd
import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.tags import read_tags
from support.tag_files import LAYOUTS, measured, programme_example, rounded, text


def test_rows_without_tags_are_separate_animals(read_text):
    tags = read_text("tag,L1,L2,dt\nNA,30,34,10\nNA,30,34,10\n0,31,35,9\n0,32,36,8\nA,30,34,10\n")
    assert tags.table["tag"].tolist() == ["", "", "", "", "A"]


@pytest.mark.parametrize(
    "word", ["N", "x", "0", "000", "none", "lost", "No tag", "perdu", "9999", "-1", "?"]
)
def test_a_placeholder_is_no_animal(read_text, word):
    tags = read_text((LAYOUTS / "placeholder-tag.csv").read_text().replace("No,", f"{word},"))
    assert list(tags.release_size) == [101, 120, 95]
    assert tags.set_aside == ((3, "it has no tag"), (5, "it has no tag"))


@pytest.mark.parametrize(
    "names",
    ["M N X", "0 1 2", "998 999 1000", "Ann Bob Cy", "3fa1 beef 77c0", "99999 1e+05 100001"],
)
def test_tags_that_only_look_like_placeholders_are_kept(read_text, names):
    rows = (f"{x},{year}-01-01,{year - 1970}" for x in names.split() for year in (2020, 2021))
    assert len(read_text("\n".join(["tag,date,length", *rows]))) == 3


@pytest.mark.parametrize(
    "form",
    [
        str,
        lambda x: x.replace(".", ","),
        lambda x: f"{float(x):.0f}",
        float,
        lambda x: float(x) * 1e3,
    ],
)
def test_rounded_tags_are_refused(form):
    frame = pd.read_csv(LAYOUTS / "excel-pit.csv", dtype=str)
    with pytest.raises(InputError, match=r"spreadsheet has rounded.*cannot be told apart"):
        read_tags(frame.assign(PIT=frame["PIT"].map(form)))


def test_a_few_rounded_tags_cost_only_their_rows(read_text):
    whole = "".join(f"98512100000000{n},202{y}-01-01,5{y}\n" for n in range(3) for y in (0, 1))
    tags = read_text(f"PIT,Date,Length\n{whole}9.85E+14,2020-01-01,40\n9.85E+14,2021-01-01,45")
    assert (len(tags), [row.line for row in tags.set_aside]) == (3, [8, 9])
    assert "rounded 2 of the 8" in tags.warnings[0]


def test_rounded_tags_do_not_merge_rows_that_are_whole_pairs(read_text):
    tags = read_text("PIT,L1,L2,dt\n9.85E+14,30,34,1\n9.85E+14,34,36,1")
    assert measured(tags) == [[30, 34, 1], [34, 36, 1]]
    assert "rounded" in tags.warnings[0]


def test_animals_that_change_sex_keep_that_at_release():
    tags = programme_example("protandrous.csv")
    assert {*tags.table["sex"]} == {"M"}
    assert "The sex changes on lines 11, 13, 15, 17." in tags.notices[1]


RETAGGED = [
    ("2019-01-01", 30, "A1", ""), ("2019-01-11", 34, "B7", "a1"), ("2019-01-31", 38, "", "B7"),
    ("2019-01-01", 50, "A2", "none"), ("2019-01-21", 52, "A2", ""),
]  # fmt: skip


@pytest.mark.parametrize(
    ("names", "columns"), [("Tag,Old tag", {}), ("PIT,Replaces", {"previous_tag": "Replaces"})]
)
def test_an_animal_is_followed_through_its_tags(read_text, names, columns):
    tags = read_text(
        text(f"Date,Length,{names}", RETAGGED), columns=columns, time_unit="day", recaptures="all"
    )
    assert rounded(tags) == [[30, 34, 10], [30, 38, 30], [50, 52, 20]]
    assert tags.table["tag"].tolist() == ["A1", "A1", "A2"]
