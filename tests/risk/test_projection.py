"""`project`, from a fit and a scenario to tables and a report."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.simulate.departures import simulate_departure
from support.fits import command
from support.lives import advice_of, bertalanffy
from support.scenarios import HOSTILE, PRAWNS, SCENARIO, at, said, scenario, sexes, warned


def test_the_interval_is_that_of_each_matrix_and_the_mean_matrix_has_none(fit):
    found = bg.project(fit, scenario(platoons=1), draws=20, seed=3)
    matrices = fit.matrices("25:55:5", 1, 20, seed=3, stock_mortality=0.045).to_numpy()

    def shares(matrix):
        ages = [np.linalg.matrix_power(np.exp(-0.045) * matrix, n)[0] for n in range(700)]
        return np.sum(ages, 0) / np.sum(ages)

    unfished = found.equilibrium.query("state == 'unfished'")
    ordered = np.sort([shares(matrix) for matrix in matrices], axis=0)
    np.testing.assert_allclose(unfished[["lower", "median", "upper"]].T, ordered[[0, 9, 18]])
    for column in ("lower", "median", "upper"):
        np.testing.assert_allclose(unfished[f"mean_matrix_{column}"], shares(matrices.mean(0)))
    assert "With platoons = 1" in warned(found)["Platoons"]
    beside = bg.project(fit, scenario(), draws=20, seed=3).equilibrium.query("state == 'unfished'")
    np.testing.assert_allclose(beside["single_matrix_median"], shares(matrices.mean(0)))


def test_uncertain_growth_shows_a_risk_that_the_mean_matrix_hides(fit):
    steady = scenario(recruitment={"steepness": 1, "cv": 0}, projection={"years": 1})
    ratio = at(bg.project(fit, steady, draws=100).reference_points, quantity="spawning_ratio")
    limit = float(ratio["lower"]) + 1e-9  # five of the draws are below it
    risk = bg.project(fit, steady | {"projection": {"limit": limit, "years": 1}}, draws=100).risk
    assert set(risk["chance_below"]) == {0.05} and set(risk["mean_matrix_chance_below"]) == {0}


def test_the_command_writes_each_group_and_keeps_its_name_as_text(tmp_path, capsys):
    grouped = sexes()
    grouped.save(tmp_path / "fit.nc")
    arguments = ["project", tmp_path, SCENARIO, "--draws", 10, "--out"]
    status, printed, _ = command(capsys, *arguments, tmp_path / "out")
    assert status == 0 and "and with a single matrix" in printed
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;B&gt;" in page and "<B>" not in page and page.count("<img") == 6
    table = pd.read_csv(tmp_path / "out" / "reference_points.csv")
    assert set(table["group"]) == {"F", f"'{HOSTILE}"}
    alone = bg.project(grouped, scenario(edges="25:55:1", group="F"), draws=10).reference_points
    beside = at(table, group="F", minimum_size=30)["median"]
    np.testing.assert_allclose(alone["median"], beside, rtol=0.005)

    status, _, errors = command(capsys, *arguments, tmp_path)
    assert status == 2 and "holds a fit" in errors


def test_a_cohort_is_projected_by_the_one_member_that_has_its_ages():
    table = simulate_departure("prawn-one-cohort", np.random.default_rng(100))
    short = {"chains": 2, "tune": 80, "draws": 100, "max_depth": 6, "seed": 1, "progress": False}
    with pytest.warns(UserWarning, match="NOT converged"):
        cohort = bg.fit(table, time_unit="week", **short)
        projection = bg.project(cohort, PRAWNS, draws=40)
    born = {"k": 0.05, "k_cv": 0.2, "linf": 48, "linf_cv": 0.08}
    assert advice_of(projection).f40 == pytest.approx(bertalanffy(born, PRAWNS, [1]).f40, rel=0.06)
    assert "individual alone" in said(projection)["Cohort"]
    assert {*cohort.matrices(draws=100)["estimator"].values} == {"individual", "flexible"}
    stock = cohort.matrices(draws=20, stock_mortality=0.045)
    assert {*stock["estimator"].values} == {"individual"}


def test_both_sexes_are_caught_and_only_females_spawn():
    fit, males = sexes(), {"weight": {"a": 0.004, "b": 2.6}}
    both = {"females": {"group": "F"}, "males": {"group": HOSTILE, "minimum_size": 35, **males}}
    joined = bg.project(fit, scenario(sexes=both | {"female_share": 0.4}), draws=1)
    fishing = scenario()["fishing"] | {"minimum_size": 35}
    females, males = (
        advice_of(bg.project(fit, scenario(**own), draws=1))
        for own in ({"group": "F"}, {"group": HOSTILE, "fishing": fishing, **males})
    )
    landed = 0.4 * females.landed + 0.6 * males.landed
    expected = 0.4 * females.unfished, 0.4 * females.fished, landed, females.f40
    np.testing.assert_allclose(advice_of(joined), expected, rtol=0.005)
    assert "group" not in joined.risk


def test_groups_that_at_weights_are_one_stock():
    fit = sexes()
    joined = bg.project(fit, scenario(at={"sex": {"F": 70, HOSTILE: 30}}), draws=1)
    apart = [advice_of(bg.project(fit, scenario(group=x), draws=1))[:3] for x in ("F", HOSTILE)]
    np.testing.assert_allclose(advice_of(joined)[:3], np.dot([0.7, 0.3], apart), rtol=0.005)
    assert "group" not in joined.risk
    with pytest.raises(bg.InputError, match="cannot change by season"):
        bg.project(fit, scenario(at={"sex": ["F", HOSTILE]}), draws=1)
