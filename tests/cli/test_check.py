"""The check command."""

import csv
import io
import os
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from bayesgrowth.cli.check import check, parse_columns
from bayesgrowth.errors import InputError
from bayesgrowth.tags import read_tags
from support.tag_files import MESSY


def run(*arguments):
    app = typer.Typer()
    app.command()(check)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_says_how_the_file_was_read_and_only_warns_of_few_animals():
    result = run(MESSY / "bad-rows.csv")
    assert result.exit_code == 0
    for part in (
        "from column 'release_size'",
        "line 4: ",
        "line 7: ",
        "line 8: ",
        "few animals (6)",
    ):
        assert part in result.stdout


def test_the_csv_reads_back_as_the_same_table(tmp_path):
    result = run(MESSY / "one-row-per-capture.csv", "--csv", "--recaptures", "all")
    assert result.stdout.startswith("release_size,recapture_size,time_at_liberty,")
    assert f"\n31.2,36.8,{42 / 365.25!r}," in result.stdout
    assert "few animals (6)" in result.stderr
    original = read_tags(MESSY / "one-row-per-capture.csv", recaptures="all").table
    path = tmp_path / "tags.csv"
    path.write_bytes(result.stdout.encode())
    again = read_tags(path, recaptures="all").table
    assert again.to_numpy().tolist() == original.to_numpy().tolist()


def test_options_reach_the_reader(tmp_path):
    path = tmp_path / "tags.csv"
    path.write_text("før;L2;Date1;Date2\n1,020;1,030;1/2/2019;8/2/2019\n", encoding="cp850")
    options = "--column release_size=før --date-order dmy --decimal . --encoding cp850"
    result = run(path, "--csv", "--time-unit", "week", *options.split())
    assert result.stdout.splitlines()[1].startswith("1020.0,1030.0,1.0,")


def test_users_text_stays_text(tmp_path):
    path = tmp_path / "tags.csv"
    path.write_text("L1,L2,dt,=A1,lat\n31,36,4,@SUM(1),-43.5\n31,36,4,-1+2,+3\n\x1b[2J[b],36,4,,\n")
    result = run(path, "--csv")
    assert [row[3:] for row in csv.reader(io.StringIO(result.stdout))] == [
        ["'=A1", "lat"],
        ["'@SUM(1)", "-43.5"],
        ["'-1+2", "+3"],
    ]
    assert r"\x1b[2J[b]" in result.stderr


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ({"PYTHONIOENCODING": "cp1252"}, b"'delta t'"),
        ({"LC_ALL": "C", "PYTHONUTF8": "0"}, "'Δt'".encode()),
    ],
)
def test_redirected_output_is_utf_8_and_other_encodings_get_words(tmp_path, setting, expected):
    path = tmp_path / "tags.csv"
    path.write_text("L1,L2,Δt\n31,36,4\n", "utf-8")
    run = [sys.executable, "-m", "bayesgrowth", "check", path]
    assert expected in subprocess.check_output(run, env=os.environ | setting)


def test_the_unused_rows_open_in_excel_as_they_were_written(tmp_path):
    run(MESSY / "programmes" / "formula-header.csv", "--set-aside", tmp_path / "unused.csv")
    assert (tmp_path / "unused.csv").read_bytes().startswith(b"line,reason,L1,L2,dt,'=1+1,area")
    path = tmp_path / "tags.csv"
    path.write_text("L1,L2,dt,zone\n31,36,4,a\n31,x,4,Baie é\n", "utf-8")
    run(path, "--set-aside", tmp_path / "unused.csv")
    text = (tmp_path / "unused.csv").read_text("utf-8")
    assert text.startswith("\ufeffline,") and text.endswith("Baie é\n")


def test_parse_columns():
    assert parse_columns(None) == {}
    assert parse_columns(["release_size = a=b", "tag="]) == {"release_size": "a=b", "tag": ""}
    for pairs in (["Lt"], ["tag=a", "tag=b"]):
        with pytest.raises(InputError, match="--column"):
            parse_columns(pairs)


def test_heavy_libraries_stay_unloaded():
    script = (
        "import sys, bayesgrowth.cli.check; early = 'pandas' in sys.modules;"
        "import bayesgrowth.tags;"
        "print(early, {'pymc', 'pytensor', 'scipy', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False set()\n"


def test_any_number_of_faults_fits_on_one_screen_and_all_can_be_written(tmp_path):
    faults = [
        "{n},2020-01-01,50",
        "{n},day {n},50",
        "{n},2020-06-01,{n} big",
        ",2020-01-01,50",
        "x{n},2020-01-01,50",
    ]
    faults += [
        "{n},2020-06-01,-{n}",
        "{n},2020-06-01,",
        "{n},,50",
        "{n},2021-01-01,56",
        "{n},2022-01-01,60",
        "{n},1,2,3",
    ]
    rows = [
        x.format(n=n)
        for n in range(1, 400)
        for x in ["{n},2020-01-01,50", "{n},2021-01-01,55", *faults]
    ]
    path = tmp_path / "tags.csv"
    path.write_text("\n".join(["tag,date,length", *rows]))
    lines = run(path, "--set-aside", tmp_path / "unused.csv").stdout.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 160
    assert (
        "  399 rows (lines 4, 17, 30, 43, 56 and 394 more): as on line 4, it repeats line 2"
        in lines
    )
    with (tmp_path / "unused.csv").open() as file:
        unused = list(csv.DictReader(file))
    assert len(unused) == 399 * len(faults)
    for row in unused:
        assert ",".join(list(row.values())[2:]).rstrip(",") == rows[int(row["line"]) - 2].rstrip(
            ","
        )


def test_the_unused_rows_cannot_overwrite_the_tags(tmp_path):
    path = tmp_path / "tags.csv"
    path.write_text("L1,L2,dt\n31,36,4\n")
    with pytest.raises(InputError, match="destroy"):
        run(path, "--set-aside", path)
    assert path.read_text() == "L1,L2,dt\n31,36,4\n"


def test_two_files_and_a_size_unit():
    files = [MESSY / "layouts" / name for name in ("releases.csv", "recaptures.csv")]
    assert "Size at release: 60 to 90 mm" in run(*files, "--size-unit", "mm").stdout
