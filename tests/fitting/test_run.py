"""Files that are read rightly and were once fitted badly, each with the default fit."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import bayesgrowth as bg
from support.fits import ROOT, planned

PROGRAMMES = ROOT / "tests/tags/messy/programmes"


def planned_for(name):
    return planned(bg.read_tags(PROGRAMMES / f"{name}.csv"), None, None, {"seed": 1})[0]


def fitted(source, **options):
    return bg.fit(source, seed=1, progress=False, **options)


def test_steady_growth_is_not_taken_for_moults():
    assert "moults" not in planned_for("steady-growth-taken-for-moults").screening.terms


def test_weeks_at_liberty_get_a_step_that_they_support():
    assert planned_for("weeks-at-liberty").whole_period().length == pytest.approx(1 / 12)


def test_one_release_size_is_refused():
    with pytest.raises(bg.InputError, match="released at one size"):
        planned_for("one-release-size")


@pytest.mark.study
def test_tiny_sizes_give_the_matrices_of_large_ones():
    tiny, edges = pd.read_csv(PROGRAMMES / "logistic-sampler-panic.csv"), np.arange(0, 45, 5.0)
    large = tiny.assign(L1=1000 * tiny["L1"], L2=1000 * tiny["L2"])
    first, second = (
        fitted(table).matrices(edges * scale, 1).mean("draw").to_numpy()
        for table, scale in ((tiny, 0.001), (large, 1))
    )
    np.testing.assert_allclose(first, second, atol=0.02)


@pytest.mark.study
def test_recaptures_after_years_set_the_growth_though_each_animals_first_was_after_days():
    path = PROGRAMMES / "first-recapture-days-later.csv"
    late = bg.read_tags(path).later

    def increment(given, linf, k):
        return (linf - given[0]) * -np.expm1(-k * given[1])

    given = late["release_size"], late["time_at_liberty"]
    curve = curve_fit(increment, given, late["recapture_size"] - late["release_size"], [250, 0.1])[
        0
    ]
    edges = np.arange(100.0, 262, 2)
    annual = fitted(path).matrices(edges, "1y", 200).mean("draw").to_numpy()
    rows = slice(10, 45)
    expected = increment((edges[rows] + 1, 1), *curve)
    np.testing.assert_allclose((annual @ edges[:-1] - edges[:-1])[rows], expected, rtol=0.1)


@pytest.mark.study
def test_a_year_that_differs_is_named_and_not_called_process_error():
    fit = fitted(PROGRAMMES / "year-effect-called-process-error.csv")
    words = " ".join(check.message for check in fit.checks)
    assert fit.found.set_index("term")["used"]["years"]
    assert "2012" in words and "process error" not in words and "at liberty" not in words


@pytest.mark.study
def test_animals_that_hardly_grew_get_a_converged_fit_that_says_so():
    fit = fitted(PROGRAMMES / "hardly-grew.csv")
    assert fit.converged and any("hardly grew" in check.message for check in fit.checks)
