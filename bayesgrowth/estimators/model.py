"""From an estimator, a structure, data and priors to a PyMC model."""

import math
from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, Transform

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.base import Estimator, Recaptures
from bayesgrowth.estimators.parameters import REAL, Parameter, Range
from bayesgrowth.estimators.straight import Line, declare_along
from bayesgrowth.estimators.structure import Structure
from bayesgrowth.growth.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags
from bayesgrowth.tags.table import MEASURED

LIKELIHOOD = "animals"  # the potential that holds each row's log density
INTERNAL = "__"  # ends the name of a variable that only the sampler needs


def build(
    estimator: Estimator, structure: Structure, tags: Tags, priors: Mapping[str, Prior]
) -> pm.Model:
    coords = {"animal": np.arange(len(tags))} | structure.coords | estimator.coords
    narrowed = estimator.limits(tags, priors)
    with pm.Model(coords=coords) as model:
        values: dict[str, Tensor] = {}
        spreads = {f"{name}_between" for name in structure.pooled}
        for each in sorted(structure.parameters(estimator), key=lambda x: x.name not in spreads):
            each = each._replace(limits=narrowed.get(each.name, each.limits))
            line = estimator.line(each.name, values, tags)
            values[each.name] = _by_group(each, priors[each.name], structure, values, line)

        # As data, not constants, so that compiled code is reused for another tag file.
        release, recapture, time = (pm.Data(x, tags.table[x], dims="animal") for x in MEASURED)
        index = structure.group_index(tags)
        group = pm.Data("group_index", index, dims="animal")
        seen = Recaptures(tags, release, recapture, time, group, index)
        given = {name: pm.Data(name, x) for name, x in structure.conditions(tags).items()}
        time = structure.growth_time(seen.own(values), time, tags.time_unit, given)
        seen = Recaptures(tags, release, recapture, time, group, index)
        pm.Potential(LIKELIHOOD, estimator.likelihood(values, seen), dims="animal")
    return model


def carrier(name: str, structure: Structure) -> str:
    """The variable to which the prior of the parameter `name` applies."""
    return f"{name}_overall" if name in structure.pooled else name


def _by_group(
    parameter: Parameter,
    prior: Prior,
    structure: Structure,
    values: Mapping[str, Tensor],
    line: Line | None,
) -> Tensor:
    """The parameter with a leading axis of groups, which has one entry if they share it."""
    name, dims = parameter.name, parameter.dims
    if name not in (structure.differ or ()) or prior.fixed is not None:
        return declare(parameter, prior, line and line.shared)[None]
    if name not in structure.pooled:
        return declare(parameter._replace(dims=("group", *dims)), prior, line)

    # Groups are normal on the scale on which the parameter is unbounded.
    overall = declare(parameter._replace(name=carrier(name, structure)), prior)
    lower, upper = (limit if math.isfinite(limit) else None for limit in parameter.limits)
    sd = values[f"{name}_between"][0]
    if lower is None and upper is None:
        sd = sd * pm.Data(f"{name}_prior_width", _width(prior))
        return pm.Normal(name, overall, sd, dims=("group", *dims), transform=_Scaled(prior))
    scale = Interval(lower, upper)
    free = pm.Normal(name + INTERNAL, scale.forward(overall), sd, dims=("group", *dims))
    return pm.Deterministic(name, scale.backward(free), dims=("group", *dims))


def declare(parameter: Parameter, prior: Prior, line: Line | None = None) -> Tensor:
    """The parameter in the current PyMC model, with its prior cut to its limits."""
    name, dims, (lower, upper) = parameter.name, parameter.dims, parameter.limits
    shape = tuple(len(pm.modelcontext(None).coords[dim]) for dim in dims)
    if prior.fixed is not None:
        if not (lower < prior.fixed < upper or (prior.fixed == 0 and parameter.may_be_zero)):
            span = _in_words(parameter.limits)
            raise InputError(f"{name} cannot be fixed at {prior.fixed:g}: it must be {span}.")
        return pt.constant(np.full(shape, prior.fixed), name=name, dtype="float64")

    law, family = prior.distribution, getattr(pm, prior.family)
    if line and law.support() == (lower, upper) == (0, math.inf):
        return declare_along(name, prior, line, dims)
    arguments = {
        argument: pm.Data(f"{name}_prior_{argument}", value)
        for argument, value in prior.arguments.items()
    } | {"dims": dims or None}
    least, most = law.support()
    if (lower, upper) == (least, most) == REAL:
        return family(name, **arguments, transform=_Scaled(prior))
    if lower <= least and most <= upper:
        return family(name, **arguments)
    if law.cdf(upper) - law.cdf(lower) < 1e-9:
        span = _in_words(parameter.limits)
        raise InputError(f"The prior {name}={prior} rules out every value: it must be {span}.")
    lower, upper = max(lower, least), min(upper, most)
    cut = Interval(*(limit if math.isfinite(limit) else None for limit in (lower, upper)))
    if parameter.root_above and upper == math.inf:
        cut = _Root(lower, parameter.root_above)
    median = law.ppf((law.cdf(lower) + law.cdf(upper)) / 2)
    return family(name, **arguments, default_transform=cut, initval=np.full(shape, median))


class _Root(Transform):
    """value = lower + scale · softplus(u)². Two CVs that share one variance make an L in logs."""

    name, ndim_supp = "root", 0

    def __init__(self, lower: float, scale: float) -> None:
        self.lower, self.scale = np.float64(lower), np.float64(scale)

    def forward(self, value: Tensor, *_: Tensor) -> Tensor:
        return pt.log(pt.expm1(pt.sqrt((value - self.lower) / self.scale)))

    def backward(self, value: Tensor, *_: Tensor) -> Tensor:
        return self.lower + self.scale * pt.sqr(pt.softplus(value))

    def log_jac_det(self, value: Tensor, *_: Tensor) -> Tensor:
        return pt.log(2 * self.scale * pt.softplus(value)) - pt.softplus(-value)


class _Scaled(Transform):
    """An unbounded parameter is sampled on the scale of its prior, whatever its unit."""

    name, ndim_supp = "scaled", 0

    def __init__(self, prior: Prior) -> None:
        # Rounded, since it is compiled in, and so most tag files can share the code.
        self.scale = np.float64(10) ** math.floor(math.log10(_width(prior)) + 0.4)

    def forward(self, value: Tensor, *_: Tensor) -> Tensor:
        return value / self.scale

    def backward(self, value: Tensor, *_: Tensor) -> Tensor:
        return value * self.scale

    def log_jac_det(self, value: Tensor, *_: Tensor) -> Tensor:
        return np.log(self.scale) + pt.zeros_like(value)


def _width(prior: Prior) -> float:
    """The sd of a normal prior, and the like for one that has no variance."""
    return float(np.diff(prior.distribution.ppf([0.158655, 0.841345]))[0] / 2)


def _in_words(limits: Range) -> str:
    sides = zip(("above", "below"), limits, strict=True)
    return " and ".join(f"{side} {limit:.4g}" for side, limit in sides if math.isfinite(limit))
