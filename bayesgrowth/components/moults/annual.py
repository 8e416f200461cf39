"""The two curves of `annual-moult`, and the coordinates in which NUTS samples them.

Counts by class fix a year's mean growth, which is the probability of a moult times its increment,
far better than either. So the increment is sampled as a departure from the one that keeps that
product as the data have it. This affects speed only.
"""

import numpy as np

from bayesgrowth.model import Tensor, Values
from bayesgrowth.model.parameters import Line
from bayesgrowth.model.recaptures import stored
from bayesgrowth.model.seasons import year_in
from bayesgrowth.tags import Tags


def after_moult(p: Values, size: Tensor) -> Tensor:
    """The mean size. Takes arrays or tensors, as does the next."""
    return size + p.alpha - p.beta * size


def moult_probability(p: Values, size: Tensor) -> Tensor:
    return (1 - np.tanh((size - p.moult_50) / (2 * p.moult_50 * p.moult_cv))) / 2


def beta_line(p: Values, tags: Tags) -> Line:
    (small, large), (first, second) = _increments(p, tags)
    return Line((first - second) / (large - small), 0.05)


def alpha_line(p: Values, tags: Tags) -> Line:
    (small, large), (first, second) = _increments(p, tags)
    return Line((first + second + p.beta * (small + large)) / 2, 0.02 * small)


def _increments(p: Values, tags: Tags) -> tuple[list[Tensor], list[Tensor]]:
    """A small and a large size, and the increments that would give the empirical growth there."""
    years = tags.time_at_liberty / year_in(tags.time_unit)
    midway = tags.release_size + tags.increment * (1 - 1 / years.clip(1)) / 2
    sizes = np.quantile(midway, [0.15, 0.85]) * [0.99, 1.01]
    line = np.linalg.lstsq(np.column_stack([years, years * midway]), tags.increment)[0]
    at, grown = (
        stored("empirical_sizes", sizes),
        stored("empirical_growth", line[0] + line[1] * sizes),
    )
    return [at[0], at[1]], [grown[x] / (0.05 + moult_probability(p, at[x])) for x in (0, 1)]
