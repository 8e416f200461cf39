"""Animals that may moult once at each of a series of turns, such as the start of each season."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.errors import InputError
from bayesgrowth.growth.moults import MAX_MOULTS, MoultingGrowth, Moults
from bayesgrowth.growth.skewed import Cumulants, Skewed
from bayesgrowth.numerics.tensor import Tensor, fixed_value

MAX_TURNS = 200
# From the size: the probability of a moult, and its increment.
Turn = Callable[[Tensor], tuple[Tensor, Cumulants]]


@dataclass(frozen=True)
class MoultTurns(MoultingGrowth):
    """Animals are gathered by their number of moults, and each set is followed by three moments."""

    turns: Callable[[float], list[Turn]]  # those within a step of this length; at least one

    def moults(self, size: Tensor, time: Tensor) -> Moults:
        first, *others = self.turns(fixed_value(time, "step"))
        if len(others) >= MAX_TURNS:
            raise InputError(f"This step holds over {MAX_TURNS} turns to moult. Shorten it.")
        probability, increment = first(size)
        probability, *increment = pt.broadcast_arrays(probability, *increment, size)[:4]
        unmoulted = 1 - probability
        moults = Moults(
            probability[None], Skewed.matching(Cumulants(*(x[None] for x in increment)))
        )

        for turn in others:
            probability, increment = turn(size)
            newly = [(unmoulted * probability + 1e-100) * x for x in increment.powers()]
            unmoulted = unmoulted * (1 - probability)

            grown, weights = moults.increment.nodes()
            probability, (mean, variance, third) = turn(size + grown)
            weights = weights * moults.probability
            staying = [(weights * (1 - probability) * grown**power).sum(0) for power in range(4)]
            after = Cumulants(grown + mean, variance, third).powers()
            moving = [(weights * probability * x).sum(0) for x in after]
            sums = [_gathered(*each) for each in zip(newly, staying, moving, strict=True)]
            moults = Moults(sums[0], Skewed.matching(Cumulants.from_sums(sums)))
        return moults


def _gathered(newly: Tensor, staying: Tensor, moving: Tensor) -> Tensor:
    """A sum for each number of moults, after a turn that moves some animals up by one."""
    sums = pt.inc_subtensor(pt.concatenate([newly[None], moving])[:-1], staying)
    return pt.inc_subtensor(sums[:MAX_MOULTS][-1], sums[MAX_MOULTS:].sum(0))


def moult_counts(probability: Tensor, turns: Tensor, most: int) -> Tensor:
    """(animal, 0 to `most` moults), from each animal's `probability` and `turns` (animal, season).

    The distribution of a sum of binomials, by inverting its characteristic function.
    """
    points = most + 1 + most % 2  # odd, so that the function is never zero
    angle = 2 * np.pi * np.arange(points) / points
    probability, turns = probability[..., None], turns[..., None]
    real, imaginary = 1 - probability + probability * np.cos(angle), probability * np.sin(angle)
    modulus = pt.exp((turns * pt.log(real**2 + imaginary**2) / 2).sum(1))
    phase = (turns * pt.arctan2(imaginary, real)).sum(1)
    wave = np.outer(angle, np.arange(most + 1))
    found = (modulus * pt.cos(phase)) @ np.cos(wave) + (modulus * pt.sin(phase)) @ np.sin(wave)
    return pt.maximum(found / points, 1e-12)  # below that is rounding
