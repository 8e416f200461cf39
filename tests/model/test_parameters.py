"""Default priors, and the crude figures that they scale with."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.model.parameters import Parameter, around, choose_priors, empirical_figures

RELEASE = np.linspace(20, 95, 200)
TABLE = pd.DataFrame(
    {
        "release_size": RELEASE,
        "recapture_size": RELEASE + (100 - RELEASE) * -np.expm1(-0.2),
        "time_at_liberty": 1.0,
    }
)
K = Parameter("k", "growth rate", around("growth rate", 1))
LINF = Parameter("linf", "asymptotic size", around("large size", 0.4))


def test_the_crude_figures_are_near_the_curves():
    figures = empirical_figures(bg.read_tags(TABLE))
    assert figures["growth rate"] == pytest.approx(0.2, rel=0.25)
    assert figures["large size"] == pytest.approx(100, rel=0.1)


def test_default_priors_do_not_depend_on_the_units():
    def medians(table):
        chosen = choose_priors((K, LINF), bg.read_tags(table), {})
        return np.array([each.prior.distribution.median() for each in chosen.values()])

    np.testing.assert_allclose(medians(TABLE * [10, 10, 52]), medians(TABLE) * [1 / 52, 10])
