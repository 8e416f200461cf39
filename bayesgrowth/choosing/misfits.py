"""What the increments alone show that a named estimator cannot describe."""

import numpy as np

from bayesgrowth.model import Estimator
from bayesgrowth.tags import Tags

_MANY = 0.1  # of the animals


def plain_misfit(estimator: Estimator, tags: Tags) -> str | None:
    if estimator.traits.moults or getattr(estimator, "no_growth", False):
        return None
    grown = np.abs(tags.increment[tags.time_at_liberty > 0])
    same = (grown < 1e-9).mean()
    # Rounding repeats a size too, but no more often than it gives the sizes beside it.
    next_to = ((grown >= 1e-9) & (grown < 1.5 * tags.rounding)).mean()
    if same <= _MANY + 2 * next_to:
        return None
    return (
        f"{same:.0%} of the animals did not grow at all, and model {estimator.name} expects each "
        "to grow"
    )
