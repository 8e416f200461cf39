"""`project`, from a fit and a scenario to tables and a report."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesgrowth as bg
from bayesgrowth.inference.specification import specify
from support.examples import EXAMPLES, prawn_study
from support.fits import ROOT, command, made_up

SCENARIO = ROOT / "models" / "prawn-scenario.toml"
VALUES = EXAMPLES["B"].values
HOSTILE = "=<B>$X^$"


def scenario(**changes):
    quick = {"edges": "25:55:5", "per_recruit": {"minimum_sizes": [30]}, "projection": {"years": 2}}
    return tomllib.loads(SCENARIO.read_text(encoding="utf-8")) | quick | changes


def at(table, **labels):
    return table[(table[list(labels)] == pd.Series(labels)).all(axis=1)].squeeze()


@pytest.fixture(scope="module")
def fit():
    return bg.Fit(made_up(EXAMPLES["B"].specification("B", 30), VALUES, draws=1000, noise=0.05))


def structured(values, **options):
    table = prawn_study(40).table.assign(sex=["F", HOSTILE] * 20)
    released = pd.Timestamp("2020-01-01") + pd.to_timedelta(9 * np.arange(40), "D")
    table = table.assign(
        release_date=released,
        recapture_date=released + pd.to_timedelta((7 * table.pop("time_at_liberty")).round(), "D"),
    )
    spec = specify(bg.read_tags(table, time_unit="week"), "B", None, options)
    return bg.Fit(made_up(spec, VALUES | values, draws=1000))


def test_short_steps_approach_beverton_and_holts_yield_per_recruit():
    spec = EXAMPLES["B"].specification("B", 30)
    alike = bg.Fit(made_up(spec, VALUES | {"linf_cv": 0.002}, draws=1000, noise=1e-6))
    given = scenario(
        edges="25:52:0.25", step="1d", selectivity=None, recruitment={}, projection={"years": 1},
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


def test_the_interval_is_that_of_each_matrix_and_the_mean_matrix_has_none(fit):
    found = bg.project(fit, scenario(), draws=20, seed=3)
    matrices = fit.matrices("25:55:5", 1, 20, seed=3).to_numpy()

    def shares(matrix):
        ages = [np.linalg.matrix_power(np.exp(-0.045) * matrix, n)[0] for n in range(700)]
        return np.sum(ages, 0) / np.sum(ages)

    unfished = found.equilibrium.query("state == 'unfished'")
    ordered = np.sort([shares(matrix) for matrix in matrices], axis=0)
    np.testing.assert_allclose(unfished[["lower", "median", "upper"]].T, ordered[[0, 9, 18]])
    for column in ("lower", "median", "upper"):
        np.testing.assert_allclose(unfished[f"mean_matrix_{column}"], shares(matrices.mean(0)))


def test_uncertain_growth_shows_a_risk_that_the_mean_matrix_hides(fit):
    steady = scenario(recruitment={}, projection={"years": 1})
    ratio = at(bg.project(fit, steady, draws=100).reference_points, quantity="spawning_ratio")
    limit = float(ratio["lower"]) + 1e-9  # five of the draws are below it
    risk = bg.project(fit, steady | {"projection": {"limit": limit, "years": 1}}, draws=100).risk
    assert set(risk["chance_below"]) == {0.05} and set(risk["mean_matrix_chance_below"]) == {0}


def test_the_scenarios_time_unit_does_not_change_the_answer(fit):
    weekly = scenario(step="1w")
    daily = weekly | {"time_unit": "days", "natural_mortality": 0.045 / 7}
    daily["fishing"] = weekly["fishing"] | {"mortality": weekly["fishing"]["mortality"] / 7}
    by_week, by_day = (bg.project(fit, each, draws=5) for each in (weekly, daily))
    pd.testing.assert_frame_equal(by_week.trajectory, by_day.trajectory)
    first, second = (at(x.reference_points, quantity="F_40%")["median"] for x in (by_week, by_day))
    np.testing.assert_allclose(first, 7 * second)


def test_a_prior_for_natural_mortality_reaches_the_results(fit):
    given = scenario(
        natural_mortality="Normal(0.04, 0.03)", weight={"a": 1, "b": 0}, recruitment={},
        maturity={"l50": 0, "l95": 1}, projection={"years": 1},
    )  # fmt: skip
    found = bg.project(fit, given, draws=200).per_recruit
    row = at(found, minimum_size=30, fishing_mortality=0, quantity="spawning_per_recruit")
    for prefix in ("", "mean_matrix_"):  # every animal counts 1, so this is 1/(1 − e^(−M))
        natural = -np.log1p(
            -1 / row[[prefix + x for x in ("lower", "median", "upper")]].astype(float)
        )
        probabilities = stats.truncnorm(-4 / 3, np.inf, 0.04, 0.03).sf(natural)
        np.testing.assert_allclose(probabilities, [0.05, 0.5, 0.95], atol=0.005)


def test_recruits_below_the_smallest_class_grow_into_it(fit):
    found = bg.project(fit, scenario(recruitment={"size": 12}), draws=5, seed=1)
    unfished = found.equilibrium.query("state == 'unfished'")
    assert unfished["size"].tolist() == list(range(10, 55, 5))
    stay = fit.matrices("25:55:5", 1, 5, seed=1).mean("draw")[0, 0].item()
    expected = (1 - np.exp(-0.045)) / (1 - stay * np.exp(-0.045))
    assert unfished["mean_matrix_median"].iloc[0] == pytest.approx(expected)
    assert "Small recruits" in [check.name for check in found.checks]


def test_a_seasonal_fit_is_projected_season_by_season():
    seasonal = structured({"u": 0.8, "w": 0.3}, seasonal=True, step=1)
    timing = {"recruitment": {"seasons": [1, 0, 0, 0]}, "step": None}
    found = bg.project(seasonal, scenario(**timing), draws=5, seed=1).equilibrium
    own = replace(seasonal._result.specification, step=None)
    matrices = (
        replace(seasonal._result, specification=own).matrices("25:55:5", None, 5, 1).mean("draw")
    )
    numbers, seen = np.zeros(6), []
    for season in [0, 1, 2, 3] * 30:
        seen.append(numbers + np.eye(6)[0] * (season == 0))
        numbers = seen[-1] @ matrices[season].to_numpy() * np.exp(-0.045 * 365.25 / 28)
    unfished = found.query("state == 'unfished'")
    assert list(unfished["season"].unique()) == list(matrices["season"].to_numpy())
    expected = np.ravel([each / each.sum() for each in seen[-4:]])
    np.testing.assert_allclose(unfished["mean_matrix_median"], expected, atol=1e-12)
    with pytest.raises(bg.InputError, match="seasons of its own"):
        bg.project(seasonal, scenario(), draws=5)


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


def test_the_command_writes_each_group_and_keeps_its_name_as_text(tmp_path, capsys):
    grouped = structured({"linf": [52, 44]}, by=["sex"])
    grouped.save(tmp_path / "fit.nc")
    arguments = ["project", tmp_path, SCENARIO, "--draws", 10, "--out"]
    status, printed, _ = command(capsys, *arguments, tmp_path / "out")
    assert status == 0 and "The mean matrix alone gives" in printed
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;B&gt;" in page and "<B>" not in page and page.count("<img") == 6
    table = pd.read_csv(tmp_path / "out" / "reference_points.csv")
    assert set(table["group"]) == {"F", f"'{HOSTILE}"}
    alone = bg.project(grouped, scenario(edges="25:55:1", group="F"), draws=10).reference_points
    np.testing.assert_allclose(alone["median"], at(table, group="F", minimum_size=30)["median"])

    status, _, errors = command(capsys, *arguments, tmp_path)
    assert status == 2 and "holds a fit" in errors


def test_a_fit_that_has_not_converged_fails_the_projection():
    short = bg.Fit(made_up(EXAMPLES["B"].specification("B", 30), VALUES, draws=10))
    with pytest.warns(UserWarning, match="NOT converged"):
        assert bg.project(short, scenario(), draws=2).checks[0].status == "fail"


@pytest.mark.parametrize(("edges", "flagged"), [("25:55:10", True), ("25:55:1", False)])
def test_classes_so_wide_that_repeating_the_matrix_distorts_growth_are_flagged(fit, edges, flagged):
    checks = bg.project(fit, scenario(edges=edges), draws=2).checks
    assert ("Repeated matrix" in [check.name for check in checks]) == flagged


def test_a_grid_that_ends_too_soon_is_flagged(fit):
    assert "Plus group" in [
        x.name for x in bg.project(fit, scenario(edges="25:45:5"), draws=2).checks
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"natural_mortalty": 1}, "Did you mean 'natural_mortality'"),
        ({"fishing": {"mortality": 1, "min_size": 3}}, "fishing: .*Did you mean 'minimum_size'"),
        ({"fishing": {}}, "fishing.mortality is missing"),
        ({"fishing": 0.3}, "must be a table"),
        ({"fishing": {"mortality": True}}, "fishing.mortality cannot be True"),
        ({"fishing": {"mortality": float("nan")}}, "cannot be nan"),
        ({"fishing": {"mortality": 1, "minimum_size": 300}}, "above the start of the last class"),
        ({"fishing": {"mortality": 1, "seasons": [0, 0]}}, "above zero"),
        ({"fishing": {"mortality": 1, "seasons": [0, 1]}}, "leave out step"),
        ({"maturity": {"l50": 40, "l95": 30}}, "l95 must be above l50"),
        ({"natural_mortality": 0}, "above zero"),
        ({"natural_mortality": "Normal(-50, 1)"}, "above zero"),
        ({"natural_mortality": "__import__('os')"}, "is not a prior"),
        ({"time_unit": "weak"}, "Did you mean 'week'"),
        ({"step": "10w"}, "whole steps"),
        ({"group": "F"}, "this fit has none"),
    ],
)
def test_a_bad_scenario_is_refused(fit, changes, message):
    with pytest.raises(bg.InputError, match=message):
        bg.project(fit, scenario(**changes))
