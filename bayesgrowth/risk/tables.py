"""One stock's results, as tables of medians and 90% intervals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesgrowth.risk.forward import Paths
from bayesgrowth.risk.reference_points import reference_points
from bayesgrowth.risk.stock import Stock

_QUANTILES = {"median": 0.5, "lower": 0.05, "upper": 0.95}


def equilibrium_table(stock: Stock, fishing: float, seasons: list[str] | None) -> pd.DataFrame:
    """The share of the animals that is in each class, as each season starts."""
    numbers = np.stack([stock.per_recruit(rate).numbers for rate in (0, fishing)], axis=1)
    labels = {"state": ["unfished", "fished"], "season": seasons, "size": stock.edges[:-1]}
    shares = numbers / np.maximum(numbers.sum(-1, keepdims=True), 1e-300)
    return _summary(shares, {name: x for name, x in labels.items() if x is not None})


def per_recruit_table(stock: Stock, sizes: list[float], rates: list[float]) -> pd.DataFrame:
    unfished, values = stock.per_recruit(0).spawning, []
    for size in sizes:
        for rate in rates:
            _, landed, spawning = replace(stock, minimum_size=size).per_recruit(rate)
            values += [landed, spawning, spawning / unfished]
    quantities = ["yield_per_recruit", "spawning_per_recruit", "spawning_ratio"]
    labels = {"minimum_size": sizes, "fishing_mortality": rates, "quantity": quantities}
    return _summary(np.transpose(values), labels)


def reference_table(stock: Stock, sizes: list[float], fishing: float) -> pd.DataFrame:
    middles, unfished = (stock.edges[1:] + stock.edges[:-1]) / 2, stock.per_recruit(0)
    values: list[np.ndarray] = []

    def mean_size(numbers: np.ndarray) -> np.ndarray:
        """Punt et al. 2009, equation 12, over the year."""
        return numbers @ middles @ stock.lengths / (numbers.sum(-1) @ stock.lengths)

    for size in sizes:
        limited = replace(stock, minimum_size=size)
        fished = limited.per_recruit(fishing)
        found = reference_points(limited) | {
            "yield_per_recruit": fished.landed,
            "spawning_ratio": fished.spawning / unfished.spawning,
            "mean_size_fished": mean_size(fished.numbers),
            "mean_size_unfished": mean_size(unfished.numbers),
        }
        values += found.values()
    return _summary(np.transpose(values), {"minimum_size": sizes, "quantity": list(found)})


def trajectory_table(paths: Paths) -> pd.DataFrame:
    years = paths.depletion.shape[-1]
    values = np.stack([paths.depletion, paths.landed], axis=2).reshape(-1, 2, years)
    return _summary(values, {"quantity": ["depletion", "yield"], "year": range(years)})


def risk_table(paths: Paths, limit: float) -> pd.DataFrame:
    below = paths.depletion[..., 1:] < limit
    ever = np.logical_or.accumulate(below, axis=-1)
    probabilities = {"chance_below": below.mean((0, 1)), "chance_ever_below": ever.mean((0, 1))}
    return pd.DataFrame(probabilities, pd.RangeIndex(1, below.shape[-1] + 1, name="year"))


def _summary(draws: np.ndarray, labels: Mapping[str, Any]) -> pd.DataFrame:
    # With no interpolation, so that a reference point may be infinite.
    found = np.quantile(draws, list(_QUANTILES.values()), axis=0, method="inverted_cdf")
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return pd.DataFrame(found.reshape(len(_QUANTILES), -1).T, index, list(_QUANTILES))
