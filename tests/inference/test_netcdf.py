"""Keeping saved fits small."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.inference.netcdf import COARSE, FINE, rounded


@pytest.mark.parametrize(("bits", "error"), [(COARSE, 1.3e-4), (FINE, 6e-8)])
def test_rounding_keeps_its_digits_and_what_is_not_a_number(bits, error):
    values = np.r_[np.random.default_rng(0).lognormal(0, 30, 1000), 0, -1, -np.inf, np.nan]
    np.testing.assert_allclose(rounded(values, bits), values, rtol=error)


def test_a_saved_fit_is_compressed(after_quick_start):
    saved = after_quick_start / "results/demo/fit.nc"
    assert saved.stat().st_size < bg.load(saved).idata.nbytes / 2
