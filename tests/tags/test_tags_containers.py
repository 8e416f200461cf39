"""Text files, workbooks and DataFrames, and the limits on them."""

import io
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
import xlwt

from bayesgrowth.errors import InputError
from bayesgrowth.tags import cells as limits
from bayesgrowth.tags import read_tags

PLAIN = "L1,L2,dt\n31.2,36.8,42\n35,38.4,28\n"
ANIMALS = [[31.2, 36.8, 42], [35, 38.4, 28]]


def measured(tags):
    return tags.table.iloc[:, :3].to_numpy().tolist()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\nL1;L2;dt\n31,2;36,8;42\n35;38,4;28",
        "  L1    L2  dt\n31.2  36.8  42\n  35\t38.4  28\n",
        '"L1" "L2" "dt"\n"7" 31.2 36.8 42\n"3" 35 38.4 28\n',
        "L1\tL2\tdt\n1\t31.2\t36.8\t42\n2\t35\t38.4\t28\n",
        "# L1 L2 dt\n31.2 36.8 42\n35 38.4 28\n",
        "| L1 | L2 | dt |\n|---|---|---|\n| 31.2 | 36.8 | 42 |\n| 35 | 38.4 | 28 |\n",
        "# L1 and L2 are length at tag and recapture, and dt is the time at liberty\n" + PLAIN,
        "Tag length and date records\nExported,2020-01-01\n\n" + PLAIN,
        "L1,L2,dt\n31.2,36.8,42\n\n# second trip\nL1,L2,dt\n35,38.4,28\n,,\n",
        "L1,L2,dt\nmm,mm,days\n31.2,36.8,42\n35,38.4,28\n",
        "Release,Recapture,\nLength,Length,dt\n31.2,36.8,42\n35,38.4,28\n",
        "L1,L2,dt\n31.2,36.8,42,\n35,38.4,28,\n",
        'L1,L2,dt\n"31,2","36,8",42\n35,"38,4",28\n',
        "L1,L2,dt\n31.2 mm,36.8mm,42 days\n35 mm,38.4mm,28 days\n",
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("utf-32"),
    ],
    ids=lambda content: ascii(content[:12]),
)
def test_forms_of_one_table(read_text, content):
    tags = read_text(content)
    assert (measured(tags), tags.set_aside) == (ANIMALS, ())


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
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match="5,000,000 cells"):
        read_text(file.getvalue(), ".xlsx")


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


def test_lines_are_those_of_the_file(read_text):
    tags = read_text('Title\n\nL1,L2,dt,note\n31,36,42,"two\nlines"\n\n35,38,28,\n')
    assert tags.table.index.tolist() == [4, 7]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("K4,31,2,36.8,42,", "6 cells"),
        ("K4,36.8,42,7", "4 cells"),
        ("#K4,31,36,42,", "commented out"),
        ("Mean,33,37,35,", "summary"),
    ],
)
def test_rows_that_would_be_misread_are_set_aside(read_text, row, reason):
    tags = read_text(f"tag,L1,L2,dt,note\nK1,31.2,36.8,42,\nK2,35,38.4,28,\n{row}\n")
    ((line, why),) = tags.set_aside
    assert (measured(tags), line) == (ANIMALS, 4)
    assert reason in why


def test_data_above_the_header_is_listed(read_text):
    assert read_text("30,33,10\n" + PLAIN).set_aside == ((1, "it is above the column names"),)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("L1,L2,dt\n", {}, "no rows of data"),
        ("L1,L2,dt\nNA,3,1\n2,,1\n", {}, "line 2, L1 is missing"),
        (PLAIN + "L2,L1,dt\n40,30,5\n", {}, "Line 4 starts a second table"),
        ("L1,L2,dt\n31,2,36,8,42\n", {}, "line 2 has 5 cells"),
        ('L1,L2,dt,note\n31,36,42,"big\n35,38,28,\n', {}, "Line 2 opens a quotation"),
        (b"\xd0\xcf\x11\xe0rest", {"ending": ".xls"}, "Save it as xlsx"),
        (b"PK\x03\x04rest", {"ending": ".xlsx"}, "damaged"),
        (b"PK\x03\x04\0\0\0rest", {}, "name must end in .xlsx"),
        (PLAIN, {"ending": ".xls"}, "end its name in .csv"),
        (b"L1,L2,dt\n3\x001,36,42\n", {}, "damaged or is not text"),
        (PLAIN, {"encoding": "klingon"}, "`encoding`"),
        (b"L1,L2,dt\n\xe9", {"encoding": "utf-8"}, "`encoding`"),
        (PLAIN, {"sheet": "tags"}, "`sheet`"),
        (PLAIN, {"decimal": ";"}, "`decimal`"),
        (PLAIN, {"date_order": "dym"}, "`date_order`"),
        (PLAIN, {"recaptures": "frist"}, "Did you mean 'first'"),
    ],
)
def test_refusals_name_their_cause(read_text, content, options, message):
    with pytest.raises(InputError, match=message):
        read_text(content, **options)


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
    ("limit", "enough"),
    [
        ("MAX_ROWS", 2),
        ("MAX_CELLS", 9),
        ("MAX_FILE_BYTES", len(PLAIN)),
        ("MAX_LINE_CHARACTERS", 13),
    ],
)
def test_limits_are_exact(read_text, monkeypatch, limit, enough):
    monkeypatch.setattr(limits, limit, enough)
    assert len(read_text(PLAIN)) == 2
    monkeypatch.setattr(limits, limit, enough - 1)
    with pytest.raises(InputError, match=f"limit of {enough - 1} "):
        read_text(PLAIN)


def test_a_frame_past_the_row_limit_is_refused():
    with pytest.raises(InputError, match="200,000 rows"):
        read_tags(pd.DataFrame({"L1": range(limits.MAX_ROWS + 1)}))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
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
    book.save(file := io.BytesIO())
    tags = read_text(file.getvalue(), ".xls", time_unit="day")
    assert tags.table.loc[2].tolist() == [*ANIMALS[0], "2019-02-03", "2019-03-17"]
    assert tags.set_aside == ((3, "L2 is missing"),)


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
