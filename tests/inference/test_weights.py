"""Stacking, and mixing draws by weight."""

import arviz_stats as azs
import numpy as np
import pytest
import xarray as xr
from scipy import stats

from bayesgrowth.inference.weights import stacking_weights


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
    assert not np.allclose(by_arviz(pointwise), weights, atol=0.1), "ArviZ's will now do"
