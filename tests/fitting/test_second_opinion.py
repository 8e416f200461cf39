"""The quick fit of `flexible`, and what it says of fits that are right or wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.fitting.laplace import Peak
from bayesgrowth.fitting.second_opinion import opinion_on
from bayesgrowth.fitting.specification import specify
from support.examples import EXAMPLES, prawn_study

EXAMPLE = EXAMPLES["flexible"]


def test_the_approximation_matches_a_linear_regression():
    """With k and the sd known, each group's L∞ has a normal posterior."""
    rng = np.random.default_rng(0)
    size, time, is_male = rng.uniform(20, 40, 1200), rng.uniform(1, 9, 1200), np.arange(1200) % 2
    share = -np.expm1(-0.05 * time)
    grown = rng.normal((50 + 5 * is_male - size) * share, 1)
    table = pd.DataFrame({"release_size": size, "recapture_size": size + grown})
    tags = bg.read_tags(table.assign(time_at_liberty=time, sex=np.array(["F", "M"])[is_male]))
    priors = {"k": 0.05, "phi": 0, "lambda": 1, "linf": "Normal(52, 1)"}
    found = Peak.of(specify(tags, "H", priors, {"by": "sex", "differ": "linf"}))
    posterior = found.draws(2000, rng).idata["posterior"]
    for group in (0, 1):
        x, y = (each[is_male == group] for each in (share, grown + size * share))
        precision = 1 + x @ x
        mean = (52 + x @ y) / precision
        draws = posterior["linf"][0, :, group]
        assert draws.mean() == pytest.approx(mean, abs=0.2 / np.sqrt(precision))
        assert draws.std() == pytest.approx(precision**-0.5, rel=0.12)
        others = precision - x**2
        left_out = stats.norm(x * (precision * mean - x * y) / others, np.sqrt(1 + x**2 / others))
        elpd = found.elpd[is_male == group].sum()
        assert elpd == pytest.approx(left_out.logpdf(y).sum(), abs=0.2)


def test_intervals_widen_beyond_the_data():
    spec = EXAMPLE.specification("flexible", 300)
    (group,) = Peak.of(spec).draws(100, np.random.default_rng(0)).groups()
    spread = group.increment_moments(np.array([42.0, 30, 15]), spec.whole_period())[:, 0].std(0)
    assert (spread[1:] > 1.5 * spread[:-1]).all()


def test_it_is_told_what_the_user_knows_of_errors_and_gear():
    priors = {"selectivity_50": 33, "selectivity_range": 4, "measurement_sd": "LogNormal(-1, 0.1)"}
    spec = specify(prawn_study(40), "individual", priors | {"k": 0.05}, {"selectivity": "logistic"})
    other = opinion_on(spec).mode.specification
    assert other.estimator.selectivity == "logistic"
    assert {x: y for x, y in other.priors.items() if y.is_given} == {
        x: spec.priors[x] for x in priors
    }
