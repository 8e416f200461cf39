"""The quadrature over each animal's k, against sampling it."""

from dataclasses import replace

import numpy as np
import pytest

from bayesgrowth.estimators.latent.both_vary import BothVary
from support.fits import integrated
from support.individuals import CORNERS, SEEN, TAGS


@pytest.mark.parametrize("max_age", [None, 60])
@pytest.mark.parametrize("corner", CORNERS)
def test_summing_k_out_equals_sampling_it(corner, max_age, monkeypatch):
    options = {"outliers": False, "max_age": max_age, "nodes": 25}
    summed = integrated(TAGS, "individual", SEEN | corner, **options)
    sample = BothVary.sample
    monkeypatch.setattr(
        BothVary, "sample", lambda self, data, *x: sample(self, replace(data, has_repeats=True), *x)
    )
    sampled = integrated(TAGS, "individual", SEEN | corner, **options)
    np.testing.assert_allclose(summed, sampled, atol=0.01)
