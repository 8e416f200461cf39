"""The steps and seasons of a year."""

import numpy as np
import pytest
from scipy import integrate

import bayesgrowth as bg
from support.examples import EXAMPLES
from support.fits import made_up
from support.scenarios import VALUES, at, dated_prawns, known, scenario


def test_short_steps_approach_beverton_and_holts_yield_per_recruit():
    spec = EXAMPLES["B"].specification("B", 30)
    alike = bg.Fit(made_up(spec, VALUES | {"linf_cv": 0.002}, draws=1000, noise=1e-6))
    given = scenario(
        edges="25:52:0.25", step=None, selectivity=None, recruitment={}, projection={"years": 1},
        fishing={"mortality": 0.06, "minimum_size": 32},
        per_recruit={"minimum_sizes": [32], "fishing_mortalities": [0]},
    )  # fmt: skip
    found = bg.project(alike, given, draws=2).per_recruit
    found = at(found, minimum_size=32, fishing_mortality=0.06)

    def biomass(age, maturity):
        size, legal_age = 50 - (50 - 25.125) * np.exp(-0.06 * age), np.log(24.875 / 18) / 0.06
        alive = np.exp(-0.045 * age - 0.06 * max(age - legal_age, 0))
        share = 1 / (1 + 19 ** ((34 - size) / 6)) if maturity else 0.06 * (age > legal_age)
        return alive * share * 0.0027 * size**2.7

    for quantity in ("yield_per_recruit", "spawning_per_recruit"):
        expected = integrate.quad(biomass, 0, 300, (quantity[0] == "s",), points=[5.39])[0]
        assert at(found, quantity=quantity)["median"] == pytest.approx(expected, rel=0.01)


def test_a_seasonal_fit_is_reported_season_by_season():
    seasonal = known("B", VALUES | {"u": 0.8, "w": 0.3}, dated_prawns("week"), seasonal=True)
    timing = {"recruitment": {"seasons": [1, 0, 0, 0]}, "step": "3m", "platoons": 1}
    found = bg.project(seasonal, scenario(**timing), draws=2).equilibrium
    matrices = seasonal.matrices("25:55:5", draws=1, stock_mortality=0.045)[0]
    numbers, seen = np.zeros(6), []
    for season in [0, 1, 2, 3] * 30:
        seen.append(numbers + np.eye(6)[0] * (season == 0))
        numbers = seen[-1] @ matrices[season].to_numpy() * np.exp(-0.045 * 365.25 / 28)
    unfished = found.query("state == 'unfished'")
    assert list(unfished["season"].unique()) == list(matrices["season"].to_numpy())
    expected = np.ravel([each / each.sum() for each in seen[-4:]])
    np.testing.assert_allclose(unfished["median"], expected, atol=1e-8)
    assert "season" not in bg.project(seasonal, scenario(step="6m"), draws=2).equilibrium


def test_a_closed_season_moves_fishing_but_keeps_its_yearly_total(fit):
    given = scenario(
        step=None, selectivity=None, weight={"a": 1, "b": 0}, recruitment={"seasons": [1, 0]},
        fishing={"mortality": 0.01, "seasons": [0, 5]},
    )  # fmt: skip
    found = bg.project(fit, given, draws=2).reference_points
    natural, fishing = 0.045 * 365.25 / 14, 0.02 * 365.25 / 14  # over half a year
    caught = np.exp(-natural) * fishing / (fishing + natural) * -np.expm1(-natural - fishing)
    expected = caught / -np.expm1(-2 * natural - fishing)
    row = at(found, minimum_size=0, quantity="yield_per_recruit")
    assert row["median"] == pytest.approx(expected)
