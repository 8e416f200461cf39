"""Growth in animals that moult at most once in a step, which is usually a year."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.errors import InputError
from bayesgrowth.growth.class_steps import ClassSteps, class_of
from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.moults import Moulting
from bayesgrowth.numerics.tensor import Tensor, fixed_value
from bayesgrowth.options import option

MAX_YEARS = 30


def _whole_steps(time: float, step: float, most: int, rule: str) -> int:
    count = round(time / step)
    if not 1 <= count <= most or abs(time / step - count) > 0.02:
        raise InputError(f"{rule} Leave out {option('step')}.")
    return count


@dataclass(frozen=True)
class OneMoult(Moulting):
    """Growth by at most one moult, from any size, over one step and no other."""

    increment: Callable[[Tensor], Increments]  # of a moult, by size
    moults: Callable[[Tensor], Tensor]  # the probability, by size
    step: float

    def probability(self, size: Tensor, time: Tensor) -> Tensor:
        return self.moults(size) + pt.zeros_like(time)

    def given_moult(self, size: Tensor, time: Tensor) -> Increments:
        rule = "This fit holds for one step, with at most one moult. For more, take matrix powers."
        _whole_steps(fixed_value(time, "step"), self.step, 1, rule)
        return self.increment(size)

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        return self.given_moult(size, time).or_nothing(self.probability(size, time))


@dataclass(frozen=True)
class ClassMoults(Moulting):
    """Growth by at most one moult a year, over whole years, on classes of equal width."""

    matrix: Tensor  # (draw, from, to), for a year, with the animals that do not moult
    moults: Tensor  # (draw, class)
    edges: np.ndarray
    year: float

    def probability(self, size: Tensor, time: Tensor) -> Tensor:
        draw, start = pt.broadcast_arrays(
            pt.arange(self.moults.shape[0]), class_of(size, self.edges)
        )
        return 1 - self._staying(time)[draw, start]

    def given_moult(self, size: Tensor, time: Tensor) -> Increments:
        staying = self._staying(time)[..., None]
        moved = pt.maximum(self._power(time) - staying * np.eye(len(self.edges) - 1), 0)
        moved += 1e-100 * np.eye(len(self.edges) - 1)
        moved /= moved.sum(-1, keepdims=True)
        return ClassSteps(moved, self.edges, None).increments(size, time)

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        return ClassSteps(self._power(time), self.edges, None).increments(size, time)

    def _staying(self, time: Tensor) -> Tensor:
        return (1 - self.moults) ** self._years(time)

    def _power(self, time: Tensor) -> Tensor:
        return yearly_powers(self.matrix, self._years(time))[-1]

    def _years(self, time: Tensor) -> int:
        return whole_years(fixed_value(time, "step"), self.year)


def whole_years(time: float, year: float) -> int:
    """The number of years in a step, which is refused unless that is whole."""
    rule = f"In this model animals moult once a year, so a step is 1 to {MAX_YEARS} whole years."
    return _whole_steps(time, year, MAX_YEARS, rule)


def yearly_powers(matrix: Tensor, years: int) -> list[Tensor]:
    """The matrix's powers from 1 to `years`. Takes an array or a tensor."""
    powers = [matrix]
    while len(powers) < years:
        powers.append(powers[-1] @ matrix)
    return powers
