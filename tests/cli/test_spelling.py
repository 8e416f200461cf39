"""Messages name an option by its keyword in Python, and by its flag at the command line."""

import ast
import re
import shlex

import pytest

import bayesgrowth as bg
from bayesgrowth.cli import app
from bayesgrowth.cli.spelling import as_flags
from bayesgrowth.options import option, spelled
from support.fits import ROOT, command

PLAIN = "L1,L2,dt\n31,36,4\n"


@pytest.mark.parametrize(
    ("running", "keyword", "value", "expected"),
    [
        ("fit", "max_age", None, "--max-age"),
        ("fit", "measurement_sd", 0, "--measurement-sd 0"),
        ("fit", "shrinkage", "keep", "--shrinkage keep"),
        ("fit", "given_moult", True, "--given-moult"),
        ("fit", "by", "Common name", '--by "Common name"'),
        ("fit", "by", ["sex", "area"], "--by sex --by area"),
        ("fit", "edges", [25, 30, 40], '--edges "25,30,40"'),
        ("fit", "columns", None, "--column"),
        ("fit", "columns", {"tag": "A b", "count": ""}, '--column "tag=A b" --column count='),
        ("fit", "priors", None, "--prior"),
        ("fit", "priors", {"k": "X"}, "--prior k=X"),
        ("fit", "at", {"depth": 14}, "--at depth=14"),
        ("fit", "target_accept", 0.99, "--set target_accept=0.99"),
        ("fit", "seasonal", True, "--set seasonal=true"),
        ("fit", "seasonal", False, "--set seasonal=false"),
        ("fit", "sd_form", None, "sd_form"),
        ("fit", "releases", "FILE", "--set releases=FILE"),
        ("simulate", "releases", "FILE", "--releases FILE"),
        ("simulate", "selective", False, "--no-selective"),
        ("matrices", "format", None, "--format"),
        ("compare", "model", "D", "--model D"),
        ("compare", "mortality", None, "--mortality"),
        ("study", "workers", None, "--workers"),
    ],
)
def test_the_command_lines_spelling(running, keyword, value, expected):
    with spelled(as_flags(app, [running, "study"])):  # a file may have a command's name
        assert option(keyword, value) == expected


@pytest.mark.parametrize(
    ("content", "options", "keywords", "flags"),
    [
        (PLAIN, {"date_order": "dym"}, "Unknown `date_order`", "Unknown --date-order"),
        (PLAIN, {"sheet": "a"}, "`sheet` is for workbooks", "--sheet is for workbooks"),
        (
            "L1\tL2\tdt\n1,020\t1,030\t4\n",
            {},
            '`decimal="."` or `decimal=","`',
            '--decimal . or --decimal ","',
        ),
        (
            "a,b,dt\n31,36,4\n",
            {},
            '`columns={"release_size": "NAME", "recapture_size": "NAME"}`',
            "--column release_size=NAME --column recapture_size=NAME",
        ),
    ],
)
def test_the_readers_errors_in_both_spellings(content, options, keywords, flags, tmp_path, capsys):
    path = tmp_path / "tags.csv"
    path.write_text(content)
    given = [x for key, value in options.items() for x in (f"--{key.replace('_', '-')}", value)]
    status, _, errors = command(capsys, "check", path, *given)
    assert status == 2 and flags in errors
    with pytest.raises(bg.InputError, match=re.escape(keywords)):  # after `main` has failed
        bg.read_tags(path, **options)


def test_other_errors_in_both_spellings(tmp_path, capsys):
    assert "--mortality must be" in command(capsys, "compare", "a", "b", "--mortality", 0)[2]
    with pytest.raises(bg.InputError, match="`mortality` must be"):
        bg.compare("a", "b", mortality=0)
    out = tmp_path / "x.ctl"
    assert "Give --format, one" in command(capsys, "matrices", "a", "--out", out)[2]
    with pytest.raises(bg.InputError, match="Give `format`, one"):
        bg.write_matrices(None, out)


def test_a_notice_in_either_spelling_goes_once_it_is_answered(tmp_path):
    path = tmp_path / "tags.csv"
    path.write_text(PLAIN)
    with spelled(as_flags(app, ["check"])):
        by_flag = bg.read_tags(path)
    for tags, name in ((by_flag, "--time-unit"), (bg.read_tags(path), "`time_unit`")):
        assert f"The times have no stated unit. Give it with {name}." in tags.notices
        assert not any(name in notice for notice in tags.in_unit("week").notices)


def test_advice_can_be_pasted_into_a_command(tmp_path, capsys):
    path = tmp_path / "tags.csv"
    path.write_text("Release length,L1,L2,dt\n31,32,36,4\n")
    advice = command(capsys, "check", path)[2].splitlines()[-1]
    status, output, _ = command(capsys, *shlex.split(advice)[1:])
    assert status == 0 and "from column 'Release length'" in output


def texts(path):
    source = path.read_text(encoding="utf-8")
    if path.suffix == ".html":  # less its styles, whose variables look like flags
        return [re.sub(r'<style>.*?</style>|style="[^"]*"', "", source, flags=re.DOTALL)]
    constants = (x.value for x in ast.walk(ast.parse(source)) if isinstance(x, ast.Constant))
    return [each for each in constants if isinstance(each, str)]


def test_only_the_command_line_spells_flags():
    package = ROOT / "bayesgrowth"
    found = [
        f"{path.relative_to(package)}: {flag}"
        for path in sorted([*package.rglob("*.py"), *package.rglob("*.html")])
        if package / "cli" not in path.parents
        for text in texts(path)
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)
    ]
    assert not found, "\n".join(found)
