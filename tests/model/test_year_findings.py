"""The checks of a fit's deviations by year."""

import numpy as np

from bayesgrowth.model.year_findings import autocorrelation_check


def test_years_are_checked_for_autocorrelation():
    rng, years = np.random.default_rng(4), np.arange(2000, 2025)
    series = rng.normal(size=(200, len(years)))
    alarms = ["seldom" in autocorrelation_check(years, x[None])[0].message for x in series]
    assert 0.01 < np.mean(alarms) < 0.1  # one in twenty
    assert "seldom" in autocorrelation_check(years, np.sin(years / 3)[None])[0].message
