"""The likelihoods of methods A to D against SciPy, with no sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.simulate.animals import distribution_of
from support.examples import EXAMPLES
from support.fits import integrated, row_log_densities

METHODS = ["A", "B", "C", "D"]
RELEASE = np.array([26.0, 31.0, 36.0, 40.0, 44.0])
RECAPTURE = np.array([31.0, 38.5, 38.0, 44.0, 44.6])
TIME = np.array([4.0, 10.0, 3.0, 15.0, 6.0])


def tags_of(release, recapture, time):
    columns = {"release_size": release, "recapture_size": recapture, "time_at_liberty": time}
    return bg.Tags(pd.DataFrame(columns))


def paper(method, v, l1, l2, time, family="gamma", max_age=None):
    """Punt et al. 2009, equations 3a to 3d."""
    with np.errstate(all="ignore"):
        if method in "AC":
            k, linf = np.log((v["linf"] - l1) / (v["linf"] - l2)) / time, v["linf"]
            density = distribution_of(family, v["k"], v["k_cv"]).pdf(k) / (time * (linf - l2))
        else:
            k, g = v["k"], 1 - np.exp(-v["k"] * time)
            linf = l1 + (l2 - l1) / g
            density = distribution_of(family, v["linf"], v["linf_cv"]).pdf(linf) / g
        if method in "CD":
            ages, age = (
                distribution_of(family, v["age_mean"], v["age_cv"]),
                -np.log1p(-l1 / linf) / k,
            )
            density = density * ages.pdf(age) / (k * (linf - l1))
            if max_age:
                density = density * (age < max_age) / ages.cdf(max_age)
    return np.nan_to_num(density)


def exact_density(method, l1, l2, time, **options):
    model = bg.build_model(tags_of(l1, l2, time), method, measurement_sd=0, **options)
    return np.exp(row_log_densities(model, EXAMPLES[method].values))


@pytest.mark.parametrize("family", ["gamma", "lognormal", "truncated-normal"])
@pytest.mark.parametrize("method", METHODS)
def test_exact_likelihood_matches_scipy(method, family):
    expected = paper(method, EXAMPLES[method].values, RELEASE, RECAPTURE, TIME, family)
    found = exact_density(method, RELEASE, RECAPTURE, TIME, distribution=family)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "truncated-normal"])
def test_scipy_distributions_have_the_stated_mean_and_cv(family):
    law = distribution_of(family, 3.0, 0.7)
    np.testing.assert_allclose([law.mean(), law.std()], [3, 2.1], rtol=1e-6)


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


def test_exact_likelihood_refuses_what_it_cannot_take():
    tags = tags_of(RELEASE, np.where(np.arange(5) == 2, 35.0, RECAPTURE), TIME)
    with pytest.raises(bg.InputError, match=r"no growth \(line 2\)"):
        bg.build_model(tags, "D", measurement_sd=0)
