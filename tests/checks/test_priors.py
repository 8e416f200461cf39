"""Priors and limits that decide what the data should."""

import numpy as np
import pytest

from support.priors import NORMAL, prior_check


@pytest.mark.parametrize(
    ("model", "name", "options", "side"),
    [
        ("individual", "k_cv", {}, "lower"),
        ("individual", "linf_cv", {}, "lower"),
        ("individual", "age_cv", {"ages": "gamma"}, "lower"),
        ("individual", "age_cv", {"ages": "gamma"}, "upper"),
        ("intermoult", "period_cv", {}, "upper"),
        ("flexible", "power", {}, "upper"),
    ],
)
def test_draws_piled_on_a_limit_are_seen(model, name, options, side):
    def at(distance):
        return lambda lower, upper: lower + distance if side == "lower" else upper - distance

    piled = prior_check(model, name, at(0.02 * np.abs(NORMAL)), **options)
    assert f"{name} pile up on the {side} limit" in piled.message
    assert piled.status == ("pass" if side == "lower" else "warn")  # alike animals do no harm
    assert "pile" not in prior_check(model, name, at(0.02 * (NORMAL + 4)), **options).message


def test_a_lesser_parameter_may_keep_its_prior_but_not_conflict_with_it():
    assert prior_check("flexible", "bunching", lambda *_: 0.6 * NORMAL).status == "pass"
    assert "tail" in prior_check("flexible", "cv", lambda *_: 4 + 0.1 * NORMAL).message
