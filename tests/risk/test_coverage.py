"""From simulated tags, through a real fit, to an interval for F40%: does it hold the truth?"""

import tomllib

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.simulate.departures import simulate_departure
from bayesgrowth.simulate.prawns import SCENARIOS, simulate_prawns
from support import lives
from support.fits import real_data
from support.scenarios import PRAWNS

pytestmark = [pytest.mark.study, pytest.mark.filterwarnings("ignore:.*NOT converged")]
REPLICATES = 100
SHORT = {"chains": 2, "tune": 150, "draws": 250, "max_depth": 7, "target_accept": 0.8}


def fitted(replicate):
    table = simulate_prawns("prawn-3", np.random.default_rng(replicate), selective=False)
    tags = bg.read_tags(table, time_unit="week")
    return bg.fit(tags, "individual", seed=replicate, progress=False, second_opinion=False, **SHORT)


def test_the_interval_of_f40_covers_the_animals_value_nine_times_in_ten():
    truth = lives.bertalanffy(SCENARIOS["prawn-3"]._asdict(), PRAWNS, [1], count=200_000).f40
    tables = (bg.project(fitted(x), PRAWNS, draws=200).reference_points for x in range(REPLICATES))
    columns = ["lower", "median", "upper", "single_matrix_median"]
    errors = np.array([x.set_index("quantity").loc["F_40%", columns] for x in tables]) / truth - 1
    covered = np.mean((errors[:, 0] < 0) & (errors[:, 2] > 0))
    print(f"Covered {covered:.0%}. Mean errors (%) of {columns}: {100 * errors.mean(0)}")
    monte_carlo = np.sqrt(0.9 * 0.1 / REPLICATES)
    assert 0.85 - monte_carlo < covered < 0.95 + monte_carlo


@pytest.mark.parametrize("strength", [1, 2, 3])
def test_with_one_cohort_the_default_covers_the_stocks_f40(strength):
    values = {"k": 0.05, "k_cv": 0.2, "linf": 48, "linf_cv": 0.08}
    truth, errors, found = lives.bertalanffy(values, PRAWNS, [1], count=200_000).f40, [], 0
    for replicate in range(20 if strength == 2 else 10):
        rng = np.random.default_rng(replicate)
        table = simulate_departure("prawn-one-cohort", rng, strength=strength)
        fit = bg.fit(table, time_unit="week", seed=replicate, progress=False, **SHORT)
        points = bg.project(fit, PRAWNS, draws=100).reference_points.set_index("quantity")
        errors.append(points.loc["F_40%", ["lower", "median", "upper"]].to_numpy(float) / truth - 1)
        found += "cohort" in {*fit.found.query("used")["term"]}
    lower, median, upper = np.transpose(errors)
    covered = np.mean((lower < 0) & (upper > 0))
    print(f"\nFound in {found}. Covered {covered:.0%}. Errors (%): {np.round(100 * median, 1)}")
    assert covered >= 0.8


def test_the_risk_for_real_abalone_does_not_rest_on_sizes_that_none_reached():
    fit = bg.fit(real_data("middleground.csv"), seed=1, progress=False)
    scenario = tomllib.loads(real_data("abalone-scenario.toml").read_text("utf-8"))
    default, *bounded = (
        bg.project(fit, scenario | {"max_size": x}).decisions["chance_ever_below"].to_numpy()
        for x in (None, 170, 185, 200)
    )
    print(f"\nRisks by default: {default}. With max_size: {bounded}")
    np.testing.assert_allclose(bounded, [default] * 3, atol=0.02)
