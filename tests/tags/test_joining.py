"""Captures in several files or sheets."""

import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.tags import read_tags
from support.tag_files import ANIMALS, columns_advised, layout_example, measured, workbook


def test_sheets_with_unknown_names_are_joined_or_need_a_choice(read_text):
    first, second = (
        [["Marca", "Medida"], *([f"K{n}", n + x] for n in range(30, 40))] for x in (0, 5)
    )
    assert measured(read_text(workbook(**{"2020": first, "2021": second}), ".xlsx"))[0] == [
        30,
        35,
        1,
    ]
    assert len(read_text(workbook(**{"Censo 2020": first, "Censo 2021": second}), ".xlsx")) == 10
    out, back = (
        [[*x[0], "Dato"], *([*row, day] for row in x[1:])]
        for x, day in ((first, "2020-01-20"), (second, "2021-01-20"))
    )
    assert len(read_text(workbook(Merking=out, Gjenfangst=back), ".xlsx")) == 10
    site = [["antes", "despues", "dias"], *ANIMALS]
    with pytest.raises(InputError, match="Several sheets"):
        read_text(workbook(norte=site, sur=site), ".xlsx")


def test_sheets_are_joined_if_they_are_surveys_and_not_if_they_are_sites(read_text):
    header = ["tag", "date", "length"]
    spring, autumn = (
        [[n, day, size + n] for n in (1, 2)]
        for day, size in (("2020-04-01", 30), ("2020-10-01", 34))
    )
    tags = read_text(
        workbook(spring=[header, *spring], autumn=[header, *autumn]), ".xlsx", time_unit="day"
    )
    assert measured(tags) == [[31, 35, 183], [32, 36, 183]]
    site = [header, *spring, *autumn]
    with pytest.raises(InputError, match='sheet="north"'):
        read_text(workbook(north=site, south=site), ".xlsx")


def test_a_sheets_year_joins_its_months_and_a_sheet_left_out_is_named(read_text):
    header = ["Tag", "Month", "Day", "Length"]
    sheets = {"2020": [header, [1, 11, 20, 40]], "2021": [header, [1, 2, 10, 43]]}
    tags = read_text(
        workbook(**sheets, **{"2022": [["Tag", "Lenght"], [1, 45]]}), ".xlsx", time_unit="day"
    )
    assert measured(tags) == [[40, 43, 82]] and "'2022'" in tags.warnings[0]


def test_two_files_may_differ_in_names_units_and_zeros(tmp_path):
    first = tmp_path / "a.csv"
    first.write_text("PIT;TagDate;CL (mm);Site\n007;13/01/2020;60,5;N\n008;13/01/2020;70;S")
    second = tmp_path / "b.csv"
    second.write_text("Nr,When,CL_cm\n7,2021-01-13,7.1\n9,2021-01-13,8")
    with pytest.raises(InputError, match=r"In b\.csv") as refusal:
        read_tags([first, second])
    columns = columns_advised(str(refusal.value), "Nr")
    tags = read_tags([first, second], columns=columns, time_unit="day")
    assert (measured(tags), tags.table["Site"].tolist()) == ([[60.5, 71, 366]], ["N"])
    unused = tags.unused_rows()
    assert unused[["source", "line", "PIT", "Nr"]].to_numpy().tolist() == [
        ["a.csv", 3, "008", ""],
        ["b.csv", 3, "", "9"],
    ]


def test_files_in_the_wrong_order_or_of_whole_pairs_are_refused():
    with pytest.raises(InputError, match="give the releases first"):
        layout_example("recaptures.csv", "releases.csv")
    with pytest.raises(InputError, match="read alone"):
        layout_example("svl.csv", "svl.csv")
