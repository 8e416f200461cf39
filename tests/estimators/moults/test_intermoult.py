"""What is particular to the models with an intermoult period. See also test_regressions.py."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.checks.suspects import far_out
from bayesgrowth.fitting.draws import predict
from bayesgrowth.simulate import spiny_lobsters
from support.examples import EXAMPLES
from support.fits import made_up, row_log_densities
from support.lobsters import (
    SIZE,
    assert_close,
    day_by_day,
    grown_males,
    males,
    matrix_of,
    simulated_rows,
)

EDGES = np.arange(46.0, 147, 5)


_DRIFT = pytest.mark.xfail(strict=True, reason="nine moults in one step are off by 0.009")


@pytest.mark.parametrize(
    ("cv", "days"), [(0.05, 365), (0.7, 365), pytest.param(0.3, 1100, marks=_DRIFT)]
)
def test_so_it_is_for_other_periods_and_many_moults(cv, days):
    rng, values = np.random.default_rng(2), males("intermoult", period_cv=cv)
    built = matrix_of("intermoult", values, edges=EDGES, step=days, reference_size=SIZE)
    found = simulated_rows(lambda x: grown_males("intermoult", x, days, rng, cv), EDGES, [1], rng)
    assert_close(built[[1]], found)


def test_so_it_is_when_increments_rise_with_size_whatever_the_other_draws():
    rng, values = np.random.default_rng(7), males("intermoult", increment=5.5, spread_slope=0)
    # The second draw moults often, and makes the builder follow many moults for the first too.
    values |= {"increment_slope": 0.012, "period": np.array([85.0, 20.0])}
    built = matrix_of("intermoult", values, edges=EDGES, step=365, reference_size=SIZE)

    def period(size):
        return 85 * np.exp(values["period_slope"] * (size - SIZE))

    def increment(size):
        return rng.lognormal(np.log(5.5) + 0.012 * (size - SIZE), values["spread"])

    def grow(size):
        return day_by_day(size, 365, period, values["period_cv"], increment, rng)

    assert np.isfinite(built).all()
    assert_close(built[0, [5, 12]], simulated_rows(grow, EDGES, [5, 12], rng))


def test_sizes_that_do_not_change_have_a_bounded_density():
    table = spiny_lobsters.intermoult(np.random.default_rng(6), 300, measurement_sd=0).round()
    model = bg.build_model(table, "intermoult")
    density = row_log_densities(model, males("intermoult", measurement_sd=1e-9))
    assert np.isfinite(density).all()
    assert density.max() < 0  # no more than certainty, over one millimetre


def test_a_bound_on_moults_that_the_fit_breaks_is_reported():
    def warned(**options):
        spec = EXAMPLES["intermoult"].specification("intermoult", 300, **options)
        checks = bg.Fit(made_up(spec, EXAMPLES["intermoult"].values)).checks
        return any("smallest_moult" in check.message for check in checks)

    assert warned(smallest_moult=8)
    assert not warned()


def test_a_rare_moult_is_not_taken_for_a_recording_error():
    spec = EXAMPLES["intermoult"].specification("intermoult", 1000)
    result = made_up(spec, EXAMPLES["intermoult"].values)
    predicted = predict(result.groups(result.spread(400)), spec.tags)
    assert far_out(spec.tags, predicted, moults=False).any()
    assert not far_out(spec.tags, predicted, moults=True).any()
    spec.tags.table.loc[9, "recapture_size"] += 100
    assert [*spec.tags.table.index[far_out(spec.tags, predicted, moults=True)]] == [9]
