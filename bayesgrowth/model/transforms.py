"""The coordinates in which NUTS samples a population's parameters.

They change how fast it mixes. The prior and the posterior stay as they are. PyMC hands a transform
its variable's inputs, whose last ones are here its limits or its `Line`.
"""

import math

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, Transform

from bayesgrowth.model.parameters import Range
from bayesgrowth.numerics.tensor import Tensor


def interval(limits: Range) -> Transform:
    """For a variable whose last two inputs are its limits."""
    has_lower, has_upper = map(math.isfinite, limits)
    return Interval(
        bounds_fn=lambda *inputs: (
            inputs[-2] if has_lower else None,
            inputs[-1] if has_upper else None,
        )
    )


class Root(Transform):
    """value = lower + scale · softplus(u)². Two CVs that share one variance make an L in logs."""

    name, ndim_supp = "root", 0

    def __init__(self, scale: float) -> None:
        self.scale = np.float64(scale)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(pt.expm1(pt.sqrt((value - inputs[-2]) / self.scale)))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return inputs[-2] + self.scale * pt.sqr(pt.softplus(value))

    def log_jac_det(self, value: Tensor, *_: Tensor) -> Tensor:
        return pt.log(2 * self.scale * pt.softplus(value)) - pt.softplus(-value)


class Scaled(Transform):
    """An unbounded parameter is sampled on the scale of its prior, whatever its unit."""

    name, ndim_supp = "scaled", 0

    def __init__(self, width: float) -> None:
        # Rounded, since it is part of the graph, which most tag files can then share.
        self.scale = np.float64(10) ** math.floor(math.log10(width) + 0.4)

    def forward(self, value: Tensor, *_: Tensor) -> Tensor:
        return value / self.scale

    def backward(self, value: Tensor, *_: Tensor) -> Tensor:
        return value * self.scale

    def log_jac_det(self, value: Tensor, *_: Tensor) -> Tensor:
        return np.log(self.scale) + pt.zeros_like(value)


class Along(Transform):
    """Along a `Line`."""

    name, ndim_supp = "straight", 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        origin, slope, bend = inputs[-3:]
        return (value + bend * pt.log1mexp(-value / bend) - origin) / slope

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        origin, slope, bend = inputs[-3:]
        return bend * pt.softplus((origin + slope * value) / bend)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        origin, slope, bend = inputs[-3:]
        return pt.log(slope) - pt.softplus(-(origin + slope * value) / bend)


class Standardised(Transform):
    """For a variable whose last two inputs are a centre and a scale, such as its mean and sd."""

    name, ndim_supp = "standardised", 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (value - inputs[-2]) / inputs[-1]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return inputs[-2] + inputs[-1] * value

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(inputs[-1]) + pt.zeros_like(value)
