"""The matrix builder: a distribution of growth in, a differentiable tensor out."""

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.errors import unknown
from bayesgrowth.growth.distribution import MAX_BINS, UNREACHED, GrowthDistribution, Increments
from bayesgrowth.numerics.quadrature import normalise
from bayesgrowth.numerics.tensor import Tensor


def build_matrix(
    growth: GrowthDistribution, edges: np.ndarray, step: Tensor, *, keep_shrinkage: bool = False
) -> Tensor:
    """Matrices of shape (draw, from, to), for growth whose parameters are vectors of draws.

    Each class is cut into thin cells. `growth` gives the increments at a cell's middle, and the
    cell's own width is then integrated exactly, so that a short step in a wide class comes out
    right. Cells are weighted by the population's density in them.
    """
    classes = len(edges) - 1
    middles, widths = _cells(edges)
    increments = growth.increments(pt.constant(middles[..., None]), step)  # (class, cell, draw)
    weights, log_abundance = normalise(increments.log_abundance + np.log(widths[..., None]), axis=1)

    # Growth squeezes a cell, since its small animals gain on its large ones.
    half_width = widths[..., None] / 2 * _squeeze(middles, increments.mean)
    above_start = np.arange(1, classes) > np.arange(classes)[:, None]  # (from, edge)
    start, edge = np.nonzero(above_start | keep_shrinkage)  # the pairs that can be crossed
    needed, half_width = (edges[1 + edge, None] - middles[start])[..., None], half_width[start]
    cell, draw = np.arange(middles.shape[1]), pt.arange(increments.borders.shape[-1])
    histogram = start[:, None, None], cell[:, None], draw
    most, least = (_shortfall(increments, histogram, needed + x) for x in (half_width, -half_width))
    crossing = (weights[start] * (most - least) / (2 * half_width)).sum(1)  # (pair, draw)
    below = pt.zeros_like(crossing.sum(0)) + np.zeros((classes, classes - 1, 1))
    below = pt.moveaxis(below[start, edge].set(crossing), -1, 0)  # (draw, from, edge)

    below = pt.switch((log_abundance.T > UNREACHED / 2)[..., None], below, above_start)
    ends = pt.ones_like(below[..., :1])
    cumulative = pt.concatenate([0 * ends, below, ends], axis=-1)
    matrix = pt.maximum(cumulative[..., 1:] - cumulative[..., :-1], 0)  # rounding can go below 0
    return matrix / matrix.sum(-1, keepdims=True)


def keeps_shrinkage(choice: str) -> bool:
    """Whether the option `shrinkage` lets animals move to a smaller class."""
    if choice not in ("diagonal", "keep"):
        raise unknown("treatment of shrinkage", choice, ("diagonal", "keep"))
    return choice == "keep"


def cells_per_class(edges: np.ndarray) -> int:
    """Into how many cells the builder cuts each class."""
    return int(np.clip(np.ceil(400 * np.diff(edges).max() / edges[-1]), 6, 96))


def _cells(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Middles and widths, thinnest at each end of a class, where animals cross."""
    fractions = (1 - np.cos(np.linspace(0, np.pi, cells_per_class(edges) + 1))) / 2
    borders = edges[:-1, None] + np.diff(edges)[:, None] * fractions
    return (borders[:, 1:] + borders[:, :-1]) / 2, np.diff(borders)


def _squeeze(middles: np.ndarray, mean_increment: Tensor) -> Tensor:
    """The slope of the mean final size against the starting size, in each cell."""
    cell = np.arange(middles.shape[1])
    left, right = np.maximum(cell - 1, 0), np.minimum(cell + 1, cell[-1])
    run = (middles[:, right] - middles[:, left])[..., None]
    return pt.maximum(1 + (mean_increment[:, right] - mean_increment[:, left]) / run, 1e-3)


def _shortfall(increments: Increments, histogram: tuple, needed: Tensor) -> Tensor:
    """E[max(needed − increment, 0)], whose slope is the probability of growing less."""
    borders, widths, probability = increments.borders, increments.widths, increments.probability
    below = probability.cumsum(0) - probability  # at each bin's lower border
    gained = widths * (below + probability / 2)
    area = gained.cumsum(0) - gained

    index = _bin_index(borders, histogram, needed)
    lower, width, inside, below, area = (
        table[index, *histogram] for table in (borders, widths, probability, below, area)
    )
    past = pt.maximum(needed - lower, 0)
    within = pt.minimum(past, width)
    share = within / pt.maximum(width, 1e-100)
    return area + below * past + inside * (past - within + share * within / 2)


def _bin_index(borders: Tensor, histogram: tuple, values: Tensor) -> Tensor:
    """For each value, the index of its bin in its own `histogram`, by bisection."""
    borders, values = disconnected_grad(borders), disconnected_grad(values)
    last = borders.shape[0] - 2
    most_bins = (borders.type.shape[0] or MAX_BINS + 2) - 1
    found = pt.zeros_like(values, dtype="int64")
    for jump in 2 ** np.arange((most_bins - 1).bit_length())[::-1]:
        trial = pt.minimum(found + jump, last)
        found = pt.switch(borders[trial, *histogram] <= values, trial, found)
    return found
