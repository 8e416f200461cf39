"""Methods A to D with exact sizes, against the paper's equations in SciPy."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.fitting.run import draw
from support.examples import EXAMPLES
from support.fits import row_log_densities
from support.punt_2009 import METHODS, RECAPTURE, RELEASE, TIME, paper, tags_of


def exact_density(method, l1, l2, time, **options):
    model = bg.build_model(tags_of(l1, l2, time), method, measurement_sd=0, **options)
    return np.exp(row_log_densities(model, EXAMPLES[method].values))


@pytest.mark.parametrize("family", ["gamma", "lognormal", "truncated-normal"])
@pytest.mark.parametrize("method", METHODS)
def test_exact_likelihood_matches_scipy(method, family):
    expected = paper(method, EXAMPLES[method].values, RELEASE, RECAPTURE, TIME, family)
    found = exact_density(method, RELEASE, RECAPTURE, TIME, distribution=family)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("method", ["C", "D"])
def test_the_cut_age_density_is_normalised(method):
    expected = paper(method, EXAMPLES[method].values, RELEASE, RECAPTURE, TIME, max_age=45)
    within = expected > 0
    data = (np.tile(x[within], 2) for x in (RELEASE, RECAPTURE, TIME))
    found = exact_density(method, *data, max_age=45)
    np.testing.assert_allclose(found[: within.sum()], expected[within], rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_exact_likelihood_integrates_to_one(method):
    nodes, weights = np.polynomial.legendre.leggauss(300)
    share, weights = (nodes + 1) / 2, weights / 2
    top = EXAMPLES[method].values["linf"] if method in "AC" else 90
    l1, across = (top * share, top * weights) if method in "CD" else (np.array([30.0]), np.ones(1))
    bottom = l1 - 8 * (method == "B")  # in B an animal can shrink
    l2 = bottom[:, None] + (top - bottom)[:, None] * share**2
    widths = (across * (top - bottom))[:, None] * 2 * share * weights
    density = exact_density(method, np.repeat(l1, len(share)), l2.ravel(), 10.0)
    assert density @ widths.ravel() == pytest.approx(1, abs=1e-4)


def test_exact_likelihood_refuses_what_it_cannot_take():
    tags = tags_of(RELEASE, np.where(np.arange(5) == 2, 35.0, RECAPTURE), TIME)
    with pytest.raises(bg.InputError, match=r"no growth \(line 2\)"):
        bg.build_model(tags, "D", measurement_sd=0)


def fitted(spec):
    return draw(spec)[0]


@pytest.mark.study
def test_the_latent_fit_with_a_tiny_error_is_the_exact_one():
    example = EXAMPLES["D"]._replace(values=EXAMPLES["D"].values | {"measurement_sd": 0})
    exact, near = (
        fitted(example.specification("D", 150, seed=1, measurement_sd=sd)).diagnostics.table
        for sd in (0, 0.01)
    )
    assert ((near["mean"] - exact["mean"]).abs() / exact["sd"]).max() < 0.15
    np.testing.assert_allclose(near["sd"], exact["sd"], rtol=0.1)
