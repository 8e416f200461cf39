"""The summary of the draws."""

import arviz_base
import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats

from bayesgrowth.inference.convergence import summarise

pytestmark = pytest.mark.main_path


@pytest.mark.parametrize("setting", [0.89, 0.5])
def test_the_tail_ess_is_at_5_and_95_percent_whatever_arviz_is_set_to(setting):
    draws = np.random.default_rng(0).normal(size=(4, 500)).cumsum(1) % 3
    with arviz_base.rc_context({"stats.ci_prob": setting}):
        found = summarise(xr.Dataset({"x": (("chain", "draw"), draws)}))["ess_tail"].item()
    # By its definition: the ESS of being below each quantile.
    below = [1.0 * (draws <= np.quantile(draws, x)) for x in (0.05, 0.95)]
    assert found == pytest.approx(min(array_stats.ess(x, method="mean") for x in below))
