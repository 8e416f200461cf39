"""Gear that recaptures large animals more readily, and so favours the fast growers."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.growth.both_vary import BothVary, Expected
from bayesgrowth.model.contract import Values
from bayesgrowth.model.parameters import Parameter, Typical
from bayesgrowth.numerics.guesses import some_time
from bayesgrowth.numerics.interpolation import interpolate, stencil
from bayesgrowth.numerics.quadrature import normalise, spread_bins
from bayesgrowth.numerics.tensor import Tensor, softplus

SELECTIVITY = (
    Parameter(
        "selectivity_50",
        "size at which the gear recaptures half as readily as at most",
        Typical("large size", 0.3, 0.7),
        "size",
        shapes_growth=False,
    ),
    Parameter(
        "selectivity_range",
        "sizes from 50% to 95% selectivity",
        Typical("large size", 0.6, 0.2),
        "size",
        shapes_growth=False,
    ),
)
_SIZES, _TIMES = 16, 12
_CROWDING = 15  # times are evenly spaced in log(1 + this × time ÷ the longest)


def log_selectivity(values: Values, size: Tensor) -> Tensor:
    return -softplus(np.log(19) * (values["selectivity_50"] - size) / values["selectivity_range"])


class Advantage(NamedTuple):
    """log E[selectivity at recapture ÷ that at release], tabulated by group, time and size."""

    table: Tensor
    longest: Tensor

    @classmethod
    def tabulate(
        cls, law: BothVary, values: Values, smallest: Tensor, largest: Tensor, longest: Tensor
    ) -> "Advantage":
        spans = np.linspace(0, np.log1p(_CROWDING), _TIMES)[:, None, None]
        time = some_time(longest * np.expm1(spans) / _CROWDING, law.k.mean)
        size = smallest + (largest - smallest) * np.linspace(0, 1, _SIZES)[None, :, None]
        expected = law.expect(size, time)
        _, nodes, log_widths = spread_bins(0, 1, 13, 7, like=expected.increment)
        fixed = Expected(*map(disconnected_grad, expected))
        grown, log_density = law.increment_at(nodes, size, time, fixed)
        gain = log_selectivity(values, size + grown) - log_selectivity(values, size)
        weights, _ = normalise(log_density + log_widths)
        return cls(pt.log((weights * pt.exp(gain)).sum(0)).transpose(2, 0, 1), longest)

    def at(self, group: Tensor, place: Tensor, time: Tensor) -> Tensor:
        """`place` runs from 0 at the smallest size to 1 at the largest."""
        span = pt.log1p(_CROWDING * time / self.longest) / np.log1p(_CROWDING)
        table, position = self.table.ravel(), place * (_SIZES - 1)
        return sum(
            weight * interpolate(table, position, _SIZES, (group * _TIMES + row) * _SIZES)
            for row, weight in stencil(span * (_TIMES - 1), _TIMES)
        )
