"""The tiger prawns of Punt et al. 2009."""

import numpy as np
import pytest

from bayesgrowth.simulate.animals import SimulatedStock
from bayesgrowth.simulate.prawns import Prawns


def test_process_error_adds_a_weekly_variance_that_fades():
    prawns = Prawns(SimulatedStock(k=0.06, linf=48, age_mean=20), 0.05)
    rng = np.random.default_rng(0)
    sizes = prawns.grow(prawns.population.draw(100_000, rng), np.full(100_000, 6.0), rng)
    assert sizes.mean() == pytest.approx(48 * (1 - np.exp(-0.06 * 26)), abs=0.05)
    assert sizes.var() == pytest.approx(sum(2.4**2 * np.exp(-0.12 * np.arange(6))), rel=0.02)
