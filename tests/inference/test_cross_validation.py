"""The pointwise likelihood against brute force, and LOO against exact refits."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.special import logsumexp

import bayesgrowth as bg
from bayesgrowth.fitting.predictions import integrate, release_only
from bayesgrowth.fitting.run import draw, fit_estimator
from bayesgrowth.fitting.specification import specify
from bayesgrowth.inference.cross_validation import influence, untied
from bayesgrowth.simulate.animals import SimulatedStock
from support.examples import EXAMPLES
from support.fits import integrated

# Fixed, so that leaving an animal out does not move them.
PRIORS = {
    "k": "LogNormal(-2.8, 0.5)",
    "linf": "LogNormal(3.9, 0.2)",
    "age_mean": "LogNormal(3.4, 0.5)",
    "measurement_sd": "LogNormal(-1.2, 0.5)",
}


@pytest.fixture(scope="module")
def result():
    tags = EXAMPLES["D"].specification("D", 20).tags
    return fit_estimator(specify(tags, "D", PRIORS, {"seed": 1}))


def at_first_draw(result):
    return {name: x[0] for name, x in result.groups()[0].draws.items()}


def log_release(values, sizes, animals=400_000):
    """The density of a measured release size, from simulated animals."""
    growth = {name: x for name, x in values.items() if name != "measurement_sd"}
    pool = SimulatedStock(**growth).draw(animals, np.random.default_rng(0))["size"].to_numpy()
    return np.log(stats.norm.pdf(sizes[:, None], pool, values["measurement_sd"]).mean(1))


def test_both_parts_of_the_likelihood_match_brute_force(result):
    tags, values = result.specification.tags, at_first_draw(result)
    release = result.idata["log_likelihood_release"]["release_size"][0, 0]
    recapture = result.idata["log_likelihood"]["recapture_size"][0, 0]
    np.testing.assert_allclose(release + recapture, integrated(tags, "D", values), atol=0.02)
    np.testing.assert_allclose(release, log_release(values, tags.release_size), atol=0.06)


@pytest.mark.study
def test_loo_matches_exact_refits():
    """With enough draws that Monte Carlo error is about 0.015 on each side."""
    tags, exact = EXAMPLES["D"].specification("D", 20).tags, []
    result = fit_estimator(specify(tags, "D", PRIORS, {"seed": 1, "draws": 5000}))
    _, whole = draw(specify(tags, "D", PRIORS, {"seed": 1, "draws": 4, "tune": 1}))
    unseen = release_only(whole.density, tags)
    # The worst predicted animal, where leaving it out matters most, and some others.
    chosen = np.argsort(result.loo.elpd)[[0, 1, 5, 10, 19]]
    for animal in chosen:
        others = tags.rows(np.arange(len(tags)) != animal)
        rest = specify(others, "D", PRIORS, {"seed": 2, "draws": 1000})
        draws = draw(rest)[1].unconstrained.reshape(4000, -1)
        given = integrate(whole.density, draws, tags) - integrate(unseen, draws, tags)
        exact.append(logsumexp(given[:, animal]) - np.log(len(draws)))
    np.testing.assert_allclose(result.loo.elpd[chosen], exact, atol=0.1)


def test_loo_pit_is_uniform_under_the_true_model(result):
    pit = result.loo.pit(result.specification.tags, result.predictions)
    assert stats.kstest(pit, "uniform").pvalue > 0.01


def test_power_scaling_tells_a_strong_prior_from_a_weak_one(result):
    tight = PRIORS | {"linf": "LogNormal(4.1, 0.01)"}
    held = fit_estimator(specify(result.specification.tags, "D", tight, {"seed": 1}))
    assert result.sensitivity()["prior"]["linf"] < 0.05 < held.sensitivity()["prior"]["linf"]


def test_a_fit_that_diverged_is_saved_and_says_so(result, tmp_path):
    with pytest.warns(UserWarning, match="NOT converged"):
        fit = bg.fit(
            result.specification.tags, "D", draws=50, tune=20, target_accept=0.05, seed=1,
            progress=False,
        )  # fmt: skip
    fit.save(tmp_path / "fit.nc")
    again = bg.load(tmp_path)
    assert again.idata["sample_stats"]["diverging"].any()
    assert any("diverged" in check.message for check in again.checks)
    assert again.matrices(draws=1).attrs["converged"] == "no"


pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged", "ignore:.*hardly possible")


def test_an_animal_whose_likelihood_never_changes_does_not_stop_arviz():
    values = np.random.default_rng(0).normal(-1, 0.1, (2, 200, 3)) * [1, 0, 1]
    dims = "chain", "draw", "animal"
    groups = {
        "posterior": xr.Dataset({"k": (dims[:2], values[..., 0])}),
        "log_likelihood": xr.Dataset({"recapture_size": (dims, untied(values))}),
    }
    assert not influence(xr.DataTree.from_dict(groups)).is_high.any()
    np.testing.assert_allclose(untied(values), values, rtol=0, atol=1e-8)


def test_pareto_k_needs_only_some_draws_of_the_animals():
    rng = np.random.default_rng(0)
    posterior = xr.Dataset({"k": (("chain", "draw"), rng.normal(size=(4, 400)))})
    thinned = posterior.assign(animal_k=(("chain", "animal_draw", "animal"), np.ones((4, 100, 5))))
    rows = xr.Dataset(
        {"recapture_size": (("chain", "draw", "animal"), rng.normal(size=(4, 50, 5)))}
    )
    whole, found = (
        influence(xr.DataTree.from_dict({"posterior": x, "log_likelihood": rows}))
        for x in (posterior, thinned)
    )
    np.testing.assert_array_equal(found.pareto_k, whole.pareto_k)
