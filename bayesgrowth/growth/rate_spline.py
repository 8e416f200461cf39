"""Growth along a curve whose rate r is a linear spline in size.

Within a piece of the spline the rate changes exponentially with time, so all is in closed form.
"""

import pytensor.tensor as pt
from numpy import ndarray

from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import Tensor


class RateSpline:
    """From each `size` on. The `rates` are above zero, and have the knots on their last axis."""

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
