"""Growth by moults: an animal either stays as it is, or moults once or more."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.skewed import Skewed
from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import Tensor

MAX_MOULTS = 30  # in one step; an animal that has made so many makes no more
_REACH = 4.8  # in normal scores
# Zero is a border twice, which makes a bin for the animals that do not moult.
_LOSSES, _GAINS = np.linspace(1, 0, 25) ** 2, np.linspace(0, 1, 113) ** 2
_UNMOULTED = np.arange(len(_LOSSES) + len(_GAINS) - 1) == len(_LOSSES) - 1


class Moults(NamedTuple):
    """For one moult, two moults and so on, along the first axis."""

    probability: Tensor
    increment: Skewed  # of all these moults together


class Moulting(ABC):
    """Growth in which the probability of moulting is apart from the increment that follows."""

    @abstractmethod
    def probability(self, size: Tensor, time: Tensor) -> Tensor:
        """Of at least one moult."""

    @abstractmethod
    def given_moult(self, size: Tensor, time: Tensor) -> Increments: ...

    @abstractmethod
    def increments(self, size: Tensor, time: Tensor) -> Increments: ...


class MoultingGrowth(Moulting):
    """With any number of moults."""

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
