"""A stock's equilibrium, against step-by-step projections."""

import numpy as np
import pytest

from bayesgrowth.matrix.summaries import equilibrium
from bayesgrowth.risk.stock import LANDED, SPAWNING
from support.stocks import EDGES, SEASONAL, seasonal_stock, settled


def test_the_equilibrium_equals_a_long_projection():
    rng = np.random.default_rng(0)
    matrices, survival, recruits = rng.dirichlet(np.ones(5), (3, 5)), *rng.uniform(0.2, 0.9, (2, 5))
    for matrix, found in zip(matrices, equilibrium(matrices, survival, recruits), strict=True):
        numbers = np.zeros(5)
        for _ in range(500):
            numbers = survival * sum(numbers[i] * matrix[i] for i in range(5)) + recruits
        np.testing.assert_allclose(found, numbers, rtol=1e-12)
    np.testing.assert_allclose(equilibrium(matrices, 0.8, np.eye(5)[0]).sum(-1), 1 / (1 - 0.8))


@pytest.mark.parametrize("grows_last", [False, True])
def test_the_seasonal_equilibrium_equals_a_long_projection(grows_last):
    stock = seasonal_stock(grows_last=grows_last)
    _, *totals, seen = settled(stock, 0.6)
    np.testing.assert_allclose(stock.per_recruit(SEASONAL, 0.6)[0, [LANDED, SPAWNING]], totals)
    np.testing.assert_allclose(stock.structure(SEASONAL, 0.6, EDGES)[0], seen)
