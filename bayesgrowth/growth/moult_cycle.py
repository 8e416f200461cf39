"""Animals that moult at the end of each intermoult period.

Each period is lognormal, drawn afresh around a mean that depends on the animal's size. Growth
starts part-way through a period, and more often in a long one. If T is that first period, with mean
g, and W is the time from the first moult to the nth, then the nth comes after t with probability

    (E[max(W + T − t, 0)] − E[max(W − t, 0)]) / g.

Sums of periods are taken as lognormal, with the right mean and variance given the animal's growth.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.growth.moults import MAX_MOULTS, MoultingGrowth, Moults, geometric_sum
from bayesgrowth.growth.skewed import Cumulants, ShiftedLognormal
from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import Tensor


class MoultSequence(NamedTuple):
    """n moults in a row, and two waits: from the first moult to the nth, and to the one after.

    The waits lie on the first axis of the last three fields.
    """

    increment: ShiftedLognormal
    log_wait: Tensor  # of its mean, if the increment is the mean
    slope: Tensor  # of `log_wait` against the increment
    squared_cv: Tensor

    def probability(self, growth: Tensor, time: Tensor, period: Tensor, cv: Tensor) -> Tensor:
        """The probability of just n moults within `time`, given that they add up to `growth`."""
        shift = pt.clip(self.slope * (growth - self.increment.mean), -50, 50)  # or it may overflow
        wait = pt.exp(self.log_wait + shift)
        added = along_nodes(np.array([0.0, 1.0]), wait) * period  # without T, and with it
        variance = self.squared_cv * wait**2 + (cv * added) ** 2
        excess = _excess(wait + added, variance / (wait + added) ** 2, time)
        signs = np.array([[1.0, -1.0], [-1.0, 1.0]]).reshape(2, 2, *[1] * (wait.ndim - 1))
        return pt.maximum((signs * excess).sum((0, 1)), 0) / period


def no_moult(time: Tensor, period: Tensor, cv: Tensor) -> Tensor:
    """The probability of no moult within `time`, which is 1 − time / period at a `cv` of 0."""
    return _excess(period, cv**2, time) / period


@dataclass(frozen=True)
class MoultCycle(MoultingGrowth):
    """Growth by moults, with lognormal periods between them."""

    period: Callable[[Tensor], Tensor]  # the mean, from the size
    period_slope: Tensor  # of its log against size
    period_cv: Tensor
    increment: Callable[[Tensor], Cumulants]  # of one moult, from the size before it

    def moults(self, size: Tensor, time: Tensor) -> Moults:
        period = self.period(size)
        possible = self._possible(size, time)
        # Most steps hold far fewer moults than the limit, and what follows is the costly part.
        count = pt.maximum(possible.sum(0).max(), 1)
        increment, *waits = self.sequence(size, count)

        growth, weights = increment.nodes()
        sequence = MoultSequence(increment, *(x[:, None] for x in waits))
        probabilities = sequence.probability(growth, time, period, self.period_cv)
        weights = weights * (possible[:count] * probabilities + 1e-100)
        sums = [(weights * growth**power).sum(0) for power in range(4)]
        # The first moult's probability is exact. Those who pass the limit count in the last place.
        probability = 1 - no_moult(time, period, self.period_cv)
        missing = pt.maximum(probability - sums[0].sum(0), 0) * possible[-1]
        shares = pt.inc_subtensor(sums[0][-1], missing)
        return Moults(
            probability * shares / shares.sum(0),
            ShiftedLognormal.matching(Cumulants.from_sums(sums)),
        )

    def _possible(self, size: Tensor, time: Tensor) -> Tensor:
        """Whether each moult could come within `time`, on a new axis.

        If increments rise with size, the path runs away and its far waits mean nothing. So the
        first moult that is out of reach rules out all later ones.
        """
        every = self.sequence(size, MAX_MOULTS)
        soonest = every.log_wait[0] - 5 * pt.sqrt(pt.log1p(every.squared_cv[0]))
        too_late = (pt.exp(soonest) >= time).astype("int64")
        return pt.eq(too_late.cumsum(0), 0)

    def sequence(self, size: Tensor, count: Tensor, error: Tensor = 0) -> MoultSequence:
        """1 to `count` moults in a row, on a new axis. `error` is a variance added to their sum.

        Each animal strays a little from the mean path, so its effects on what follows are linear.
        """
        # A geometric series comes close to the path, and the increments along it come closer.
        first = self.increment(size).mean
        ratio = pt.clip(self.increment(size + first).mean / first, 0.2, 2)
        earlier = along_nodes(np.arange(MAX_MOULTS, dtype=float), ratio)[:count]
        one = self.increment(size + first * geometric_sum(pt.log(ratio), earlier))
        growth = one.mean.cumsum(0)
        # If large animals gain less, a lead in size shrinks just as the increments do.
        kept = one.mean / first
        variance = kept**2 * (one.variance / kept**2).cumsum(0)
        fanning = 6 * (ratio - 1) * one.variance / first * (variance - one.variance)
        third = kept**3 * ((one.third + fanning) / kept**3).cumsum(0)

        # The period after each moult, and the sum of these periods.
        slope = self.period_slope
        period = self.period(size + growth) * pt.exp(pt.minimum(slope**2 * variance / 2, 5))
        gain = slope * period  # in the period, for each unit of size
        shared = gain * variance  # the period's covariance with the growth
        covariance = kept * (shared / kept).cumsum(0)  # that of the sum
        own = self.period_cv**2 * (period**2 + gain * shared) + gain * (2 * covariance - shared)

        # The wait for the nth moult lacks the last period. That for the first is next to nothing.
        lacking = along_nodes(np.array([1 - 1e-9, 0]), growth)
        wait = period.cumsum(0) - lacking * period
        variance += error
        slope = (covariance - lacking * shared) / (wait * variance)
        explained = pt.minimum(slope**2 * variance, 10)
        squared_cv = ((own.cumsum(0) - lacking * own) / wait**2 - explained) / (1 + explained)
        increment = ShiftedLognormal.matching(Cumulants(growth, variance, third))
        return MoultSequence(
            increment, pt.log(wait) - explained / 2, slope, pt.maximum(squared_cv, 1e-6)
        )


def _excess(mean: Tensor, squared_cv: Tensor, time: Tensor) -> Tensor:
    """E[max(W − time, 0)] for a lognormal W."""
    log_sd = pt.sqrt(pt.log1p(squared_cv))
    z = pt.log((time + 1e-30) / mean) / log_sd + log_sd / 2
    return (mean * pt.erfc((z - log_sd) / np.sqrt(2)) - time * pt.erfc(z / np.sqrt(2))) / 2
