"""Methods A to D with measurement error: their likelihoods against SciPy, and real fits."""

import numpy as np
import pytest
from scipy import stats

from bayesgrowth.fitting.run import draw
from bayesgrowth.fitting.specification import specify
from support.examples import EXAMPLES
from support.fits import integrated
from support.punt_2009 import METHODS, RECAPTURE, RELEASE, TIME, paper, tags_of
from support.recovery import assert_recovered


@pytest.mark.parametrize("method", METHODS)
def test_latent_likelihood_approaches_the_exact_one(method):
    values, tags = EXAMPLES[method].values, tags_of(RELEASE, RECAPTURE, TIME)
    exact = np.log(paper(method, values, RELEASE, RECAPTURE, TIME))
    gaps = [
        np.abs(integrated(tags, method, values | {"measurement_sd": sd}) - exact).max()
        for sd in (0.03, 0.003, 0.0003)
    ]
    assert gaps[0] > gaps[1] > 50 * gaps[2]  # the gap shrinks with the error's variance
    assert gaps[2] < 1e-3


@pytest.mark.parametrize(
    ("method", "max_age"), [*[(x, None) for x in METHODS], ("C", 45), ("D", 45)]
)
def test_latent_likelihood_is_the_exact_one_blurred_by_error(method, max_age):
    """The fourth animal seems to shrink, which only the measurement error allows."""
    values, sd = EXAMPLES[method].values | {"measurement_sd": 0.5}, 0.5
    recapture = np.where(np.arange(5) == 3, 39.8, RECAPTURE)
    time = np.where(np.arange(5) == 3, 1.0, TIME)
    steps, spacing = np.linspace(-4, 4, 1501, retstep=True)
    expected = []
    for y1, y2, dt in zip(RELEASE, recapture, time, strict=True):
        l1, l2 = y1 + steps[:, None], y2 + steps + spacing / 2
        first = stats.norm.pdf(y1, l1, sd)
        if method in "AB":  # given y1, under a loose normal for the sizes at release
            first = first * stats.norm.pdf(l1, RELEASE.mean(), np.hypot(RELEASE.std(), sd))
            first /= first.sum() * spacing
        joint = paper(method, values, l1, l2, dt, max_age=max_age) * stats.norm.pdf(y2, l2, sd)
        expected.append(np.log((first * joint).sum() * spacing**2))
    found = integrated(tags_of(RELEASE, recapture, time), method, values, max_age=max_age)
    np.testing.assert_allclose(found, expected, atol=0.003)


@pytest.mark.parametrize("method", METHODS)
def test_an_animal_with_no_time_at_liberty_informs_only_the_error(method):
    tags = tags_of(np.append(RELEASE, [30, 30]), np.append(RECAPTURE, [30, 30.4]), [*TIME, 0, 0])
    values = EXAMPLES[method].values
    found = integrated(tags, method, values)
    sd = np.sqrt(2) * values["measurement_sd"]
    expected = stats.norm.logpdf(0.4, 0, sd) - stats.norm.logpdf(0, 0, sd)
    assert found[-1] - found[-2] == pytest.approx(expected, abs=0.04)


def fitted(spec):
    return draw(spec)[0]


@pytest.mark.parametrize(
    "method", [*(pytest.param(x, marks=pytest.mark.study) for x in "AC"), "B", "D"]
)
def test_parameters_are_recovered(method):
    result = fitted(EXAMPLES[method].specification(method, 250, seed=1))
    summary = result.diagnostics.table
    assert_recovered(result, EXAMPLES[method].values)
    for name, truth in EXAMPLES[method].values.items():
        # With no short times at liberty, growth that varies looks much like measurement error.
        assert name == "measurement_sd" or summary["sd"][name] < 0.3 * truth, name


def test_units_do_not_change_the_answer():
    spec = EXAMPLES["D"].specification("D", 100, seed=1)
    in_cm = spec.tags.measured_as(spec.tags.table.iloc[:, :3] * [0.1, 0.1, 1]).in_unit("year")
    first = fitted(spec).diagnostics.table
    second = fitted(specify(in_cm, "D", None, {"seed": 2})).diagnostics.table
    weeks = 365.25 / 7
    back = second["mean"] * [1 / weeks, 10, 1, weeks, 1, 10]
    assert ((back - first["mean"]).abs() / first["sd"]).max() < 0.15
