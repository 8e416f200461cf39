"""The figure that is shown while a fit runs."""

import re

import numpy as np
import pandas as pd

import bayesgrowth as bg
from bayesgrowth.fitting.first_estimate import fabens, first_estimate


def tags_that_grow(increment):
    rng = np.random.default_rng(0)
    size, time = rng.uniform(20, 70, 400), rng.uniform(0.5, 3, 400)
    after = size + increment(size, time) + rng.normal(0, 0.5, 400)
    return pd.DataFrame({"release_size": size, "recapture_size": after, "time_at_liberty": time})


def test_the_first_estimate_finds_a_curve_in_spite_of_gross_errors():
    table = tags_that_grow(lambda size, time: (80 - size) * (1 - np.exp(-0.3 * time)))
    table.loc[:2, "recapture_size"] += 60
    np.testing.assert_allclose(fabens(bg.read_tags(table)), [0.3, 80], rtol=0.03)


def test_the_first_estimate_gives_no_asymptote_for_growth_that_does_not_slow():
    said = first_estimate(bg.read_tags(tags_that_grow(lambda _, time: 2 * time), time_unit="year"))
    assert "approximate" in said and "L∞" not in said


def test_the_asymptote_keeps_its_digits_in_a_large_unit():
    table = tags_that_grow(lambda size, time: (80 - size) * (1 - np.exp(-0.3 * time)))
    said = first_estimate(bg.read_tags(table * [0.01, 0.01, 1]))
    assert abs(float(re.search(r"L∞ ([\d.]+)", said)[1]) - 0.8) < 0.03
