"""The density of size at release, against adaptive quadrature and simulated animals."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate

from bayesgrowth.estimators.latent.individual import (
    LEAST_COHORT_CV,
    LEAST_K_CV,
    LEAST_LINF_CV,
    Z_OVER_K,
    Individual,
)
from bayesgrowth.estimators.latent.integrals import KNOTS, log_abundance
from bayesgrowth.numerics.interpolation import interpolate
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.animals import distribution_of
from support.examples import one_draw
from support.individuals import CORNERS, VALUES


def adaptive_log_abundance(v, size, family, max_age):
    """The density of size, by adaptive quadrature over k and then over k × age."""
    k_f, linf_f = (distribution_of(family, v[x], v[f"{x}_cv"]) for x in ("k", "linf"))
    mortality, peak = v["z_over_k"] * v["k"], linf_f.logpdf(max(size, v["linf"]))

    def given_k(log_k):
        k = np.exp(log_k)

        def density(log_maturity, k):
            maturity = np.exp(log_maturity)
            share, ratio = -np.expm1(-maturity), mortality / k * maturity
            return np.exp(linf_f.logpdf(size / share) - peak - ratio) * ratio / share

        top = np.log(k * (max_age or 60 / mortality))[..., None]
        # Split where L∞ is at its mean, since the integrand may be a narrow peak there.
        crest = np.log(-np.log1p(-min(size / v["linf"], 0.999)))
        ends = np.minimum(np.append(crest + np.array([-4, -0.5, 0, 0.5, 2]), np.inf), top)
        pieces = integrate.tanhsinh(
            density, ends[..., :-1], ends[..., 1:], args=(k[..., None],), rtol=1e-6, atol=1e-300
        )
        return np.nansum(pieces.integral, -1) * k_f.pdf(k) * k

    ends = np.log([*k_f.ppf([1e-9, 0.01, 0.5, 0.99]), *k_f.isf([1e-16, 1e-100])])
    pieces = integrate.tanhsinh(given_k, ends[:-1], ends[1:], rtol=1e-5, maxlevel=4, atol=1e-300)
    return np.log(pieces.integral.sum()) + peak


def from_priors(rng):
    return {
        "k": 0.04 * rng.lognormal(0, 1),
        "linf": 52 * rng.lognormal(0, 0.4),
        "k_cv": float(np.clip(rng.gamma(2, 1 / 4), LEAST_K_CV, 0.94)),
        "linf_cv": float(np.clip(rng.gamma(2, 1 / 10), LEAST_LINF_CV, 0.94)),
        "z_over_k": rng.lognormal(0, 0.6),
    }


def normaliser(v, sizes, **options):
    """As the likelihood has it: a table over the release sizes, and interpolation."""
    population = Individual(**options).population(one_draw(v).map(pt.constant))
    table = log_abundance(population, pt.constant(np.linspace(24, 58, KNOTS)[:, None])).ravel()
    return numpy_function([], interpolate(table, (sizes - 24) / 34 * (KNOTS - 1), KNOTS))()


@pytest.mark.parametrize(
    ("family", "max_age"),
    [("gamma", None), ("gamma", 50), ("lognormal", None), ("truncated-normal", None)],
)
def test_normaliser_matches_adaptive_quadrature_across_the_priors(family, max_age):
    rng, sizes = np.random.default_rng(0), np.array([25.3, 38.1, 49.7, 57.2])
    for v in [VALUES | x for x in CORNERS] + [from_priors(rng) for _ in range(10)]:
        expected = [adaptive_log_abundance(v, size, family, max_age) for size in sizes]
        found = normaliser(v, sizes, distribution=family, max_age=max_age)
        np.testing.assert_allclose(found, expected, atol=0.01, rtol=1e-3, err_msg=str(v))


@pytest.mark.parametrize("linf", [25.0, 40.0, 60.0])
def test_normaliser_holds_at_the_greatest_mortality(linf):
    v, sizes = VALUES | {"z_over_k": Z_OVER_K.limits[1], "linf": linf}, np.array([25.3, 38.1, 57.2])
    expected = [adaptive_log_abundance(v, size, "gamma", None) for size in sizes]
    np.testing.assert_allclose(normaliser(v, sizes), expected, atol=0.01, rtol=1e-3)


@pytest.mark.parametrize("age_cv", [LEAST_COHORT_CV, 0.5])
@pytest.mark.parametrize("k_cv", [LEAST_K_CV, 0.2, 0.5])
def test_the_sizes_of_a_cohort_are_those_of_simulated_animals(k_cv, age_cv):
    rng, sizes = np.random.default_rng(0), np.array([25.3, 30, 38.1, 44])
    v = {"k": 0.05, "linf": 48, "k_cv": k_cv, "linf_cv": 0.08, "cohort_size": 34, "age_cv": age_cv}
    k = distribution_of("gamma", 0.05, k_cv).rvs(400_000, rng)
    (mean_age,) = Individual(ages="cohort").mean_age(one_draw(v))
    assert 48 * -np.expm1(-0.05 * mean_age) == pytest.approx(34, rel=0.005)
    age = distribution_of("gamma", mean_age, age_cv).rvs(400_000, rng)
    share, linf = -np.expm1(-k * age), distribution_of("gamma", 48, 0.08)
    expected = np.log([np.mean(linf.pdf(size / share) / share) for size in sizes])
    np.testing.assert_allclose(normaliser(v, sizes, ages="cohort"), expected, atol=0.02)
