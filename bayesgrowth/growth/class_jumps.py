"""One season's matrix on classes of equal width, by equations 2, 3 and 5 of Punt et al. 1997."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.growth.class_steps import LEAST_PROBABILITY, ClassSteps
from bayesgrowth.growth.distribution import Increments
from bayesgrowth.numerics.tensor import Tensor, fixed_value

_LEAST_MODIFIED = 1e-12  # smaller ones are rounding, which a power would magnify
Exceeds = Callable[[Tensor, Tensor, Tensor], Tensor]


@dataclass(frozen=True)
class ClassJumps:
    """An animal moves by whole classes, as the matrix for the step says."""

    matrix: Callable[[float], Tensor]  # (draw, from, to), from the length of the step
    edges: np.ndarray

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        matrix = self.matrix(fixed_value(time, "step"))
        return ClassSteps(matrix, self.edges, None).increments(size, time)


def normal_exceeds(increment: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    """Equation 3a."""
    return pt.erfc((increment - mean) / (sd * np.sqrt(2))) / 2


def gamma_exceeds(increment: Tensor, mean: Tensor, cv: Tensor) -> Tensor:
    """Equation 3b. A mean below zero is no growth."""
    shape = cv**-2
    x = shape * increment / pt.maximum(mean, 1e-4 * increment)
    # PyTensor's own gradient in the shape is slow, and wrong in some versions.
    fixed = disconnected_grad(shape)
    slope = (pt.gammaincc(fixed * 1.00001, x) - pt.gammaincc(fixed * 0.99999, x)) / (2e-5 * fixed)
    return pt.gammaincc(fixed, x) + disconnected_grad(slope) * (shape - fixed)


def jump_matrices(
    exceeds: Exceeds, mean: Tensor, spread: Tensor, gamma: list[Tensor], classes: int, width: float
) -> Tensor:
    """(matrix, from, to), for `mean` (from, matrix). `spread` and each of `gamma` are (matrix,).

    Only the upper triangle is worked out, one diagonal after another.
    """
    jump, start = np.nonzero(np.add.outer(*[np.arange(classes)] * 2) < classes)
    place = np.full((classes, classes + 1), len(jump))  # (from, to); by default, a row of zeros
    place[start, start + jump] = np.arange(len(jump))
    zeros = pt.zeros_like(mean[:1])

    # Shrinkage stays in the class, and the last class takes all who pass it.
    moved = exceeds((jump[classes:, None] - 0.5) * width, mean[start[classes:]], spread)
    reached = pt.concatenate([pt.ones_like(mean), moved, zeros])
    mass = pt.maximum(reached[:-1] - reached[place[start, start + jump + 1]], LEAST_PROBABILITY)
    if gamma:  # equation 5
        count = (jump < len(gamma)).sum()
        modified = (mass[:count] + _LEAST_MODIFIED) ** pt.stack(gamma)[jump[:count]]
        mass = pt.concatenate([modified + LEAST_PROBABILITY, mass[count:]])
    matrices = pt.concatenate([mass, zeros])[place[:, :-1].ravel()]
    matrices = matrices.T.reshape((-1, classes, classes))
    return matrices / matrices.sum(-1, keepdims=True)
