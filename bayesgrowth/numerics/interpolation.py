"""Cubic interpolation in a table, differentiable in the table and in the position."""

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
    """Between the `count` entries of the vector `table` that begin at `start`."""
    return sum(table[start + index] * weight for index, weight in stencil(position, count))
