"""Posterior differences between groups."""

import itertools
from typing import NamedTuple

import numpy as np

from bayesgrowth.fitting.result import Result

_ALL_PAIRS_UP_TO = 5


class Contrast(NamedTuple):
    quantity: str
    first: str | None
    second: str | None
    mean: float
    lower: float
    upper: float
    probability_above_zero: float


def contrasts(result: Result, size: float) -> list[Contrast]:
    """In each parameter that differs, and in the mean increment of an animal of this size."""
    spec, groups = result.specification, result.groups(result.spread(2000))
    if len(groups) < 2:
        return []
    quantities = {
        f"mean increment at size {size:g}": [
            each.increment_moments(np.array([size]), spec.whole_period())[:, 0, 0]
            for each in groups
        ]
    }
    for each in spec.parameters if not result.is_average else ():
        is_free = spec.priors[each.name].prior.fixed is None
        if each.name in spec.structure.differ and is_free:
            draws = np.array([group.draws[each.name] for group in groups])
            for cell in np.ndindex(draws.shape[2:]):
                labels = ", ".join(dim[x] for dim, x in zip(each.dims.values(), cell, strict=True))
                quantities[f"{each.name}[{labels}]" if cell else each.name] = [*draws[..., *cell]]

    pairs = list(itertools.combinations(range(len(groups)), 2))
    if len(groups) > _ALL_PAIRS_UP_TO:
        largest = int(np.argmax([len(each.rows) for each in groups]))
        pairs = [(other, largest) for other in range(len(groups)) if other != largest]
    found = []
    for (name, values), (first, second) in itertools.product(quantities.items(), pairs):
        gap, names = values[first] - values[second], (groups[first].label, groups[second].label)
        if np.isfinite(gap).all():  # a group may never reach this size
            lower, upper = np.quantile(gap, [0.05, 0.95])
            found.append(Contrast(name, *names, gap.mean(), lower, upper, (gap > 0).mean()))
    return found
