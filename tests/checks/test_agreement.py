"""What the second opinion says of a right fit, and of a wrong one."""

import re

import numpy as np
import pytest
import xarray as xr

from bayesgrowth.checks.agreement import opinion_checks
from bayesgrowth.fitting.second_opinion import add_second_opinion
from support.examples import EXAMPLES
from support.fits import made_up_posterior, row_log_densities


def opinion_of(**wrong):
    """Of a fit of G, with sure and partly `wrong` values, to data from G."""
    values = EXAMPLES["G"].values | {"linf": 70.0, "phi": 0.25}
    example = EXAMPLES["G"]._replace(values=values)
    spec = example.specification("G", 300, edges="30:55:1", step=8)
    result = made_up_posterior(spec, values | wrong, draws=25)
    rows = row_log_densities(spec.model(), values | wrong)
    rows = rows + np.random.default_rng(0).normal(0, 1e-4, (4, 25, len(rows)))
    likelihood = xr.Dataset({"recapture_size": (("chain", "draw", "animal"), rows)})
    result.idata["log_likelihood"] = xr.DataTree(likelihood)
    add_second_opinion(result)
    (check,) = opinion_checks(result.idata, spec.tags)
    return check


def test_a_right_fit_passes():
    assert opinion_of()[:2] == ("Second opinion", "pass")


def test_a_wrong_fit_is_told_how_it_differs():
    check = opinion_of(phi=0.125)
    assert check.status == "warn"
    for words in ("outside these intervals", "clearly better", "differ most at sizes", "auto"):
        assert words in check.message
    mean, sd = map(float, re.findall(r"(\d\.\d\d) times", check.message))
    assert (mean, sd) == pytest.approx((1, 2), rel=0.2)
