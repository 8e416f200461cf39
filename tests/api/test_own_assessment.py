"""The matrix builder inside a user's own assessment model."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

import bayesgrowth as bg
from bayesgrowth.inference.sampler import Sampler, Sampling

EDGES = np.array([20.0, 26, 32, 38, 44])
K, LINF, LINF_CV, STEP, SURVIVAL = 0.06, 50, 0.1, 4, 0.7


def surveyed(rng, animals=2000):
    """Recruits enter the first class, then grow and die. Each step forgets who grows fast."""
    classes, steps = np.zeros(animals, int), rng.geometric(1 - SURVIVAL, animals) - 1
    for step in range(steps.max()):
        size = rng.uniform(EDGES[classes], EDGES[classes + 1])
        linf = rng.gamma(LINF_CV**-2, LINF * LINF_CV**2, animals)
        size += np.maximum(linf - size, 0) * -np.expm1(-K * STEP)
        classes = np.where(steps > step, np.digitize(size, EDGES[1:-1]), classes)
    return np.bincount(classes)


def uncompiled(model):
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        return pm.sample(
            60, tune=60, chains=1, random_seed=1, model=model, nuts_sampler="pymc",
            progressbar=False, compute_convergence_checks=False,
        )  # fmt: skip


def compiled(model):
    sampling = Sampling(draws=100, tune=100, chains=2, seed=1)
    # A tape has no step for the assessment's `solve`.
    with pytest.warns(UserWarning, match="PyMC must compile"):
        return Sampler(model, sampling).run().tree


# Compiling the builder's gradient takes minutes, and this model is small enough to do without.
@pytest.mark.parametrize("nuts", [uncompiled, pytest.param(compiled, marks=pytest.mark.study)])
def test_an_assessment_estimates_growth_from_a_size_survey(nuts):
    counts = surveyed(np.random.default_rng(0))
    with pm.Model() as model:
        k = pm.LogNormal("k", np.log(0.1), 0.7)
        growth = {"k": k, "linf": LINF, "linf_cv": LINF_CV}
        matrix = bg.transition_matrix("B", growth, edges=EDGES, step=STEP)
        numbers = pt.linalg.solve(np.eye(4) - SURVIVAL * matrix.T, np.eye(4)[0])
        pm.Multinomial("survey", counts.sum(), numbers / numbers.sum(), observed=counts)

    drawn = nuts(model)
    k = drawn["posterior"]["k"].to_numpy()
    assert not drawn["sample_stats"]["diverging"].any()
    assert k.std() < 0.1 * K  # the prior's is over 1.5 K
    assert abs(k.mean() - K) < 3 * k.std()
