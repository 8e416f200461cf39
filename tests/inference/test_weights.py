"""Stacking, and mixing draws by weight."""

import arviz_stats as azs
import numpy as np
import pytest
import xarray as xr
from scipy import stats

from bayesgrowth.inference.weights import allot, stacking_weights


def test_stacking_finds_the_true_mixture():
    rng = np.random.default_rng(0)
    data = rng.normal(rng.choice([0, 3], 20_000, p=[0.3, 0.7]))
    weights = stacking_weights(stats.norm.logpdf(data, np.array([[0], [3], [8]])))
    np.testing.assert_allclose(weights, [0.3, 0.7, 0], atol=0.015)


@pytest.mark.filterwarnings("ignore")
def test_stacking_is_arvizs_but_survives_a_gross_error():
    def by_arviz(pointwise):
        trees = {
            str(name): xr.DataTree.from_dict(
                {
                    "posterior": xr.Dataset({"a": (("chain", "draw"), noise[..., 0])}),
                    "log_likelihood": xr.Dataset({"y": (("chain", "draw", "i"), x + 1e-3 * noise)}),
                }
            )
            for name, x in enumerate(pointwise)
        }
        return azs.compare(trees).sort_index()["weight"].astype(float)

    rng = np.random.default_rng(0)
    noise, data = rng.normal(size=(2, 100, 300)), rng.normal(rng.choice([0, 3], 300, p=[0.3, 0.7]))
    pointwise = stats.norm.logpdf(data, np.array([[0], [3], [8]]))
    weights = stacking_weights(pointwise)
    np.testing.assert_allclose(weights, by_arviz(pointwise), atol=0.01)
    pointwise[:, 0] = stats.norm.logpdf(-40, [0, 3, 8])
    np.testing.assert_allclose(stacking_weights(pointwise), weights, atol=0.01)


def test_an_animal_that_counts_for_three_is_three_animals():
    pointwise = np.random.default_rng(0).normal(size=(3, 40))
    counts = np.tile([1, 3], 20)
    np.testing.assert_allclose(
        stacking_weights(pointwise, counts),
        stacking_weights(pointwise.repeat(counts, 1)),
        atol=1e-6,
    )


@pytest.mark.parametrize("count", [7, 100, 4001])
def test_draws_are_allotted_by_weight_to_within_one_and_shuffled(count):
    weights = np.array([0.55, 0, 0.3, 0.15])
    models = allot(weights, count)
    assert np.abs(np.bincount(models, minlength=4) - count * weights).max() < 1
    assert 1 not in models
    assert (np.diff(models) < 0).any()
