"""Interpolation in tables: cubic and differentiable for tensors, and linear for arrays."""

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.numerics.tensor import Tensor


def stencil(position: Tensor, count: int) -> list[tuple[Tensor, Tensor]]:
    """Four indices and their weights, at a position among knots 0, 1, ... `count` − 1.

    Beyond the ends the value stays level, since a cubic there would run away.
    """
    position = pt.minimum(pt.maximum(position, 0), count - 1)
    # An integer clip too, so that a NaN from a wild proposal cannot index outside the table.
    first = pt.minimum(pt.maximum(disconnected_grad(position).astype("int64") - 1, 0), count - 4)
    a = position - first
    b, c, d = a - 1, a - 2, a - 3
    weights = -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6
    return [(first + step, weight) for step, weight in enumerate(weights)]


def interpolate(table: Tensor, position: Tensor, count: int, start: Tensor = 0) -> Tensor:
    """Cubic interpolation among the `count` entries of the vector `table` from `start` on."""
    return sum(table[start + index] * weight for index, weight in stencil(position, count))


def chebyshev_knots(count: int) -> np.ndarray:
    """Chebyshev's extreme points, from 0 to 1."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def chebyshev_weights(position: Tensor, count: int) -> Tensor:
    """The weights (knot, row) of one polynomial through those knots, at positions from 0 to 1."""
    x = 2 * position.clip(0, 1) - 1
    terms = [pt.ones_like(x), x]
    while len(terms) < count:
        terms.append(2 * x * terms[-1] - terms[-2])
    at_knots = np.polynomial.chebyshev.chebvander(2 * chebyshev_knots(count) - 1, count - 1)
    return pt.dot(np.linalg.inv(at_knots).T, pt.stack(terms))


def interpolate_rows(x: np.ndarray, knots: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`np.interp` along the last axis, for arrays whose other axes broadcast."""
    rows = np.broadcast_shapes(x.shape[:-1], knots.shape[:-1], values.shape[:-1])
    x, last = np.broadcast_to(x, (*rows, x.shape[-1])), knots.shape[-1] - 1

    def at(table: np.ndarray, index: np.ndarray) -> np.ndarray:
        return np.take_along_axis(np.broadcast_to(table, (*rows, last + 1)), index, -1)

    left = np.zeros(x.shape, dtype=int)
    for jump in 2 ** np.arange(last.bit_length())[::-1]:  # bisection
        trial = np.minimum(left + jump, last - 1)
        left = np.where(at(knots, trial) <= x, trial, left)
    lower, upper = at(knots, left), at(knots, left + 1)
    share = (x.clip(lower, upper) - lower) / np.maximum(upper - lower, 1e-300)
    return (1 - share) * at(values, left) + share * at(values, left + 1)
