"""Each way in which chains can fail gets its own remedy."""

import numpy as np
import pytest
import xarray as xr

from bayesgrowth.checks.convergence import convergence_checks
from bayesgrowth.inference.convergence import diagnose


def checked(draws, divergences=0):
    diverging = np.arange(draws.size).reshape(draws.shape) < divergences
    groups = {"posterior": {"k": draws}, "sample_stats": {"diverging": diverging}}
    tree = xr.DataTree.from_dict(
        {
            group: xr.Dataset({name: (("chain", "draw"), x) for name, x in variables.items()})
            for group, variables in groups.items()
        }
    )
    return convergence_checks(tree, diagnose(tree), 0.85)


INDEPENDENT = np.random.default_rng(0).normal(size=(4, 2000))


def test_independent_draws_pass():
    assert [check.status for check in checked(INDEPENDENT)] == ["pass"]


@pytest.mark.parametrize(
    ("draws", "divergences", "words"),
    [
        (INDEPENDENT + np.arange(4)[:, None], 0, "The chains disagree on k"),
        (INDEPENDENT[:, :30], 0, "Too few effective draws of k"),
        (INDEPENDENT[:1], 0, "One chain cannot show convergence"),
        (INDEPENDENT, 1, "1 of 8,000 draws diverged"),
    ],
)
def test_a_failure_is_named(draws, divergences, words):
    found = checked(draws, divergences)
    assert {check.status for check in found} == {"fail"}
    assert any(words in check.message for check in found)
