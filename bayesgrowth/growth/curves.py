"""Mean increments on Schnute's family of curves, and on a spline of the growth rate.

On a Schnute curve, lᵇ follows von Bertalanffy's equation. b = 1 is von Bertalanffy growth itself,
and the limit b → 0 is Gompertz growth, in which log l follows it.
"""

import numpy as np
import pytensor.tensor as pt
from numpy import ndarray

from bayesgrowth.growth.bertalanffy import increment
from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import Tensor

LEAST_REMAINDER = 0.01  # of e^(−k), down to which Francis's increments are exact
_TINY = 1e-9


def schnute(size: Tensor, time: Tensor, k: Tensor, linf: Tensor, b: Tensor) -> Tensor:
    """l₂ᵇ = l₁ᵇ + (L∞ᵇ − l₁ᵇ)(1 − e^(−kΔt))"""
    start, end = _straightened(size / linf, b), 0
    return linf * _curved(start + increment(start, time, k, end), b) - size


def through_two_points(
    size: Tensor, sizes: tuple[float, float], grown: tuple, b: Tensor, time: Tensor = None
) -> Tensor:
    """The curve on which animals of the two `sizes` grow by `grown` in one step, or unit of `time`.

    After a step, lᵇ is linear in what it was before. It is written without L∞, which does not
    exist when large animals grow as fast as small ones.
    """
    (alpha, beta), (g_alpha, g_beta) = sizes, grown
    x, x_beta = _straightened(size / alpha, b), _straightened(beta / alpha, b)  # x is 0 at α
    gain_alpha = _straightened(1 + g_alpha / alpha, b)
    gain_beta = _straightened((beta + g_beta) / alpha, b) - x_beta
    slope = (gain_beta - gain_alpha) / x_beta  # e^(−k) − 1
    gain = gain_alpha + slope * x
    if time is not None:
        # No curve has a slope below −1. Letting k rise on smoothly spares the sampler a wall.
        least, slope = LEAST_REMAINDER - 1, _nonzero(slope)
        k = -pt.log1p(pt.maximum(slope, least)) + pt.maximum(least - slope, 0) / LEAST_REMAINDER
        gain *= pt.expm1(-k * time) / slope
    return alpha * _curved(x + gain, b) - size


def _straightened(ratio: Tensor, b: Tensor) -> Tensor:
    """(ratioᵇ − 1)/b, the scale on which growth is von Bertalanffy."""
    if _is(b, 1):
        return ratio - 1
    log = pt.log(pt.maximum(ratio, _TINY))
    return log if _is(b, 0) else pt.expm1(_nonzero(b) * log) / _nonzero(b)


def _curved(x: Tensor, b: Tensor) -> Tensor:
    """The inverse of `_straightened`. A curve with no asymptote can run away, so it is capped."""
    if _is(b, 1):
        return x + 1
    log = x if _is(b, 0) else pt.log1p(pt.maximum(_nonzero(b) * x, _TINY - 1)) / _nonzero(b)
    return pt.exp(pt.minimum(log, -np.log(_TINY)))


def _is(b: Tensor, number: int) -> bool:
    return isinstance(b, int) and b == number


def _nonzero(x: Tensor) -> Tensor:
    return pt.switch(pt.abs(x) < _TINY, _TINY, x)


class RateSpline:
    """Growth from each `size` on, along a curve whose rate r is a linear spline in size.

    Within a piece of the spline the rate changes exponentially with time, so all is in closed form.
    The `rates` are above zero, and have the knots on their last axis.
    """

    def __init__(self, knots: ndarray, rates: Tensor, size: Tensor) -> None:
        rates = pt.moveaxis(pt.atleast_Nd(rates, n=size.ndim + 1), -1, 0)
        lower, upper = along_nodes(knots[:-1], size), along_nodes(knots[1:], size)
        self.at_start, self.slopes = rates[:-1], (rates[1:] - rates[:-1]) / (upper - lower)
        crossing = _time(upper - lower, rates[:-1], rates[1:])
        self.ages = pt.concatenate([0 * crossing[:1], crossing]).cumsum(0)  # from the first knot

        size = pt.minimum(pt.maximum(size, knots[0]), (knots[-2] + knots[-1]) / 2)
        self.is_own = (lower <= size) & (size < upper)
        self.piece = (upper <= size).sum(0)
        behind, at_start = size - self._own(lower), self._own(self.at_start)
        self.rate = at_start + self._own(self.slopes) * behind
        self.age = self._own(self.ages) + _time(behind, at_start, self.rate)

    def _own(self, by_piece: Tensor) -> Tensor:
        return pt.take_along_axis(by_piece, self.piece[None], 0)[0]

    def grow(self, time: Tensor, slowing: Tensor) -> tuple[Tensor, Tensor]:
        """∫ r(l(s)) exp(−slowing s) ds up to `time`, where l′ = r(l); and its integrand then."""
        reached = pt.clip(self.ages - self.age, 0, time)  # when it is at each knot
        entered, spent = reached[:-1], reached[1:] - reached[:-1]
        change = self.slopes - slowing + 1e-30  # never quite zero
        on_entry = pt.switch(self.is_own, self.rate, self.at_start) * pt.exp(-slowing * entered)
        gained = on_entry * pt.expm1(change * spent)
        return (gained / change).sum(0), self.rate + gained.sum(0)


def _time(distance: Tensor, first_rate: Tensor, last_rate: Tensor) -> Tensor:
    rise = last_rate / first_rate - 1
    rise = pt.switch(pt.abs(rise) < 1e-7, 1e-7, rise)
    return distance / first_rate * pt.log1p(rise) / rise
