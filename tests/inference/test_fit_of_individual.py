"""One converged default fit of `individual`, and those with its other structures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.fitting.predictions import TOLERANCE
from bayesgrowth.fitting.run import fit_estimator
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate.animals import SimulatedStock, grow, measure
from support.examples import EXAMPLES
from support.fits import integrated
from support.recovery import assert_recovered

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
    bg.Fit(result).report(folder / "report.html")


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
