"""The model of Punt et al. 1997, against its equations in SciPy and against simulated lobsters."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.checks.residuals import pattern_check, residuals
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.rock_lobsters import EDGES, TASMANIA, tasmania, tasmanian_matrices
from support.fits import made_up, posterior_of, row_log_densities
from support.lobsters import assert_close, matrix_of, simulated_rows

NAME, MIDDLES = "seasonal-matrix", EDGES[:-1] + 1
OPTIONS = {"edges": EDGES, "alpha": 80, "beta": 100}
GROWTH = {name: x for name, x in TASMANIA.items() if "selectivity" not in name} | {"c": [1] * 4}


@pytest.fixture(scope="module")
def study():
    return tasmania(np.random.default_rng(1), 300)


@pytest.mark.parametrize("increments", ["normal", "gamma"])
@pytest.mark.parametrize(("start", "quarters"), [(0.25, [1]), (0.5, [2, 3, 0, 1])])
def test_the_matrix_is_that_of_simulated_lobsters(increments, start, quarters):
    rng, rows = np.random.default_rng(2), [0, 14, 40]
    spread = {"sigma": GROWTH["sigma"]} if increments == "normal" else {"cv": [0.5, 0.9, 1.4, 0.3]}

    def grow(size):
        for each in quarters:
            middle, at_80, at_100 = (
                size // 2 * 2 + 1,
                *(GROWTH[x][each] for x in ("g_alpha", "g_beta")),
            )
            mean = at_80 + (at_100 - at_80) * (middle - 80) / 20
            if increments == "normal":
                size = middle + rng.normal(mean, spread["sigma"][each]).clip(0)
            else:
                cv = spread["cv"][each]
                size = middle + rng.gamma(cv**-2, mean.clip(0) * cv**2)
        return size

    values = {name: GROWTH[name] for name in ("g_alpha", "g_beta", "c")} | spread
    options = OPTIONS | {"increments": increments, "modifiers": 0}
    built = matrix_of(NAME, values, step=len(quarters) / 4, start=start, **options)
    assert_close(built[rows], simulated_rows(grow, EDGES, rows, rng))


def test_with_modifiers_the_annual_matrix_is_the_product_of_equation_5():
    built = matrix_of(NAME, GROWTH, step=1, **OPTIONS)
    np.testing.assert_allclose(built, reduce(np.matmul, tasmanian_matrices()), atol=1e-6)


def products(table):
    """Each row's matrix, and its classes."""
    quarters = [
        pd.to_datetime(table[f"{x}_date"]).dt.to_period("Q") for x in ("release", "recapture")
    ]
    seasonal, classes = tasmanian_matrices(), (table[["release_size", "recapture_size"]] - 60) // 2
    for first, last, (start, end) in zip(*quarters, classes.to_numpy(), strict=True):
        passed = [seasonal[each.quarter - 1] for each in pd.period_range(first, last)[:-1]]
        yield reduce(np.matmul, passed), start, end, first


SELECTIVITIES = {
    "uniform": ({}, np.ones(70)),
    "logistic": (
        {"selectivity_50": 100, "selectivity_range": 25},
        stats.logistic.cdf(MIDDLES, 100, 25 / np.log(19)),
    ),
    "gamma": (
        {"selectivity_peak": 110, "selectivity_shape": 12},
        stats.gamma.pdf(MIDDLES, 13, scale=110 / 12),
    ),
}


@pytest.mark.parametrize("selectivity", SELECTIVITIES)
def test_the_likelihood_is_equation_8(study, selectivity):
    known, curve = SELECTIVITIES[selectivity]
    model = bg.build_model(study[0], NAME, priors=known, selectivity=selectivity, **OPTIONS)
    expected = [x[i, j] * curve[j] / (x[i] @ curve) / 2 for x, i, j, _ in products(study[0])]
    np.testing.assert_allclose(row_log_densities(model, GROWTH), np.log(expected), atol=1e-6)


def test_with_releases_it_is_equation_9_and_the_release_class_given_the_recapture(study, tmp_path):
    (table, releases), (_, curve) = study, SELECTIVITIES["logistic"]
    releases.to_csv(tmp_path / "all.csv", index=False)
    model = bg.build_model(table, NAME, releases=tmp_path / "all.csv", **OPTIONS)
    whole = numpy_function(model.free_RVs, model["animals"].sum() + model["releases"])

    expected, quarter = 0, pd.to_datetime(releases.release_date).dt.to_period("Q")
    for matrix, start, end, first in products(table):
        own = releases[quarter == first]
        released = np.bincount((own.release_size - 60) // 2, own["count"], 70)
        present = released @ matrix
        equation_9 = curve[end] * present[end] / (curve @ present)
        expected += np.log(equation_9 * released[start] * matrix[start, end] / present[end] / 2)
    found = whole(*(np.array(TASMANIA[each.name], float) for each in model.free_RVs))
    assert found == pytest.approx(expected, abs=1e-4)


def test_each_group_has_its_own_matrices_and_releases(study, tmp_path):
    table, releases = study
    other, more = tasmania(np.random.default_rng(7), 200)
    slower = TASMANIA | {"g_alpha": [2, 3, 1, 2], "selectivity_50": 90}

    def density(table, releases, values, **options):
        releases.to_csv(tmp_path / "all.csv", index=False)
        model = bg.build_model(table, NAME, releases=tmp_path / "all.csv", **OPTIONS, **options)
        whole = numpy_function(model.free_RVs, model["animals"].sum() + model["releases"])
        return whole(*(np.array(values[each.name], float) for each in model.free_RVs))

    both = [
        pd.concat([first.assign(Sex="female"), second.assign(Sex="male")], ignore_index=True)
        for first, second in ((table, other), (releases, more))
    ]
    found = density(*both, {name: [TASMANIA[name], slower[name]] for name in TASMANIA}, by="Sex")
    assert found == pytest.approx(density(table, releases, TASMANIA) + density(other, more, slower))


def test_a_saved_fit_needs_no_file_of_releases(study, tmp_path):
    study[1].to_csv(tmp_path / "all.csv", index=False)
    spec = specify(bg.read_tags(study[0]), NAME, None, OPTIONS | {"releases": tmp_path / "all.csv"})
    bg.Fit(made_up(spec, TASMANIA, draws=5)).save(tmp_path / "fit.nc")
    (tmp_path / "all.csv").unlink()
    result = bg.load(tmp_path)._result
    ((_, fitted),) = posterior_of(result).fitted(20)
    figure_3, _ = result.specification.estimator.figures(fitted)
    assert len(figure_3.panels) == 3
    for panel in figure_3.panels:
        predicted = panel.curves["predicted"].mean(0)
        assert panel.bars[1].sum() == 300
        assert predicted @ panel.x / 300 == pytest.approx(panel.bars[1] @ panel.x / 300, abs=2)


def test_sizes_that_tie_with_their_predictions_have_standard_residuals():
    tags = bg.read_tags(tasmania(np.random.default_rng(3), 1500, selective=False)[0])
    result = made_up(specify(tags, NAME, None, OPTIONS), GROWTH, noise=1e-6)
    predicted = predict(result.groups(result.spread(200)), tags)
    assert stats.kstest(residuals(tags.recapture_size, predicted), "norm").pvalue > 0.01
    assert pattern_check(tags, predicted, "").status == "pass"


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"selectivity": "logistic"}, "cannot tell selectivity from growth"),
        ({}, {"edges": "60,70,90,200"}, "equal width"),
        ({}, {"step": "1m"}, "whole seasons"),
        ({}, {"releases": "absent.csv"}, "Cannot read"),
        ({}, {"releases": "few.csv"}, "must hold every release"),
        ({}, {"releases": "undated.csv"}, "Seasons need release dates"),
        ({"zone": "a"}, {"releases": "few.csv", "by": "zone"}, "needs a column zone"),
        ({"count": 1.5}, {}, "whole number of animals"),
        ({"count": 2}, {"edges": None}, "need their classes"),
    ],
)
def test_bad_input_is_refused(study, change, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study[1].head(50).to_csv("few.csv", index=False)
    study[1].drop(columns="release_date").to_csv("undated.csv", index=False)
    with pytest.raises(InputError, match=message):
        bg.build_model(study[0].assign(**change), NAME, **OPTIONS | options)
