"""Growth by moults: an animal either stays as it is, or moults once or more."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.errors import InputError
from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.skewed import Cumulants, ShiftedLognormal
from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import Tensor, fixed_value

MAX_MOULTS = 30  # in one step; an animal that has made so many makes no more
_REACH = 4.8  # in normal scores
# Zero is a border twice, which makes a bin for the animals that do not moult.
_LOSSES, _GAINS = np.linspace(1, 0, 25) ** 2, np.linspace(0, 1, 113) ** 2
_UNMOULTED = np.arange(len(_LOSSES) + len(_GAINS) - 1) == len(_LOSSES) - 1


class Moults(NamedTuple):
    """The probability and the growth of one moult, two moults and so on, along the first axis."""

    probability: Tensor
    increment: ShiftedLognormal  # of all these moults together


class Moulting(ABC):
    """Growth in which the probability of moulting is apart from the increment that follows."""

    @abstractmethod
    def probability(self, size: Tensor, time: Tensor) -> Tensor:
        """The probability of at least one moult."""

    @abstractmethod
    def given_moult(self, size: Tensor, time: Tensor) -> Increments:
        """The growth of the animals that moult at least once."""

    @abstractmethod
    def increments(self, size: Tensor, time: Tensor) -> Increments:
        """The growth of all the animals."""


class MoultingGrowth(Moulting):
    """Growth by any number of moults in a step."""

    @abstractmethod
    def moults(self, size: Tensor, time: Tensor) -> Moults:
        """What becomes of the animals of this size that moult within `time`."""

    def probability(self, size: Tensor, time: Tensor) -> Tensor:
        return _total(self.moults(size, time))

    def given_moult(self, size: Tensor, time: Tensor) -> Increments:
        moults = self.moults(size, time)
        # Within a class, the sizes that moult more often count for more.
        return Increments(*_histogram(moults), pt.log(_total(moults) + 1e-300))

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        moults = self.moults(size, time)
        (borders, given), moulted = _histogram(moults), _total(moults)
        probability = moulted * given + (1 - moulted) * along_nodes(_UNMOULTED, moulted)
        return Increments(borders, probability, pt.zeros_like(moulted))


@dataclass(frozen=True)
class GivenMoult:
    """The growth of the animals that moult at least once."""

    growth: Moulting

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        return self.growth.given_moult(size, time)


def _total(moults: Moults) -> Tensor:
    return pt.minimum(moults.probability.sum(0), 1)


def _histogram(moults: Moults) -> tuple[Tensor, Tensor]:
    """The borders and probabilities of the increment, given a moult."""
    share = (moults.probability + 1e-300) / (moults.probability + 1e-300).sum(0)
    least, most = (pt.switch(share > 1e-6, moults.increment.at(z), 0) for z in (-_REACH, _REACH))
    least, most = pt.minimum(least.min(0), 0), pt.maximum(most.max(0), 0)
    borders = pt.concatenate(
        [least * along_nodes(_LOSSES, least), most * along_nodes(_GAINS, most)]
    )
    below = (share * moults.increment.cdf(borders[:, None])).sum(1)
    return borders, (below[1:] - below[:-1]) / (below[-1] - below[0])


def geometric_sum(log_ratio: Tensor, count: Tensor) -> Tensor:
    """1 + r + r² + ..., to `count` terms."""
    log_ratio = pt.switch(abs(log_ratio) < 1e-9, 1e-9, log_ratio)
    return pt.expm1(count * log_ratio) / pt.expm1(log_ratio)


_MOST_OPPORTUNITIES = 200
# From the size: the probability of a moult, and its increment.
Opportunity = Callable[[Tensor], tuple[Tensor, Cumulants]]


def refuse_too_many(count: int) -> None:
    """Raise `InputError` for a step with more opportunities to moult than can be followed."""
    if count > _MOST_OPPORTUNITIES:
        raise InputError(
            f"This step holds over {_MOST_OPPORTUNITIES} opportunities to moult. Shorten it."
        )


@dataclass(frozen=True)
class MoultOpportunities(MoultingGrowth):
    """Animals that may moult once at each opportunity, such as the start of each season.

    They are gathered by their number of moults, and each set is followed by three moments.
    """

    opportunities: Callable[[float], list[Opportunity]]  # in a step of this length; 1 or more

    def moults(self, size: Tensor, time: Tensor) -> Moults:
        first, *others = self.opportunities(fixed_value(time, "step"))
        refuse_too_many(1 + len(others))
        probability, increment = first(size)
        probability, *increment = pt.broadcast_arrays(probability, *increment, size)[:4]
        unmoulted = 1 - probability
        moults = Moults(
            probability[None], ShiftedLognormal.matching(Cumulants(*(x[None] for x in increment)))
        )

        for opportunity in others:
            probability, increment = opportunity(size)
            newly = [(unmoulted * probability + 1e-100) * x for x in increment.powers()]
            unmoulted = unmoulted * (1 - probability)

            grown, weights = moults.increment.nodes()
            probability, (mean, variance, third) = opportunity(size + grown)
            weights = weights * moults.probability
            staying = [(weights * (1 - probability) * grown**power).sum(0) for power in range(4)]
            after = Cumulants(grown + mean, variance, third).powers()
            moving = [(weights * probability * x).sum(0) for x in after]
            sums = [_gathered(*each) for each in zip(newly, staying, moving, strict=True)]
            moults = Moults(sums[0], ShiftedLognormal.matching(Cumulants.from_sums(sums)))
        return moults


def _gathered(newly: Tensor, staying: Tensor, moving: Tensor) -> Tensor:
    """A sum for each number of moults, after an opportunity that moves some animals up by one."""
    sums = pt.inc_subtensor(pt.concatenate([newly[None], moving])[:-1], staying)
    return pt.inc_subtensor(sums[:MAX_MOULTS][-1], sums[MAX_MOULTS:].sum(0))


def moult_counts(probability: Tensor, opportunities: Tensor, most: int) -> Tensor:
    """The probabilities (animal, 0 to `most` moults) of each number of moults.

    `probability` and `opportunities` are (animal, season). This is the distribution of a sum of
    binomials, found by inverting its characteristic function.
    """
    points = most + 1 + most % 2  # odd, so that the function is never zero
    angle = 2 * np.pi * np.arange(points) / points
    probability, opportunities = probability[..., None], opportunities[..., None]
    real, imaginary = 1 - probability + probability * np.cos(angle), probability * np.sin(angle)
    modulus = pt.exp((opportunities * pt.log(real**2 + imaginary**2) / 2).sum(1))
    phase = (opportunities * pt.arctan2(imaginary, real)).sum(1)
    wave = np.outer(angle, np.arange(most + 1))
    found = (modulus * pt.cos(phase)) @ np.cos(wave) + (modulus * pt.sin(phase)) @ np.sin(wave)
    return pt.maximum(found / points, 1e-12)  # below that is rounding
