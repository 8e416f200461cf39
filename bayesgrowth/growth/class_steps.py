"""Growth on classes of equal width: one step's matrix, and its powers.

Part of a step is a probability of taking it: 2.3 steps are 0.7 X² + 0.3 X³.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.growth.distribution import Increments
from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import Tensor, fixed_value

LEAST_PROBABILITY = 1e-100  # products of smaller ones underflow, which is slow
_DOUBLINGS = 16
MAX_STEPS = 2**_DOUBLINGS - 1


def class_of(size: Tensor, edges: np.ndarray) -> Tensor:
    """Each size's class, where the end classes take any beyond them. Takes an array or a tensor."""
    return (size[..., None] >= edges[1:-1]).sum(-1)


@dataclass(frozen=True)
class ClassSteps:
    """An animal moves by whole classes, and keeps its place within the class."""

    matrix: Tensor  # (draw, from, to)
    edges: np.ndarray
    step: float | None  # None: any time asked for is one step

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        powers = self.matrix if self.step is None else _power(self.matrix, time / self.step)
        draw, start = pt.broadcast_arrays(pt.arange(powers.shape[0]), class_of(size, self.edges))
        rows = pt.moveaxis(powers[draw, start], -1, 0)

        # Each move is a bin of no width, and the bins between moves are empty.
        doubled = np.arange(2 * (len(self.edges) - 1))
        moves = (along_nodes(doubled // 2, start) - start) * (self.edges[1] - self.edges[0])
        probability = rows[doubled[:-1] // 2] * along_nodes(1 - doubled[:-1] % 2, start)
        return Increments(moves, probability, pt.zeros_like(moves[0]))


def _power(matrix: Tensor, steps: Tensor) -> Tensor:
    """By repeated squaring, so that the graph does not depend on the number of steps."""
    steps = pt.minimum(steps, MAX_STEPS) + pt.zeros_like(matrix[:, 0, 0])
    whole = pt.floor(steps)[:, None, None]
    part = steps[:, None, None] - whole
    power = (1 - part) * pt.eye(matrix.shape[-1]) + part * matrix
    for bit in range(_DOUBLINGS):
        power = pt.switch(whole // 2**bit % 2, power @ matrix, power)
        matrix = matrix @ matrix
    return power


def entries_of_powers(
    matrix: Tensor, group: Tensor, start: Tensor, end: Tensor, steps: Tensor, most: int
) -> Tensor:
    """For each animal, the entry (start, end) of its group's matrix to the power `steps`.

    Any power is a long one times a short one, so about 2√n products serve every power up to n.
    """
    bits = max(most.bit_length(), 2)
    classes, stride = matrix.shape[-1], 2 ** (bits // 2)
    short, leap = _stacked_powers(matrix.mT, bits // 2)
    long, _ = _stacked_powers(leap.mT, bits - bits // 2)
    short = pt.concatenate([short, leap], axis=1)

    def rows(stack: Tensor, power: Tensor, row: Tensor) -> Tensor:
        return stack.reshape((-1, classes))[group * stack.shape[1] + power * classes + row]

    whole = pt.floor(steps).astype("int64")
    leaving, part = rows(long, whole // stride, start), steps - whole
    fewer, more = ((leaving * rows(short, whole % stride + x, end)).sum(1) for x in (0, 1))
    return (1 - part) * fewer + part * more


def _stacked_powers(matrix: Tensor, doublings: int) -> tuple[Tensor, Tensor]:
    """The first 2^doublings powers from zero, one above the other, and the power after them."""
    stack = pt.concatenate([pt.eye(matrix.shape[-1]) + pt.zeros_like(matrix), matrix], axis=1)
    for _ in range(doublings - 1):
        matrix = matrix @ matrix
        stack = pt.concatenate([stack, stack @ matrix], axis=1)
    return stack, matrix @ matrix


# One season's matrix, by equations 2, 3 and 5 of Punt et al. 1997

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
    """The probability that a normal increment exceeds this one: equation 3a."""
    return pt.erfc((increment - mean) / (sd * np.sqrt(2))) / 2


def gamma_exceeds(increment: Tensor, mean: Tensor, cv: Tensor) -> Tensor:
    """The same for a gamma increment: equation 3b. A mean below zero is no growth."""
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
