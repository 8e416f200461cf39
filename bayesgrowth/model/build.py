"""From an estimator, a structure, data and priors to a PyMC model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, Transform

from bayesgrowth.errors import InputError
from bayesgrowth.model.contract import Estimator, Recaptures
from bayesgrowth.model.parameters import REAL, Line, Parameter, Range
from bayesgrowth.model.structure import Structure
from bayesgrowth.model.transforms import Along, Root, Scaled, interval
from bayesgrowth.numerics.tensor import Tensor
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
    sd = values[f"{name}_between"][0]
    if parameter.limits == REAL:
        sd = sd * pm.Data(f"{name}_prior_width", _width(prior))
        return pm.Normal(name, overall, sd, dims=("group", *dims), transform=Scaled(_width(prior)))
    scale = Interval(*(limit if math.isfinite(limit) else None for limit in parameter.limits))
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
    least, most = law.support()
    arguments = {x: pm.Data(f"{name}_prior_{x}", value) for x, value in prior.arguments.items()}
    if line and (least, most) == (lower, upper) == (0, math.inf):
        return _transformed(parameter, prior, [*arguments.values(), *line], Along())
    if (lower, upper) == (least, most) == REAL:
        return family(name, **arguments, dims=dims or None, transform=Scaled(_width(prior)))
    if lower <= least and most <= upper:
        return family(name, **arguments, dims=dims or None)
    if law.cdf(upper) - law.cdf(lower) < 1e-9:
        span = _in_words(parameter.limits)
        raise InputError(f"The prior {name}={prior} rules out every value: it must be {span}.")
    cut = max(lower, least), min(upper, most)
    # As data, so that compiled code serves a tag file that moves them.
    limits = [
        pm.Data(f"{name}_{side}", np.float64(x))
        for side, x in zip(("least", "most"), cut, strict=True)
    ]
    root = parameter.root_above if cut[1] == math.inf else None
    transform = Root(root) if root else interval(cut)
    return _transformed(parameter, prior, [*arguments.values(), *limits], transform)


def _transformed(
    parameter: Parameter, prior: Prior, inputs: list[Tensor], transform: Transform
) -> Tensor:
    """`inputs` are the prior's arguments, and then what the transform needs."""
    law, family = prior.distribution, getattr(pm, prior.family)
    chances = law.cdf(parameter.limits)

    def logp(value: Tensor, *inputs: Tensor) -> Tensor:
        return pm.logp(family.dist(**dict(zip(prior.arguments, inputs, strict=False))), value)

    def random(*_: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        return law.ppf(rng.uniform(*chances, size=size))

    def median(variable: Tensor, *_: Tensor) -> Tensor:
        return pt.full_like(variable, law.ppf(chances.mean()))

    return pm.CustomDist(
        parameter.name, *inputs, logp=logp, random=random, support_point=median,
        transform=transform, dims=parameter.dims or None,
    )  # fmt: skip


def _width(prior: Prior) -> float:
    """The sd of a normal prior, and the like for one that has no variance."""
    return float(np.diff(prior.distribution.ppf([0.158655, 0.841345]))[0] / 2)


def _in_words(limits: Range) -> str:
    sides = zip(("above", "below"), limits, strict=True)
    return " and ".join(f"{side} {limit:.4g}" for side, limit in sides if math.isfinite(limit))
