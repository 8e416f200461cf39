"""Each stock that breaks the default estimator departs from it as it says."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from bayesgrowth.simulate.departures import DEPARTURES
from support.fits import command

PRAWN = pd.DataFrame({"k": [0.05], "linf": 48.0, "size": 28.0})


def stock(name, strength=2):
    return DEPARTURES[name](strength)


def grown(name, animals, time, strength=2):
    times, rng = np.full(len(animals), float(time)), np.random.default_rng(0)
    return stock(name, strength).grow(animals, times, rng)["size"].to_numpy()


def solved(rate, size, time):
    return integrate.solve_ivp(lambda _, x: rate(x), (0, time), [size], rtol=1e-10).y[0, -1]


def test_gompertz_growth_solves_its_equation():
    expected = solved(lambda x: 0.05 * x * np.log(48 / x), 28, 12)
    assert grown("prawn-gompertz", PRAWN, 12)[0] == pytest.approx(expected)


def test_growth_halves_at_maturity():
    expected = solved(lambda x: 0.05 * (48 - x) * np.where(x > 35, 0.5, 1), 28, 20)
    assert grown("prawn-maturity", PRAWN, 20)[0] == pytest.approx(expected, rel=1e-5)


def test_abalone_follow_an_inverse_logistic_on_average():
    shells = pd.DataFrame({"pace": [21.0] * 4001, "l50": 120.0, "size": 90.0})
    median_time = stats.gamma.median(2 / 0.15**2, scale=0.15**2)
    expected = solved(lambda x: 21 / (1 + 19 ** ((x - 120) / 35)), 90, median_time)
    assert np.median(grown("abalone", shells, 2)) == pytest.approx(expected, abs=0.15)


def test_process_error_averages_out_over_time():
    prawns = PRAWN.loc[[0] * 20_000].assign(k=1e-4)
    cvs = [stats.variation(grown("prawn-process-error", prawns, x) - 28) for x in (1, 9)]
    np.testing.assert_allclose(cvs, [0.6, 0.2], rtol=0.03)


def test_k_and_linf_are_correlated():
    prawns = stock("prawn-correlated").born(20_000, np.random.default_rng(0))
    expected = 6 / np.pi * np.arcsin(-0.7 / 2)
    assert prawns["k"].corr(prawns["linf"], "spearman") == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("name", "mean"), [("prawn-one-cohort", 25), ("prawn-two-cohorts", 31.5)])
def test_a_cohort_can_be_scored_as_itself_or_as_a_steady_stock(name, mean):
    for steady, expected in ((False, mean), (True, 1 / 0.045)):
        prawns = stock(name).population(20_000, np.random.default_rng(0), steady=steady)
        ages = -np.log1p(-prawns["size"] / prawns["linf"]) / prawns["k"]
        assert ages.mean() == pytest.approx(expected, rel=0.03)


def test_crabs_moult_as_often_as_their_period_says():
    crabs = stock("crab").population(200_000, np.random.default_rng(0)).query("76 < size < 84")
    moulted = grown("crab", crabs, 0.1) > crabs["size"]
    # Mortality leaves more crabs early in a period than late in one.
    assert moulted.mean() == pytest.approx(0.1 / 0.5 * np.exp(-0.35 * 0.2), rel=0.06)


@pytest.mark.parametrize("name", DEPARTURES)
def test_the_command_writes_tags(name, tmp_path, capsys):
    arguments = name, "--strength", 3, "--animals", 40, "--out", tmp_path / "tags.csv"
    status, printed, _ = command(capsys, "simulate", *arguments)
    assert (status, len(pd.read_csv(tmp_path / "tags.csv"))) == (0, 40)
    assert "Fit them with --time-unit" in printed
