"""A study's scores and truths, against hand calculations and simulated animals."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.animals import SimulatedStock
from bayesgrowth.simulate.prawns import SCENARIOS, Prawns
from bayesgrowth.simulate.rock_lobsters import LEGAL_SIZES, run_programme
from bayesgrowth.study import scores
from bayesgrowth.study.stock_scenarios import PRAWN_EDGES, true_prawn_growth

TRUTH = np.array([[0.5, 0.4, 0.1], [0, 0.7, 0.3], [0, 0, 1]])
OTHER = np.array([[0.8, 0.2, 0.0], [0, 0.7, 0.3], [0, 0, 1]])


def test_the_matrix_error_is_the_share_of_a_row_in_the_wrong_class():
    assert scores.matrix_scores(OTHER[None], TRUTH) == {"matrix_error": pytest.approx(30 / 3)}


def test_a_class_that_no_animal_reaches_is_not_scored():
    unreached = np.where([[False], [True], [False]], np.nan, TRUTH)
    assert scores.matrix_scores(OTHER[None], unreached)["matrix_error"] == pytest.approx(30 / 2)


@pytest.mark.parametrize("draws", [19, 39, 200])
def test_calibrated_draws_cover_90_percent_however_few(draws):
    truth, *drawn = np.random.default_rng(0).uniform(0.1, 0.9, (1 + draws, 150, 150))
    found = scores.matrix_scores(np.array(drawn), truth)
    assert found["matrix_coverage"] == pytest.approx(0.9, abs=0.007)


def test_the_equilibrium_is_that_of_a_population_left_to_run():
    def settled(matrix):
        numbers = np.zeros(3)
        for _ in range(300):
            numbers = 0.8 * numbers @ matrix + [1, 0, 0]
        return numbers / numbers.sum()

    fitted, true = settled(OTHER), settled(TRUTH)
    found = scores.equilibrium_scores(OTHER[None], TRUTH, 0.8)
    assert found["equilibrium_error"] == pytest.approx(100 * np.abs(fitted - true).mean())
    assert found["mean_size_ratio"] == pytest.approx(true @ [1, 2, 3] / (fitted @ [1, 2, 3]))


def test_an_estimate_that_is_too_low_has_a_positive_error():
    draws = {"k": np.linspace(0.04, 0.05, 101), "linf": np.linspace(40, 60, 101), "phi": np.ones(9)}
    k, linf = found = scores.estimates(draws, {"k": 0.06, "linf": 45.1})
    assert (k.rank, linf.rank, linf.lower, linf.upper) == pytest.approx((1, 26 / 101, 41, 59))
    assert scores.parameter_scores(found) == pytest.approx(
        {"k_error": 25, "linf_error": -100 * 4.9 / 45.1, "parameter_coverage": 0.5}
    )


def test_the_true_matrix_of_simulated_prawns_is_the_builders():
    values = {"k": 0.032, "linf": 48, "k_cv": 0.6, "linf_cv": 0.1, "z_over_k": 0.045 / 0.032}
    built = numpy_function(
        [], bg.transition_matrix("individual", values, edges=PRAWN_EDGES, step=1)
    )()
    counted = true_prawn_growth(Prawns(SCENARIOS["prawn-3"]), False).matrices
    assert np.isfinite(counted).all()
    assert scores.matrix_scores(built[None], counted)["matrix_error"] < 0.4


def test_process_error_adds_a_weekly_variance_that_fades():
    prawns, rng = (
        Prawns(SimulatedStock(k=0.06, linf=48, age_mean=20), 0.05),
        np.random.default_rng(0),
    )
    sizes = prawns.grow(prawns.population.draw(100_000, rng), np.full(100_000, 6.0), rng)
    assert sizes.mean() == pytest.approx(48 * (1 - np.exp(-0.06 * 26)), abs=0.05)
    assert sizes.var() == pytest.approx(sum(2.4**2 * np.exp(-0.12 * np.arange(6))), rel=0.02)


def programme(**changes):
    plan = {"tags": 3000, "every": 5, "selective": "neither", "retention": False}
    areas = {"shares": np.array([0, 1, 3.0]), "catches": np.ones(3)}
    return run_programme(np.random.default_rng(0), **areas, **plan | changes)


def test_tags_go_where_and_when_the_programme_says():
    table = programme(every=20)
    assert table["release_date"].min().startswith("2001")
    assert table["area"].value_counts(normalize=True).to_dict() == pytest.approx(
        {"2": 0.25, "3": 0.75}, abs=0.03
    )


def test_selective_gear_takes_larger_animals():
    neither, recapture, both = (
        programme(selective=x)["recapture_size"].mean() for x in ("neither", "recapture", "both")
    )
    assert neither + 0.5 < recapture < both - 0.5


@pytest.mark.parametrize("retention", [False, True])
def test_a_legal_animal_that_is_retained_is_not_seen_again(retention):
    table = programme(retention=retention)
    legal = table["recapture_size"] >= pd.Series(LEGAL_SIZES, ["F", "M"])[table["sex"]].to_numpy()
    assert table["recapture_size"][legal].isin(table["release_size"]).any() != retention
