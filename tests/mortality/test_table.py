"""Reading a table of recoveries, and refusing an impossible one by cell."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.mortality.table import read_recoveries
from support.fits import command

TABLE = """release_year,size_class,released,2001,2002,2003
2001,legal,100,12,5,2
2001,sublegal,90,,11,4
2002,legal,80,,10,3
"""


def written(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return tmp_path / "table.csv"


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "\ufeff# a note\n" + TABLE.replace(",", ";").replace(";;", ";-;").upper(),
        TABLE.replace(",,", ",NA,").replace(",200", ",X200").replace(",", "\t"),
        TABLE.replace("\n", ",\n") + "2003,legal,0,,,0,\n",
        pd.read_csv(io.StringIO(TABLE)).iloc[::-1, ::-1].to_csv(),
    ],
)
def test_a_table_is_read_as_people_save_it(text, tmp_path):
    table = read_recoveries(written(tmp_path, text))
    assert table.years.tolist() == [2001, 2002, 2003]
    assert table.size_class.tolist() == ["legal", "sublegal", "legal"]
    assert table.outcomes.tolist() == [[12, 5, 2, 81], [0, 11, 4, 75], [0, 10, 3, 67]]


def test_a_dataframe_or_workbook_is_read_like_its_csv(tmp_path):
    frame = pd.read_csv(io.StringIO(TABLE)).rename(columns={"2002": 2002})
    frame.to_excel(tmp_path / "table.xlsx", index=False)
    expected = read_recoveries(written(tmp_path, TABLE)).outcomes
    for source in (frame, frame.set_index("release_year"), tmp_path / "table.xlsx"):
        np.testing.assert_array_equal(read_recoveries(source).outcomes, expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12,5,2", "60,41,2", "Line 2, column 2002: the recoveries reach 101, more than the 100"),
        ("80,,10", "80,3,10", "Line 4, column 2001: 3 recovered before their release in 2002"),
        ("90,,11", "90,2,11", "Line 3, column 2001: 2 sublegal recovered in the year of release"),
        ("12,5,2", "12,,2", "Line 2, column 2002: it is blank"),
        ("12,5,2", "12,-5,2.5", "column 2002: '-5' is not a count.*column 2003: '2.5'"),
        (",100,", ",1.000,", "Line 2: released is '1.000'"),
        ("12,5,2", "12,5,2,7", "Line 2: it has more cells"),
        ("2002,legal", "2001,legal", "Line 4: the legal releases of 2001 are listed twice"),
        ("2002,legal", "2004,legal", "Line 4: there is no column for 2004"),
        ("sublegal", "sublegl", "Did you mean 'sublegal'"),
        ("released", "releasd", "Did you mean 'released'"),
        (",2003", ",2005", "no column for the recoveries of 2003, 2004"),
        (",2003", ",2002", "appears twice"),
        (TABLE, "", "no releases"),
        (TABLE, "release_year,released,2001\n2001,50,0", "no recoveries"),
    ],
)
def test_an_impossible_table_is_refused_by_cell(old, new, message, tmp_path):
    with pytest.raises(bg.InputError, match=message):
        read_recoveries(written(tmp_path, TABLE.replace(old, new)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--by-year", "F,recovery"], "Did you mean 'recovery_rate'"),
        (["--by-year", "M", "--prior", "M=0.1"], "it is fixed"),
        (["--prior", "M=-1"], "cannot be fixed"),
        (["--prior", "F=1", "--prior", "M=0.1"], "both fixed"),
        (["--prior", "Z=1"], "Unknown parameter"),
        (["--reporting-rate", "18"], "at most 1"),
        (["--tag-survival", "0"], "--tag-survival cannot be"),
        (["--fishery", "puls"], "'pulse'"),
        (["--g", "0.8,0.5"], "never falling"),
        (["--g", "nan"], "never falling"),
        (["--legal-size", "30"], "need --growth"),
        (["--compare", "--by-year", "none"], "at least one rate"),
    ],
)
def test_bad_options_are_refused_before_sampling(options, message, tmp_path, capsys):
    path = written(tmp_path, TABLE)
    status, _, errors = command(capsys, "mortality", path, "--out", tmp_path / "out", *options)
    assert status == 2 and message in errors and "Preparing" not in errors


def test_one_class_needs_a_reporting_rate():
    legal = pd.read_csv(io.StringIO(TABLE)).query("size_class == 'legal'")
    with pytest.raises(bg.InputError, match="`reporting_rate`"):
        bg.fit_mortality(legal.drop(columns="size_class"))
