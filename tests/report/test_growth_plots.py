"""The curves that are drawn over the data and over time are right."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.derived.mean_growth import mean_sizes
from bayesgrowth.estimators import ESTIMATORS
from bayesgrowth.fitting.specification import specify
from bayesgrowth.report.growth_plots import smoothed
from support.examples import EXAMPLES
from support.fits import made_up


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def known(name, animals=60):
    example = EXAMPLES[name]
    return made_up(example.specification(name, animals), example.values, draws=5, noise=1e-9)


def test_smoothing_finds_a_known_mean_and_range():
    rng = np.random.default_rng(0)
    sizes = rng.uniform(30, 60, 400)
    x, mean, lower, upper = smoothed(sizes, 20 - sizes / 3 + rng.exponential(1, (120, 400)))
    np.testing.assert_allclose(mean, 21 - x / 3, atol=0.04)
    np.testing.assert_allclose(lower, 20 - x / 3 - np.log(0.95), atol=0.03)
    np.testing.assert_allclose(upper, 20 - x / 3 - np.log(0.05), atol=0.12)


def test_smoothing_keeps_a_bend_where_times_are_equal():
    rng = np.random.default_rng(0)
    sizes = rng.uniform(60, 170, 120)
    x, mean, *_ = smoothed(sizes, np.maximum(150 - sizes, 0) / 2 + rng.normal(0, 1, (400, 120)))
    np.testing.assert_allclose(mean, np.maximum(150 - x, 0) / 2, atol=0.8)
    assert abs(mean[-1]) < 0.2


@pytest.mark.parametrize("sizes", [[40.0], [40.0] * 30, [40.0] * 30 + [50.0] * 30])
def test_smoothing_copes_with_few_distinct_sizes(sizes):
    x, *curves = smoothed(np.array(sizes), np.tile(sizes, (5, 1)))
    np.testing.assert_allclose(curves, [x] * 3)


@pytest.mark.parametrize("name", ["F", "H"])  # H holds for one step, which is repeated
def test_size_over_time_follows_von_bertalanffy(name):
    values, (group,) = EXAMPLES[name].values, known(name).groups(np.arange(2))
    times = group.tags.typical_time * np.arange(8)
    expected = values["linf"] - (values["linf"] - 33) * np.exp(-values["k"] * times)
    np.testing.assert_allclose(mean_sizes(group, 33, times)[0], expected, atol=0.02)
    np.testing.assert_allclose(mean_sizes(group, 33, times, times[1])[0], expected, atol=0.02)


def test_size_over_time_is_that_of_animals_that_keep_their_own_k():
    values, (group,) = EXAMPLES["A"].values, known("A").groups(np.arange(2))
    shape, times = values["k_cv"] ** -2, np.linspace(0, 80, 5)
    k = np.random.default_rng(0).gamma(shape, values["k"] / shape, (400_000, 1))
    expected = (values["linf"] - (values["linf"] - 33) * np.exp(-k * times)).mean(0)
    np.testing.assert_allclose(mean_sizes(group, 33, times)[0], expected, atol=0.05)


@pytest.mark.parametrize("name", [each.name for each in ESTIMATORS])
def test_each_estimator_draws_its_answer_over_its_own_animals(name):
    fit = bg.Fit(known(name, 300))
    inside = []
    for axes in fit.plot():
        points, band = axes.collections
        (x, y), corners = points.get_offsets().T, band.get_paths()[0].vertices
        edges = pd.DataFrame(corners).groupby(0)[1].agg(["min", "max"])
        lower, upper = (np.interp(x, edges.index, edges[end]) for end in edges)
        inside += [*(lower - 1e-6 <= y) & (y <= upper + 1e-6)]
    assert len(inside) == len(fit.tags)
    # With a few wide classes, the band's edges can fall just inside a class.
    assert np.mean(inside) == pytest.approx(0.9, abs=0.12 if name == "annual-moult" else 0.06)
    if name != "moult-increment":  # which knows nothing of time
        sizes = fit.plot("size-over-time")[0].lines[0].get_ydata()
        assert (np.diff(sizes) > -1e-9).all() and sizes[-1] > 1.1 * sizes[0]


def test_a_yearly_survey_has_one_panel():
    example = EXAMPLES["F"]
    tags = example.design(150)
    yearly = tags.measured_as(tags.table.assign(time_at_liberty=np.resize([52, 52.1, 52.3], 150)))
    (axes,) = bg.Fit(made_up(specify(yearly, "F", None, {}), example.values, draws=20)).plot()
    assert axes.get_title() == "At liberty for 52 to 52.3 weeks"
