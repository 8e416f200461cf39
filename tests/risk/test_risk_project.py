"""`project`, from a fit and a scenario to tables and a report."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesgrowth as bg
from bayesgrowth.risk.resolution import Gap, Resolution
from bayesgrowth.simulate.departures import simulate_departure
from support.examples import EXAMPLES
from support.fits import ROOT, command, made_up
from support.lives import advice_of, bertalanffy, recruits
from support.scenarios import PRAWNS, dated_prawns, known, said, warned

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


def test_the_size_structure_is_that_of_the_animals():
    values, rng = {"k": 0.04, "linf": 48, "k_cv": 0.4, "linf_cv": 0.1}, np.random.default_rng(0)
    given = scenario(edges="25:55:2", step=None, recruitment={"size": 12, "size_sd": 1})
    found = bg.project(known("individual", values), given, draws=2)
    k, linf = recruits(values, 12, 0.045, rng, 200_000)
    step = found._result.layout.calendar.lengths[0]
    ages = rng.exponential(1 / 0.045, len(k)) // step * step
    sizes = linf - (linf - rng.normal(12, 1, len(k))) * np.exp(-k * ages)
    unfished = found.equilibrium.query("state == 'unfished'")
    assert unfished["size"].tolist() == list(range(7, 55, 2))
    expected = np.bincount(np.digitize(sizes, unfished["size"][1:])) / len(sizes)
    np.testing.assert_allclose(unfished["median"], expected, atol=0.004)
    assert {"Small recruits", "Single matrix"} <= {check.name for check in found.checks}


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


def sexes():
    tags = dated_prawns("week", sex=["F", HOSTILE] * 20)
    return known("B", VALUES | {"linf": [52, 44]}, tags, 0.01, by=["sex"])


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


def test_options_stand_side_by_side(fit, tmp_path):
    options = [
        {"name": HOSTILE, "catch": 5000},
        {"name": "_closed", "catch": 0},
        {"name": "greedy", "catch": 1e6},
        {"name": "later", "mortality": 0.05, "minimum_size": 35, "seasons": [0, 1]},
    ]
    given = scenario(recruitment=scenario()["recruitment"] | {"number": 1000})
    found = bg.project(fit, given | {"options": options}, draws=10)
    table = found.decisions.set_index("option")
    np.testing.assert_allclose(table["yield_median"][[HOSTILE, "_closed"]], [5000, 0], 1e-3, 1e-6)
    assert table["chance_short"].tolist() == [0, 0, 0, 1, 0]
    assert table["chance_ever_below"][["_closed", "greedy"]].tolist() == [0, 1]
    alone = bg.project(fit, given, draws=10)
    np.testing.assert_allclose(table.loc["baseline"], alone.decisions.iloc[0, 1:].astype(float))
    assert table["chance_ever_below"]["baseline"] == alone.risk["chance_ever_below"].iloc[-1]
    assert "option" in found.risk and "option" not in alone.risk
    found.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;B&gt;" in page and "<B>" not in page and "a catch of 5,000" in page


def test_each_share_of_the_variance_is_what_that_source_gives_alone(fit):
    def variances(fit, **changes):
        given = scenario(recruitment={}, projection={"years": 1}) | changes
        table = bg.project(fit, given, draws=200).variance.set_index("quantity")
        return table.iloc[:, 2:].mul(table["sd"] ** 2, axis=0)

    doubts = {"natural_mortality": "LogNormal(-3.1, 0.15)", "recruitment": {"cv": 0.3}}
    together, exact = variances(fit, **doubts), known("B", VALUES)
    for source, quantity, alone in (
        ("growth", "yield_per_recruit", variances(fit)),
        ("natural_mortality", "F_40%", variances(exact, natural_mortality="LogNormal(-3.1, 0.15)")),
        ("recruitment", "depletion", variances(exact, recruitment={"cv": 0.3})),
    ):
        assert alone[source][quantity] == pytest.approx(alone.loc[quantity].sum())
        assert together[source][quantity] == pytest.approx(alone[source][quantity], rel=0.2), source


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


def test_a_fit_that_has_not_converged_fails_the_projection():
    short = bg.Fit(made_up(EXAMPLES["B"].specification("B", 30), VALUES, draws=10))
    with pytest.warns(UserWarning, match="NOT converged"):
        assert bg.project(short, scenario(), draws=2).checks[0].status == "fail"


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("Plus group", {"edges": "25:45:5"}),
        ("Long step", {"step": "3m"}),
        ("Mature recruits", {"recruitment": {"size": 33}}),
        ("No growth", {"natural_mortality": 10}),
    ],
)
def test_a_doubtful_scenario_is_flagged(fit, name, changes):
    wide = scenario(edges="25:70:5")
    assert name in warned(bg.project(fit, wide | changes, draws=2))
    assert name not in warned(bg.project(fit, wide, draws=2))


def test_animals_that_would_never_stop_growing_end_at_twice_the_largest_or_at_max_size():
    example = EXAMPLES["francis"]
    endless = known("francis", example.values | {"g_beta": 0.9}, **example.options)
    unbounded = bg.project(endless, scenario(), draws=2)
    (ceilings,) = unbounded._result.plan.ceilings.values()
    assert ceilings == pytest.approx(2 * np.sort(endless.tags.recapture_size)[-2])
    assert "give max_size" in warned(unbounded)["Large animals"]
    stopped = bg.project(endless, scenario(max_size=52), draws=2)
    assert "Precision" not in warned(stopped)
    ages = np.arange(400)
    sizes = np.minimum(-85 + 110 * (1 + 0.1 / 15) ** ages, 52)
    mature = 0.0027 * sizes**2.7 / (1 + 19 ** ((34 - sizes) / 6))
    assert advice_of(stopped).unfished == pytest.approx(mature @ np.exp(-0.045 * ages), rel=0.02)


def test_the_gap_to_a_single_matrix_is_measured():
    alike = known("D", {"k": 0.06, "linf": 50, "linf_cv": 0.01})
    found = bg.project(alike, scenario(edges="25:55:0.25"), draws=2)
    (check,) = (x for x in found.checks if x.name == "Single matrix")
    assert check.status == "pass"
    found = bg.project(known("D", VALUES), scenario(edges="25:65:1"), draws=2)
    gap = advice_of(found, "single_matrix_").f40 / advice_of(found).f40 - 1
    assert f"F40% is {-gap:.1%} lower" in said(found)["Single matrix"]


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
        ({"fishing": {"mortality": 1, "seasons": [0, 1]}, "step": "1y"}, "leave out step"),
        ({"maturity": {"l50": 40, "l95": 30}}, "l95 must be above l50"),
        ({"natural_mortality": 0}, "above zero"),
        ({"natural_mortality": "Normal(-50, 1)"}, "above zero"),
        ({"natural_mortality": "__import__('os')"}, "is not a prior"),
        ({"time_unit": "weak"}, "Did you mean 'week'"),
        ({"step": "10w"}, "whole steps"),
        ({"group": "F"}, "this fit has none"),
        ({"platoons": "3by5"}, "such as 3x5"),
        ({"max_size": 40}, "must reach the last class"),
        ({"platoons": 0}, "from 1 to"),
        ({"options": {"name": "a"}}, r"\[\[options\]\]"),
        ({"options": [{"catch": 1}]}, "options.name is missing"),
        ({"options": [{"name": "baseline"}]}, "a name of its own"),
        ({"options": [{"name": "a", "cutoff": 0.3, "trigger": 0.2}]}, "a trigger above it"),
        ({"sexes": {"males": {"group": "M"}}}, "this fit has none"),
        ({"at": {"depth": []}}, "for each season"),
        ({"at": {"depth": [1, 2]}}, "this fit has none"),
    ],
)
def test_a_bad_scenario_is_refused(fit, changes, message):
    with pytest.raises(bg.InputError, match=message):
        bg.project(fit, scenario(**changes))


def test_recruitment_is_cautious_by_default_and_says_whence(fit, tmp_path):
    found = bg.project(fit, scenario(recruitment={"size": 25, "cv": 0.3}), draws=2)
    found.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "steepness of 0.7 (the default, after Rose et al. 2001)" in page
    assert "CV of 0.3 from year to year (as given)" in page
    assert "F_msy" in {*found.reference_points["quantity"]}
    varied = bg.project(fit, scenario(recruitment={"size": 25}), draws=2).trajectory
    assert (varied["upper"] / varied["lower"]).max() > 2


def test_default_classes_give_way_to_max_size(fit):
    given = scenario(edges=None, max_size=45)
    assert bg.project(fit, given, draws=2).equilibrium["size"].max() <= 45
    with pytest.raises(bg.InputError, match="must reach the last class"):
        bg.project(fit, given | {"edges": "25:55:5"}, draws=2)
    with pytest.raises(bg.InputError, match="no animal reaches"):
        bg.project(fit, given | {"max_size": 33}, draws=2)


def test_a_risk_that_has_not_settled_is_not_given(fit, monkeypatch):
    left = {"reach": [Gap("F_40%", 0.01), Gap("spawning_unfished", -0.05)]}
    monkeypatch.setattr("bayesgrowth.risk.planning.settle", lambda *_: (Resolution(), left))
    with pytest.raises(bg.InputError, match=r"do not settle.*5\.0% lower.*max_size"):
        bg.project(fit, scenario(), draws=2)


def test_the_warnings_of_the_fit_are_named_and_not_repeated():
    few = bg.Fit(made_up(EXAMPLES["B"].specification("B", 12), VALUES, draws=1000))
    (own,) = (x for x in few.checks if x.name == "Data" and x.status == "warn")
    (check,) = (x for x in bg.project(few, scenario(), draws=2).checks if x.name == "Growth fit")
    assert "Data" in check.message and own.message not in check.message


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
