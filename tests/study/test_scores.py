"""A study's scores, against hand calculations."""

import numpy as np
import pytest

from bayesgrowth.study import scores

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
