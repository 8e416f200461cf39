"""Each model of crustaceans, fitted to its example in data/ with its file in models/."""

from functools import reduce

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate.rock_lobsters import EDGES, TASMANIA, tasmanian_matrices
from support.fits import ROOT, command
from support.lobsters import matrix_of, mode, new_zealand_truth, spiny_truth
from support.recovery import assert_recovered

MODELS = (
    "seasonal-matrix",
    "seasonal-moult",
    "intermoult",
    "moult-regression",
    "double-regression",
)


@pytest.fixture(autouse=True)
def _in_the_project(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.mark.parametrize("model", MODELS)
def test_the_example_is_what_simulate_writes_and_suits_its_model_file(model, tmp_path, capsys):
    status, _, _ = command(capsys, "simulate", model, "--seed", 1, "--out", tmp_path / "tags.csv")
    made, kept = bg.read_tags(tmp_path / "tags.csv"), bg.read_tags(f"data/{model}.csv")
    assert status == 0
    assert made.table.equals(kept.table)
    assert specify(kept, f"models/{model}.toml", None, {}).estimator.name == model


def test_simulate_refuses_an_option_that_the_model_lacks(tmp_path, capsys):
    arguments = "simulate", "intermoult", "--out", tmp_path / "tags.csv", "--max-age", 50
    status, _, error = command(capsys, *arguments)
    assert (status, "takes no --max-age" in error) == (2, True)


def recovered(model, truth, folder):
    fit = bg.fit(f"data/{model}.csv", f"models/{model}.toml", seed=1, progress=False)
    fit.save(folder / f"{model}.nc")
    print(fit.summary().round(4).to_string(), *fit.checks, sep="\n")
    assert_recovered(fit._result, truth)
    return fit


@pytest.mark.study
@pytest.mark.parametrize("model", MODELS[1:])
def test_a_model_of_moults_recovers_the_published_values(model, tmp_path):
    truth = new_zealand_truth() if model == "seasonal-moult" else spiny_truth(model)
    recovered(model, truth, tmp_path)


def annual(matrices):
    """The mean annual increment of the classes from 70 to 110 mm."""
    middles = EDGES[:-1] + 1
    return (np.asarray(matrices) @ middles - middles)[..., 5:25].mean(-1)


def true_annual():
    return annual(reduce(np.matmul, tasmanian_matrices()))


@pytest.mark.study
def test_with_selectivity_estimated_the_seasonal_matrices_are_recovered(tmp_path):
    found = annual(recovered("seasonal-matrix", TASMANIA, tmp_path).matrices(step="1y", draws=100))
    print(true_annual(), found.mean(), np.quantile(found, [0.05, 0.95]))
    assert abs(found.mean() - true_annual()) < 3 * found.std() < 0.2 * true_annual()


@pytest.mark.study
def test_ignoring_selectivity_overstates_growth():
    """At the posterior's mode, like the paper's own estimates."""
    options = {"edges": EDGES, "alpha": 80, "beta": 100}
    values = mode(bg.build_model("data/seasonal-matrix.csv", "seasonal-matrix", **options))
    found = annual(matrix_of("seasonal-matrix", values | {"c": [1] * 4}, step=1, **options))
    print(true_annual(), found)
    assert found > 1.05 * true_annual()
