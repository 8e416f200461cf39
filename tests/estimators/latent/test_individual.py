"""`individual` against simulated animals, and fits of each of its structures."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesgrowth as bg
from bayesgrowth.estimators.latent.individual import LEAST_AGE_CV
from bayesgrowth.fitting.predictions import TOLERANCE
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.run import fit_estimator
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.animals import SimulatedStock, distribution_of, grow, measure
from support.examples import EXAMPLES
from support.fits import integrated, row_log_densities
from support.individuals import SEEN, TAGS, VALUES, tags_of
from support.recovery import assert_recovered


def test_a_cohort_that_could_not_have_these_sizes_is_no_false_mode():
    tags = tags_of([(30, 40, 8), (37, 44, 9), (41, 48, 10), (44, 50, 9), (45, 60, 44)])
    model = specify(tags, "individual", None, {"ages": "gamma", "measurement_sd": 0}).model()
    absurd = {"k": 22.3, "linf": 0.117, "k_cv": 0.173, "linf_cv": 0.48, "z_over_k": 11.9}
    assert row_log_densities(model, absurd | {"age_cv": 0.1, "outlier_rate": 0.01}).max() < 0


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


EXAMPLE = EXAMPLES["individual"]
TRUTH = {name: x for name, x in EXAMPLE.values.items() if name != "outlier_rate"}


@pytest.fixture(scope="module")
def result():
    return fit_estimator(EXAMPLE.specification("individual", 200, seed=1))


@pytest.mark.main_path
def test_the_default_fit_converges_on_the_truth(result):
    assert_recovered(result, TRUTH)


@pytest.mark.main_path
def test_each_sound_animal_follows_its_own_curve(result):
    tags, posterior = result.specification.tags, result.idata["posterior"]
    k, linf, age = (posterior[f"animal_{x}"].to_numpy() for x in ("k", "linf", "age"))
    size = np.median(linf * -np.expm1(-k * (age + tags.time_at_liberty)), axis=(0, 1))
    sound = posterior["animal_outlier"].mean(("chain", "draw")).to_numpy() < 0.1
    assert sound.mean() > 0.8
    assert np.abs(size - tags.recapture_size)[sound].max() < 1


def test_each_animals_k_is_drawn_afresh(result):
    """Animals that shared their random numbers would move together."""
    posterior = result.idata["posterior"]
    own = np.log(posterior["animal_k"]).to_numpy().reshape(result.draw_count, -1)
    own -= own.mean(1, keepdims=True)
    assert np.abs(np.triu(np.corrcoef(own.T), 1)).mean() < 0.02
    assert np.median(own.std(0)) > 0.1


@pytest.mark.main_path
def test_the_pointwise_likelihood_matches_brute_force(result):
    def errors(draw):
        values = {name: x[draw] for name, x in result.groups()[0].draws.items()}
        expected = integrated(result.specification.tags, "individual", values, nodes=33)
        return result.idata["log_likelihood"]["recapture_size"][0, draw].to_numpy() - expected

    assert np.abs(errors(0)).max() < 0.05  # by the full rule
    # The smaller rule's tolerance is an average over draws, of which these are only a few.
    small = np.array([errors(draw) for draw in range(1, 500, 100)])
    assert np.abs(small).mean() < 0.01
    assert np.sqrt(np.mean(small**2, 0)).max() < 2 * TOLERANCE


def tagged(rng, count, k=0.04, linf=50.0, selectivity=np.ones_like):
    """Animals of a steady stock, of which the gear releases those over 22."""
    animals = SimulatedStock(k, linf, 0.4, 0.1, age_mean=1 / (1.2 * k), age_cv=1).draw(
        20 * count, rng
    )
    animals = animals[animals["size"] > 22].assign(time=lambda x: rng.gamma(2, 4, len(x)))
    caught = rng.random(len(animals)) < selectivity(grow(animals, animals["time"].to_numpy()))
    return animals[caught].head(count)


def measured(animals, rng):
    size, time = animals["size"].to_numpy(), animals["time"].to_numpy()
    return measure(size, grow(animals, time), time, 0.2, rng)


def assert_fitted(table, truth, folder, priors=None, recaptures="first", **options):
    tags = bg.read_tags(table.reset_index(drop=True), recaptures=recaptures)
    result = fit_estimator(specify(tags, "individual", priors, options | {"seed": 1}))
    assert_recovered(result, truth)
    assert stats.kstest(result.loo.pit(tags, result.predictions), "uniform").pvalue > 0.001
    bg.Fit(Result.of(result)).report(folder / "report.html")


@pytest.mark.study
def test_groups_are_recovered(tmp_path):
    rng = np.random.default_rng(1)
    females, males = measured(tagged(rng, 175), rng), measured(tagged(rng, 175, 0.06, 42.0), rng)
    table = pd.concat([females.assign(sex="F"), males.assign(sex="M")])
    assert_fitted(table, TRUTH | {"k": [0.04, 0.06], "linf": [50, 42]}, tmp_path, by="sex")


@pytest.mark.study
def test_growth_is_recovered_through_selective_gear(tmp_path):
    rng = np.random.default_rng(1)
    table = measured(tagged(rng, 350, selectivity=lambda x: 1 / (1 + 19 ** ((40 - x) / 10))), rng)
    known = {"selectivity_50": "LogNormal(3.69, 0.05)", "selectivity_range": "LogNormal(2.3, 0.1)"}
    assert_fitted(table, TRUTH, tmp_path, known, selectivity="logistic")


@pytest.mark.study
def test_repeated_recaptures_are_recovered(tmp_path):
    rng = np.random.default_rng(1)
    animals = tagged(rng, 250)
    first = measured(animals, rng).assign(tag=[f"T{number}" for number in range(250)])
    again = measured(animals.assign(time=animals["time"] + rng.gamma(2, 4, 250)), rng)
    again = again.assign(release_size=first["release_size"], tag=first["tag"]).head(100)
    assert_fitted(pd.concat([first, again]), TRUTH, tmp_path, recaptures="all")
