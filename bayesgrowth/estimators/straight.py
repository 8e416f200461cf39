"""Sampling a positive parameter along a straight line, where its log would bend the posterior.

This changes the sampler's coordinates only. The prior and the posterior stay as they are.
"""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform

from bayesgrowth.growth.tensor import Tensor
from bayesgrowth.priors import Prior


class Line(NamedTuple):
    """parameter = origin + slope · coordinate, except that within `bend` of zero it curves away."""

    origin: Tensor
    slope: Tensor  # may depend on the parameters that come before
    bend: Tensor

    @property
    def shared(self) -> "Line":
        """One line for all groups."""
        return self._replace(slope=pt.mean(self.slope))


class _Along(Transform):
    """PyMC hands a transform its variable's inputs, of which the last three are the line."""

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


def declare_along(name: str, prior: Prior, line: Line, dims: tuple[str, ...]) -> Tensor:
    """The parameter in the current PyMC model, with a prior whose support is (0, ∞)."""
    law, family = prior.distribution, getattr(pm, prior.family)
    arguments = [pm.Data(f"{name}_prior_{key}", x) for key, x in prior.arguments.items()]

    def logp(value: Tensor, *inputs: Tensor) -> Tensor:
        return pm.logp(family.dist(**dict(zip(prior.arguments, inputs, strict=False))), value)

    def random(*_: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        return law.rvs(size, random_state=rng)

    def median(variable: Tensor, *_: Tensor) -> Tensor:
        return pt.full_like(variable, law.median())

    return pm.CustomDist(
        name, *arguments, *line,
        logp=logp, random=random, support_point=median, transform=_Along(), dims=dims or None,
    )  # fmt: skip
