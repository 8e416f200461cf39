"""The maths of `individual` against adaptive quadrature and simulated animals, with no sampling."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import bayesgrowth as bg
from bayesgrowth.estimators.latent.both_vary import BothVary
from bayesgrowth.estimators.latent.individual import (
    LEAST_AGE_CV,
    LEAST_COHORT_CV,
    LEAST_K_CV,
    LEAST_LINF_CV,
    Z_OVER_K,
    Individual,
)
from bayesgrowth.estimators.latent.integrals import KNOTS, log_abundance
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.interpolation import interpolate
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.animals import SimulatedStock, distribution_of, grow
from support.examples import one_draw
from support.fits import integrated, row_log_densities

VALUES = {"k": 0.04, "linf": 50.0, "k_cv": 0.5, "linf_cv": 0.1, "z_over_k": 1.2}
SEEN = VALUES | {"measurement_sd": 0.3}
CORNERS = [
    {},
    {"linf_cv": LEAST_LINF_CV},
    {"k_cv": LEAST_K_CV},
    {"k_cv": LEAST_K_CV, "linf_cv": LEAST_LINF_CV},
    {"z_over_k": 0.2},
    {"z_over_k": 5.0, "linf": 30.0},
]


def tags_of(rows, **other):
    columns = ["release_size", "recapture_size", "time_at_liberty"]
    return bg.Tags(pd.DataFrame(rows, columns=columns, dtype=float).assign(**other))


TAGS = tags_of([(26, 32, 5), (31, 39, 10), (36, 37, 3), (44, 49, 40), (48, 47.8, 6), (52, 52.5, 8)])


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


def test_a_cohort_that_could_not_have_these_sizes_is_no_false_mode():
    tags = tags_of([(30, 40, 8), (37, 44, 9), (41, 48, 10), (44, 50, 9), (45, 60, 44)])
    model = specify(tags, "individual", None, {"ages": "gamma", "measurement_sd": 0}).model()
    absurd = {"k": 22.3, "linf": 0.117, "k_cv": 0.173, "linf_cv": 0.48, "z_over_k": 11.9}
    assert row_log_densities(model, absurd | {"age_cv": 0.1, "outlier_rate": 0.01}).max() < 0


@pytest.mark.parametrize("max_age", [None, 60])
@pytest.mark.parametrize("corner", CORNERS)
def test_summing_k_out_equals_sampling_it(corner, max_age, monkeypatch):
    options = {"outliers": False, "max_age": max_age, "nodes": 25}
    summed = integrated(TAGS, "individual", SEEN | corner, **options)
    sample = BothVary.sample
    monkeypatch.setattr(
        BothVary, "sample", lambda self, data, *x: sample(self, replace(data, has_repeats=True), *x)
    )
    sampled = integrated(TAGS, "individual", SEEN | corner, **options)
    np.testing.assert_allclose(summed, sampled, atol=0.01)


def simulated_log_likelihood(v, release, recaptures, times, max_age=None, caught=np.ones_like):
    """By weighting a population of animals by how well each fits the measurements."""
    sd, rng = v["measurement_sd"], np.random.default_rng(0)
    growth = {name: v[name] for name in ("k", "linf", "k_cv", "linf_cv")}
    ages = {"age_mean": 1 / (v["z_over_k"] * v["k"]), "age_cv": v.get("age_cv", 0)}
    pool = SimulatedStock(**growth, **ages).draw(2_000_000, rng)
    # Each gets the age or the L∞ that gives it a true size near the measured one, and its weight.
    pool["size"] = rng.normal(release, sd, len(pool))
    if "age_cv" in v:
        age, share = pool["age"], -np.expm1(-pool["k"] * pool["age"])
        pool["linf"] = pool["size"] / share
        weights = distribution_of("gamma", v["linf"], v["linf_cv"]).pdf(pool["linf"]) / share
    else:
        pool = pool[pool["linf"] > pool["size"]]
        age = -np.log1p(-pool["size"] / pool["linf"]) / pool["k"]
        weights = np.exp(-age / ages["age_mean"]) / (pool["k"] * (pool["linf"] - pool["size"]))
    weights *= (age < (max_age or np.inf)) * caught(grow(pool, times[-1]))
    weights /= weights.groupby(pd.qcut(pool["size"], 40), observed=True).transform("mean")
    fading = integrate.quad(lambda ago: np.exp(-2 * v["k"] * ago), 0, times[-1])[0]
    sd = np.sqrt(sd**2 + v.get("growth_noise", 0) ** 2 * fading)
    fit = np.prod(
        [stats.norm.pdf(y, grow(pool, t), sd) for y, t in zip(recaptures, times, strict=True)], 0
    )
    return np.log(np.average(fit, weights=weights))


@pytest.mark.parametrize("max_age", [None, 60])
def test_likelihood_matches_simulated_animals(max_age):
    found = integrated(TAGS, "individual", SEEN, outliers=False, max_age=max_age, nodes=25)
    for row in (0, 1, 2, 3):
        y1, y2, time = TAGS.table.iloc[row]
        expected = simulated_log_likelihood(SEEN, y1, [y2], [time], max_age)
        assert found[row] == pytest.approx(expected, abs=0.02)


COHORTS = [
    {"age_cv": LEAST_AGE_CV, "linf_cv": 0.03},
    {"age_cv": LEAST_AGE_CV, "k_cv": 0.1},
    {"age_cv": 0.4},
    {"age_cv": 1.25},
]


@pytest.mark.parametrize("cohort", COHORTS)
def test_the_likelihood_with_gamma_ages_matches_simulated_animals(cohort):
    rows = [(26, 29.8, 5), (31, 38, 10), (36, 38.3, 3), (29, 44, 40), (33, 37, 6)]
    # Other sizes too, since the oracle does not pull a release size towards their mean.
    tags = tags_of([*rows, *[(12, 18, 5), (52, 53, 5)] * 2])
    found = integrated(tags, "individual", SEEN | cohort, 25, outliers=False, ages="gamma")
    for row, (y1, y2, time) in enumerate(rows):
        expected = simulated_log_likelihood(SEEN | cohort, y1, [y2], [time])
        assert found[row] == pytest.approx(expected, abs=0.02)


def test_the_likelihood_with_growth_noise_matches_simulated_animals():
    noisy = SEEN | {"growth_noise": 0.8}
    found = integrated(TAGS, "individual", noisy, 25, outliers=False, noise=True)
    for row in (0, 1, 3, 4):
        y1, y2, time = TAGS.table.iloc[row]
        expected = simulated_log_likelihood(noisy, y1, [y2], [time])
        assert found[row] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("extra", [*COHORTS, {"growth_noise": 0.1}, {"growth_noise": 2.0}])
def test_the_matrix_with_gamma_ages_or_noise_matches_simulated_animals(extra):
    v, rng, edges = VALUES | extra, np.random.default_rng(0), np.arange(22.0, 47, 2)
    growth = {name: v[name] for name in ("k", "linf", "k_cv", "linf_cv")}
    ages = {"age_mean": 1 / (v["z_over_k"] * v["k"]), "age_cv": v.get("age_cv", 1)}
    animals = SimulatedStock(**growth, **ages).draw(5_000_000, rng)
    after = grow(animals, 3)
    for weeks_left in np.arange(0.25, 3, 0.5) if "growth_noise" in v else ():
        after += rng.normal(0, v["growth_noise"] * 0.5**0.5, len(after)) / np.exp(0.04 * weeks_left)
    counts = np.histogram2d(animals["size"], after, [edges, [-1e9, *edges[1:-1], 1e9]])[0]
    options = {"ages": "gamma"} if "age_cv" in v else {"noise": True}
    built = bg.transition_matrix("individual", v, edges=edges, step=3, shrinkage="keep", **options)
    common = counts.sum(1) > 100_000
    simulated = counts[common] / counts[common].sum(1, keepdims=True)
    assert common.sum() >= 5
    np.testing.assert_allclose(numpy_function([], built)()[common], simulated, atol=0.005)


def test_recapture_selectivity_matches_simulated_animals():
    gear = {"selectivity_50": 40.0, "selectivity_range": 6.0}
    found = integrated(TAGS, "individual", SEEN | gear, 25, outliers=False, selectivity="logistic")
    for row in (0, 1, 3):
        y1, y2, time = TAGS.table.iloc[row]
        expected = simulated_log_likelihood(
            SEEN, y1, [y2], [time], caught=lambda size: 1 / (1 + 19 ** ((40 - size) / 6))
        )
        assert found[row] == pytest.approx(expected, abs=0.02)


def test_recaptures_of_one_animal_share_its_growth():
    rows = [(26, 30.5, 5), (26, 38.2, 17), *TAGS.table.to_numpy()[1:]]
    tags = tags_of(rows, tag=["a", "a", "b", "c", "d", "e", "f"])
    found = integrated(tags, "individual", SEEN, outliers=False, nodes=25)
    assert len(found) == 6
    expected = simulated_log_likelihood(SEEN, 26, [30.5, 38.2], [5, 17])
    assert found[0] == pytest.approx(expected, abs=0.02)


def test_a_gross_error_has_a_heavy_tailed_density_whatever_the_growth():
    tags = tags_of([*TAGS.table.to_numpy(), (40, 12, 5), (40, 95, 1)])
    found = integrated(tags, "individual", SEEN | {"outlier_rate": 0.03}, nodes=25)
    expected = np.log(0.03) + stats.t.logpdf([-28, 55], 3, scale=0.2 * np.median(tags.release_size))
    np.testing.assert_allclose(found[-2:], expected, atol=1e-3)


@pytest.mark.parametrize("selectivity", ["uniform", "logistic"])
def test_each_group_has_the_likelihood_that_it_would_have_alone(selectivity):
    options = {"outliers": False, "selectivity": selectivity, "nodes": 17}
    values = SEEN | {"selectivity_50": 40.0, "selectivity_range": 6.0}
    both = tags_of([*TAGS.table.to_numpy()] * 2, sex=["F"] * 6 + ["M"] * 6)
    differing = {"k": np.array([0.04, 0.07]), "linf": np.array([50.0, 46.0])}
    found = integrated(both, "individual", values | differing, by="sex", **options)
    for group, own in enumerate(found.reshape(2, 6)):
        alone = values | {name: x[group] for name, x in differing.items()}
        np.testing.assert_allclose(own, integrated(TAGS, "individual", alone, **options), atol=1e-3)
