"""Text files, workbooks and DataFrames, and the limits on them."""

import io
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
import xlwt

from bayesgrowth.errors import InputError
from bayesgrowth.tags import cells, read_tags, sources
from support.tag_files import ANIMALS, PLAIN, measured, programme_example, workbook


def test_a_workbook_with_notes_and_a_title(read_text):
    book = workbook(notes=[["About"]], tags=[["Title"], [], ["L1", "L2", "dt"], *ANIMALS])
    tags = read_text(book, ".xlsx")
    assert (measured(tags), tags.table.index.tolist()) == (ANIMALS, [4, 5])


@pytest.mark.parametrize(
    ("site", "encoding"),
    [
        ("Île Verte", "cp1252"),
        ("Île Verte", "utf-8-sig"),
        ("Баренцево море, северная часть", "cp1251"),
    ],
)
def test_text_keeps_its_letters(read_text, site, encoding):
    content = f"L1;L2;dt;site\n31;36;42;{site}\n".encode(encoding)
    assert read_text(content).table["site"].tolist() == [site]


def test_an_encoding_can_be_given(read_text):
    content = "L1,L2,dt,site\n31,36,42,Łeba\n".encode("cp1250")
    assert read_text(content, encoding="cp1250").table["site"].tolist() == ["Łeba"]


def test_a_guessed_encoding_is_named_and_a_late_accent_is_seen(read_text):
    content = (
        "L1,L2,dt,site\n" + "".join(f"31,36,42,reef {n}a\n" for n in range(30_000)) + "31,36,42,Île"
    )
    assert read_text(content).table["site"].iloc[-1] == "Île"
    assert "read as Windows-125" in read_text(content.encode("cp1252")).notices[0]


def test_a_table_that_starts_far_from_the_corner_keeps_its_lines(read_text):
    book = workbook(
        tags=[[], [], [None, None, "L1", "L2", "dt"], *([None, None, *x] for x in ANIMALS)]
    )
    tags = read_text(book, ".xlsx")
    assert (measured(tags), tags.table.index.tolist()) == (ANIMALS, [4, 5])


def test_formulas_with_no_values_do_no_harm_where_they_are_not_needed(read_text):
    book = workbook(tags=[["L1", "L2", "dt", "dL"], *([*x, "=B2-A2"] for x in ANIMALS)])
    assert measured(read_text(book, ".xlsx")) == ANIMALS


def test_a_cell_in_the_far_corner_is_past_the_limit(read_text):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "L1"
    file = io.BytesIO()
    book.save(file)
    with pytest.raises(InputError, match="5,000,000 cells"):
        read_text(file.getvalue(), ".xlsx")


def test_lines_are_those_of_the_file(read_text):
    tags = read_text('Title\n\nL1,L2,dt,note\n31,36,42,"two\nlines"\n\n35,38,28,\n')
    assert tags.table.index.tolist() == [4, 7]


def test_a_missing_file_or_a_folder_is_an_input_error(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_tags(path)


def test_two_sheets_of_tags_need_a_choice(read_text):
    header = ["L1", "L2", "dt"]
    book = workbook(north=[header, ANIMALS[0]], south=[header, ANIMALS[1]])
    with pytest.raises(InputError, match=r"'north', 'south'.*`sheet="):
        read_text(book, ".xlsx")
    with pytest.raises(InputError, match="Did you mean 'south'"):
        read_text(book, ".xlsx", sheet="suoth")
    assert measured(read_text(book, ".xlsx", sheet="south")) == ANIMALS[1:]


def test_stored_numbers_and_dates_need_no_options(read_text):
    header = ["L1", "L2", "TagDate", "RecapDate"]
    rows = [[1.234, "1,5", datetime(2019, 2, 3), 43509], [1.25, 1.375, "2019-02-03", 43500]]
    tags = read_text(workbook(tags=[header, *rows]), ".xlsx", time_unit="day")
    assert measured(tags) == [[1.234, 1.5, 10], [1.25, 1.375, 1]]


def test_a_frame_is_numbered_as_if_saved_and_is_not_changed():
    frame = pd.DataFrame(
        {
            "L1": pd.array([31, None, 35], dtype="Int64"),
            "L2": [36.8, 37.0, 38.4],
            "dt": pd.to_timedelta([42, 1, 28], unit="D"),
        },
        index=pd.Index([900226000123456789, 2, 3], name="tag"),
    )
    before = frame.copy()
    tags = read_tags(frame)
    assert (measured(tags), tags.time_unit) == ([[31, 36.8, 42], [35, 38.4, 28]], "day")
    assert tags.table["tag"].to_dict() == {2: "900226000123456789", 4: "3"}
    assert tags.set_aside == ((3, "L1 is missing"),)
    assert frame.equals(before)


@pytest.mark.parametrize(
    ("module", "limit", "enough"),
    [
        (cells, "MAX_ROWS", 2),
        (cells, "MAX_CELLS", 9),
        (sources, "MAX_FILE_BYTES", len(PLAIN)),
        (sources, "MAX_LINE_CHARACTERS", 13),
    ],
)
def test_limits_are_exact(read_text, monkeypatch, module, limit, enough):
    monkeypatch.setattr(module, limit, enough)
    assert len(read_text(PLAIN)) == 2
    monkeypatch.setattr(module, limit, enough - 1)
    with pytest.raises(InputError, match=f"limit of {enough - 1} "):
        read_text(PLAIN)


def test_a_frame_past_the_row_limit_is_refused():
    with pytest.raises(InputError, match="200,000 rows"):
        read_tags(pd.DataFrame({"L1": range(cells.MAX_ROWS + 1)}))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read_text, monkeypatch):
    monkeypatch.setattr(sources, "MAX_UNPACKED_BYTES", 100_000)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 100_001)
    with pytest.raises(InputError, match="unpacked workbook"):
        read_text(file.getvalue(), ".xlsx")


def test_an_old_workbook_keeps_its_dates_and_its_errors(read_text):
    book, day = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YY")
    book.dates_1904 = True  # as Excel for Mac counted them
    sheet = book.add_sheet("tags")
    for position, name in enumerate(["L1", "L2", "Date1", "Date2"]):
        sheet.write(0, position, name)
    for line in (1, 2):
        sheet.write(line, 0, 31.2)
        sheet.write(line, 2, 42037)  # 3 February 2019, with no format
        sheet.write(line, 3, datetime(2019, 3, 17), day)
    sheet.write(1, 1, 36.8)
    sheet.row(2).set_cell_error(1, 0x2A)  # #N/A, whose code is 42
    file = io.BytesIO()
    book.save(file)
    tags = read_text(file.getvalue(), ".xls", time_unit="day")
    assert tags.table.loc[2].tolist() == [*ANIMALS[0], "2019-02-03", "2019-03-17"]
    assert tags.set_aside == ((3, "L2 is missing"),)


@pytest.mark.parametrize(
    ("name", "like"),
    [
        ("1904-general-release.xlsx", "base.xlsx"),
        ("merged-header.xlsx", "base.xlsx"),
        ("haven-labelled.rds", "base.rds"),
        ("onecolmatrix.rds", "base.rds"),
        ("tz-AEST.rds", "base.rds"),
        ("raw.RData", "base.rds"),
    ],
)
def test_other_forms_of_one_table(name, like):
    assert programme_example(name).table.to_dict("list") == programme_example(like).table.to_dict(
        "list"
    )


def test_a_merged_cell_holds_for_all_its_rows():
    expected = programme_example("base.xlsx").table
    expected.loc[2:6, ["release_date", "sex"]] = ["2019-02-03", "F"]
    columns = ["release_size", "recapture_size", "release_date", "recapture_date", "sex"]
    assert programme_example("merged-data.xlsx").table[columns].equals(expected[columns])


def test_formulas_with_no_values_say_how_to_get_them():
    with pytest.raises(InputError, match=r"L2 is a formula with no saved value. Open .* save it"):
        programme_example("formula-all.xlsx")
