"""Animals that grow by moults, one at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

_MOST_MOULTS = 30
BySize = Callable[[Any, np.ndarray], Any]  # of animals' own values and their sizes


def lognormal(mean: Any, log_sd: Any, rng: np.random.Generator) -> np.ndarray:
    return rng.lognormal(np.log(mean) - log_sd**2 / 2, log_sd)


def moult_in_cycles(
    size: np.ndarray,
    time: np.ndarray | float,
    values: dict[str, Any],
    period: BySize,
    increment: BySize,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Each animal's size after `time`, and its number of moults.

    `period` gives the mean period, whose CV is `values["period_cv"]`. `increment` gives the mean
    increment and the sd of its log.
    """
    size, moults = size.copy(), np.zeros(size.shape, dtype=int)
    own = type(values)({name: np.broadcast_to(x, size.shape) for name, x in values.items()})
    log_sd = np.sqrt(np.log1p(own["period_cv"] ** 2))
    # An animal is tagged anywhere in its period, and in a long period more often than a short one.
    tagged_in = lognormal(period(own, size) * np.exp(log_sd**2), log_sd, rng)
    left = time - tagged_in * rng.random(size.shape)
    for _ in range(_MOST_MOULTS):
        due = np.nonzero(left > 0)
        theirs = type(values)({name: x[due] for name, x in own.items()})
        mean, spread = increment(theirs, size[due])
        size[due] += lognormal(mean, spread, rng)
        left[due] -= lognormal(period(theirs, size[due]), log_sd[due], rng)
        moults[due] += 1
        if not (left > 0).any():
            break
    return size, moults
