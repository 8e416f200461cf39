"""What a scenario file may hold, and its defaults."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesgrowth as bg
from support.scenarios import at, scenario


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


def test_the_scenarios_time_unit_does_not_change_the_answer(fit):
    weekly = scenario(step="1w")
    daily = weekly | {"time_unit": "days", "natural_mortality": 0.045 / 7}
    daily["fishing"] = weekly["fishing"] | {"mortality": weekly["fishing"]["mortality"] / 7}
    by_week, by_day = (bg.project(fit, each, draws=5) for each in (weekly, daily))
    pd.testing.assert_frame_equal(by_week.trajectory, by_day.trajectory)
    first, second = (at(x.reference_points, quantity="F_40%")["median"] for x in (by_week, by_day))
    np.testing.assert_allclose(first, 7 * second)
