"""The tutorial, run in full: it must print what the page shows, and find the true growth."""

import re
import runpy
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import bayesgrowth as bg
from bayesgrowth.checks.suspects import suspect_records
from support.browser import assert_whole, opened
from support.fits import ROOT, command
from support.manual import blocks

pytestmark = pytest.mark.manual
PAGE = ROOT / "docs/guide/tutorial.md"
TRUTH = runpy.run_path(str(ROOT / "docs/site/tutorial_data.py"))


def numbers(pattern, text):
    return np.array(re.findall(pattern, text), dtype=float)


def assert_as_shown(printed, shown):
    """Draws differ between machines, so figures agree only within Monte Carlo error."""
    if "What the tags show" in shown:
        medians = [numbers(r"growth at \d+ \[\w+\] +([\d.]+)", x) for x in (printed, shown)]
        np.testing.assert_allclose(*medians, atol=0.3)
        assert len(medians[0]) == 4 and "The fit converged" in printed
        assert suspect_records(bg.load("results/abalone")._result)["line"].eq(205).any()
    elif "probability" in shown:
        risks = [numbers(r"(?:years|' it) is ([\d.]+)%", x) for x in (printed, shown)]
        np.testing.assert_allclose(*risks, atol=5)
        assert len(risks[0]) == 3
    else:
        assert printed.strip() == shown.strip()


def test_the_spreadsheet_is_what_its_script_makes():
    found = load_workbook(ROOT / TRUTH["PATH"]).active.values
    assert [[x for x in row if x] for row in found] == [
        [x for x in row if x] for row in TRUTH["rows"]()
    ]


def test_the_tutorial_runs(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for language, name, text in blocks(PAGE):
        if name:
            (tmp_path / name).write_text(text, "utf-8")
        elif language == "sh":
            status, printed, error = command(capsys, *shlex.split(text)[1:])
        else:
            assert status == 0, error
            assert_as_shown(printed, text)

    rng, growth = np.random.default_rng(0), bg.load("results/abalone").growth()
    for reef in TRUTH["LINF"]:
        near = TRUTH["stock"](reef, 400_000, rng).query("63 < size < 65")
        true = ((near["linf"] - near["size"]) * -np.expm1(-near["k"])).mean()
        found = growth.loc[f"growth at 64 [{reef}]"]
        assert abs(found["median"] - true) < found["upper"] - found["lower"], reef
    for run in ("abalone", "options"):
        for name in pd.read_csv(f"results/{run}/figures/captions.csv")["figure"]:
            assert (tmp_path / f"results/{run}/figures/{name}.pdf").stat().st_size > 1000
        with opened(tmp_path / f"results/{run}/report.html") as page:
            assert_whole(page)
