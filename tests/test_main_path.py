"""From a tag file to a report, by the command line. One real fit serves every test here."""

import json
import re
import subprocess
import sys

import arviz_stats as azs
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.simulate.prawns import SCENARIOS
from support import lives
from support.browser import assert_whole, opened
from support.fits import ROOT, command
from support.recovery import assert_precise
from support.scenarios import PRAWNS


@pytest.fixture(
    scope="module",
    params=[
        pytest.param("prawn-2", marks=pytest.mark.main_path, id="D"),
        pytest.param("prawn-3", marks=pytest.mark.study, id="individual"),
    ],
)
def scenario(request):
    return request.param


@pytest.fixture(scope="module")
def out(scenario, request, tmp_path_factory):
    if scenario == "prawn-2":
        reader = request.getfixturevalue("after_quick_start")
        assert {path.name for path in reader.iterdir()} == {"data", "models", "results"}
        folder, console = (
            reader / "results/demo",
            reader.with_name("console.txt").read_text("utf-8"),
        )
    else:
        folder = tmp_path_factory.mktemp(scenario)
        arguments = [ROOT / f"data/{scenario}.csv", "--model", ROOT / "models/prawn.toml"]
        done = subprocess.run(
            [sys.executable, "-m", "bayesgrowth", "fit", *arguments, "--out", ".", "--seed", "1"],
            capture_output=True, text=True, encoding="utf-8", cwd=folder, check=False,
        )  # fmt: skip
        assert done.returncode == 0, done.stdout + done.stderr
        console = done.stderr
    assert "First estimate, approximate" in console
    assert not re.search("Warning|WARNING|ERROR|Traceback", console), console
    return folder


def test_fit_writes_four_files_and_nothing_else(out):
    written = {path.name for path in out.iterdir()}
    assert written == {"fit.nc", "summary.csv", "matrices.nc", "report.html"}


def test_the_summary_recovers_the_prawns(out, scenario):
    summary = pd.read_csv(out / "summary.csv", index_col="parameter")
    assert list(summary) == ["mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]
    truth = SCENARIOS[scenario]._asdict() | {"measurement_sd": 0.2}
    # Selective gear biases method D's k and L∞.
    for name in ("k", "linf", "k_cv", "linf_cv") * ("k_cv" in summary.index) + ("measurement_sd",):
        assert abs(summary["mean"][name] - truth[name]) < 3.5 * summary["sd"][name], name
    assert_precise(bg.load(out)._result, truth)


def test_plain_xarray_and_arviz_open_the_fit(out):
    with xr.open_datatree(out / "fit.nc") as tree:
        description = json.loads(tree.attrs["bayesgrowth"])
        assert (description["format"], description["seed"]) == (1, 1)
        assert description["priors"]["k"]["source"] == "default, scaled to the data"
        assert tree["sample_stats"].attrs["sampling_time"] > 0
        assert {"animal_linf", "animal_age"} <= set(tree["posterior"])
        assert tree["posterior"]["animal_age"].max() <= 50
        assert azs.loo(tree.load()).elpd == pytest.approx(
            bg.load(out)._result.loo.elpd.sum(), abs=0.5
        )


def test_the_saved_fit_gives_the_same_matrices(out, tmp_path, capsys):
    written = xr.load_dataarray(out / "matrices.nc")
    assert written.sizes == {"draw": 1000, "size_from": 30, "size_to": 30}
    np.testing.assert_allclose(written.sum("size_to"), 1)
    assert command(capsys, "matrices", out, "--draws", 5, "--out", tmp_path / "again.nc")[0] == 0
    np.testing.assert_allclose(xr.load_dataarray(tmp_path / "again.nc"), written[:5], atol=1e-12)


def test_the_advice_from_the_fit_is_near_that_of_the_animals(out, scenario):
    projection = bg.project(out, PRAWNS, draws=50)
    animals = lives.bertalanffy(SCENARIOS[scenario]._asdict(), PRAWNS, [1], count=10_000)
    found, single = (lives.advice_of(projection, x) for x in ("", "single_matrix_"))
    # The tags are of young prawns, caught by selective gear, so they mislead a little.
    assert found.f40 == pytest.approx(animals.f40, rel=0.06)
    assert single.f40 < found.f40 and projection._result.trusted


def test_the_report_in_a_browser(out):
    with opened(out / "report.html") as page:
        assert page.locator("h2").first.inner_text().startswith("The fit converged")
        assert_whole(page)
        assert set(page.locator("h3").all_inner_texts()) >= {
            "Growth over the data", "Increments in 1 week, by size",
            "The matrix for 1 week, and its uncertainty", "One row of the matrix",
            "Growth in 1 week", "Measured increments", "Predictions and residuals",
            "Each animal, predicted from the others",
            "The animals against their assumed distributions",
            "Repeating the matrix, against one longer step", "Priors against posteriors",
            "Sensitivity to the priors", "Traces", "Energy", "Pairs", "References",
        }  # fmt: skip
        assert page.locator("#row tbody tr").count() > 1
    assert len(page.requested) == 1


def test_python_draws_its_figures_and_sums_it_up(out):
    fit = bg.load(out)
    assert len(axes := fit.plot("growth")) == 3 and axes[0].figure.number in plt.get_fignums()
    plt.close("all")
    assert "The fit converged" in fit._repr_html_() and "ordinary k" in fit._repr_html_()
