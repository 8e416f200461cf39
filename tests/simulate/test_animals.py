"""What the operating models share, against the moments that they promise."""

import numpy as np
import pytest

from bayesgrowth.simulate.animals import (
    SimulatedStock,
    distribution_of,
    logistic_selectivity,
    moult_in_cycles,
)


@pytest.mark.parametrize("cv", [0.1, 0.6])
@pytest.mark.parametrize("family", ["gamma", "lognormal", "truncated-normal"])
def test_each_distribution_has_the_mean_and_cv_asked_for(family, cv):
    distribution = distribution_of(family, 48, cv)
    assert (distribution.mean(), distribution.std()) == pytest.approx((48, 48 * cv))


def test_selectivity_passes_through_its_two_sizes():
    np.testing.assert_allclose(
        logistic_selectivity(np.array([46, 54, 62]), 54, 8), [0.05, 0.5, 0.95]
    )


def test_animals_made_for_a_size_are_like_those_that_have_it():
    stock, rng = SimulatedStock(0.05, 48, 0.3, 0.1, age_mean=20, age_cv=1), np.random.default_rng(0)
    natural = stock.draw(500_000, rng).query("39.8 < size < 40.2")
    made = stock.of_sizes(np.full(5000, 40.0), np.ones(5000), rng, rounds=20)
    assert made["found"].all()
    names = ["k", "linf", "age"]
    np.testing.assert_allclose(made[names].mean(), natural[names].mean(), rtol=0.05)


def test_animals_tagged_anywhere_in_their_cycle_moult_once_a_period():
    """By the renewal theorem, at any time at liberty."""
    sizes, moults = moult_in_cycles(
        np.full(50_000, 70.0),
        25.0,
        {"period_cv": 0.5},
        lambda _, size: np.full_like(size, 100),
        lambda _, size: (np.full_like(size, 6), 0.3),
        np.random.default_rng(0),
    )
    assert moults.mean() == pytest.approx(25 / 100, abs=0.01)
    assert sizes.mean() == pytest.approx(70 + 6 * 25 / 100, abs=0.07)
