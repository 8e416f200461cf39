"""Parameters as variables of a PyMC model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, Transform

from bayesgrowth.errors import InputError
from bayesgrowth.model.generative import custom_variable
from bayesgrowth.model.parameters import REAL, Line, Parameter, Range
from bayesgrowth.model.recaptures import GENERATIVE, stored
from bayesgrowth.model.structure import Structure
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

INTERNAL = "__"  # ends the name of a variable that only the sampler needs


def declare_all(
    parameters: tuple[Parameter, ...], priors: Mapping[str, Prior], structure: Structure, tags: Tags
) -> Values:
    """Declare the parameters. Each has a leading axis of groups, of length 1 if they share it."""
    p, spreads = Values(), {f"{name}_between" for name in structure.pooled}
    for each in sorted(parameters, key=lambda x: x.name not in spreads):
        name, prior, line = each.name, priors[each.name], each.line and each.line(p, tags)
        if (
            each.deviations
            and GENERATIVE.get()
            and prior.fixed is None
            and name not in structure.differ
        ):
            p[name] = _generative_deviations(each, prior, p, tags)[None]
            continue
        if name not in structure.differ or prior.fixed is not None:
            line = line and Line(*(pt.atleast_1d(x).mean(0) for x in line))  # over the groups
            p[name] = declare(each, prior, line)[None]
        elif name in structure.pooled:
            p[name] = _pooled(each, prior, p[f"{name}_between"][0])
        else:
            p[name] = declare(each._replace(dims={"group": (), **each.dims}), prior, line)
        if each.deviations:
            pm.Potential(
                name.replace("_deviation", "_pooling"), _log_pooling(each, p[name], p, tags)
            )
    return p


def carrier(name: str, structure: Structure) -> str:
    """The variable to which the prior of the parameter `name` applies."""
    return f"{name}_overall" if name in structure.pooled else name


def unbounded(limits: Range) -> Transform:
    return Interval(*(limit if math.isfinite(limit) else None for limit in limits))


def _pooled(parameter: Parameter, prior: Prior, sd: Tensor) -> Tensor:
    """Groups are normal on the scale on which the parameter is unbounded."""
    name, dims = parameter.name, ("group", *parameter.dims)
    overall = declare(parameter._replace(name=f"{name}_overall"), prior)
    if parameter.limits == REAL:
        sd = sd * stored(f"{name}_prior_width", prior.width)
        return pm.Normal(name, overall, sd, dims=dims, transform=Scaled(prior.width))
    scale = unbounded(parameter.limits)
    if not GENERATIVE.get():
        free = pm.Normal(name + INTERNAL, scale.forward(overall), sd, dims=dims)
        return pm.Deterministic(name, scale.backward(free), dims=dims)

    # The parameter itself is the variable, or PyMC would predict with the groups drawn afresh.
    shape = [len(pm.modelcontext(None).coords[dim]) for dim in dims]
    value = pt.tensor(shape=shape)
    free = scale.forward(value)
    logp = pm.logp(pm.Normal.dist(0, 1), (free - scale.forward(overall)) / sd) - pt.log(sd)
    bounded = pytensor.function([value], scale.backward(value), mode="FAST_COMPILE")
    return custom_variable(
        name, "Pooled", value, logp - scale.log_jac_det(free),
        Values(centre=scale.forward(overall), sd=sd),
        lambda x, rng: bounded(rng.normal(x.centre, x.sd, shape)),
        start=overall, dims=dims, transform=scale,
    )  # fmt: skip


def _log_pooling(parameter: Parameter, deviations: Tensor, p: Values, tags: Tags) -> Tensor:
    """The log density of normal deviations, with their common level integrated out."""
    assert parameter.deviations
    sd, mean, count = p[parameter.deviations.sd], deviations.mean(1), deviations.shape[1]
    spread, log_scale = pt.sqr(deviations - mean[:, None]).sum(1), 0
    if parameter.deviations.correlation:
        kept = p[parameter.deviations.correlation][:, None] ** _gaps(parameter)
        fresh = pt.sqrt(1 - pt.sqr(kept))
        # The independent parts of the deviations, and of a level of 1.
        first, rest = deviations[:, 0], (deviations[:, 1:] - kept * deviations[:, :-1]) / fresh
        level = (1 - kept) / fresh
        precision = 1 + pt.sqr(level).sum(1)
        spread = first**2 + pt.sqr(rest).sum(1) - (first + (rest * level).sum(1)) ** 2 / precision
        log_scale = pt.log(fresh).sum(1) + pt.log(precision / count) / 2
    tolerance = stored(f"{[*parameter.dims][-1]}_tolerance", parameter.deviations.tolerance(tags))
    pooled = (-spread / (2 * sd**2) - (count - 1) * pt.log(sd) - log_scale).sum()
    return pooled - pt.sqr(mean / tolerance).sum() / 2


def _gaps(parameter: Parameter) -> np.ndarray:
    return np.diff(np.array([*parameter.dims.values()][-1], dtype=float))


def _generative_deviations(parameter: Parameter, prior: Prior, p: Values, tags: Tags) -> Tensor:
    """One variable in place of a prior and a potential. Its draws leave that wide prior out."""
    assert parameter.deviations
    (dim, labels), value = *parameter.dims.items(), pt.dvector()
    tolerance = parameter.deviations.tolerance(tags)

    def random(given: Values, rng: np.random.Generator) -> np.ndarray:
        free = rng.normal(0, given.sd.mean(), len(labels))
        for last, gap in enumerate(_gaps(parameter) if "correlation" in given else ()):
            kept = given.correlation.mean() ** gap
            free[last + 1] = kept * free[last] + np.sqrt(1 - kept**2) * free[last + 1]
        return free - free.mean() + rng.normal(0, tolerance)

    logp = pm.logp(getattr(pm, prior.family).dist(**prior.arguments), value)
    logp += _log_pooling(parameter, value[None], p, tags) / len(labels)
    given, scaled = Values(sd=p[parameter.deviations.sd]), Scaled(tolerance)
    if parameter.deviations.correlation:
        given["correlation"] = p[parameter.deviations.correlation]
    return custom_variable(
        parameter.name, "ZeroSumNormal", value, logp, given, random, dims=dim, transform=scaled
    )


def declare(parameter: Parameter, prior: Prior, line: Line | None = None) -> Tensor:
    """The parameter in the current PyMC model, with its prior cut to its limits."""
    name, dims, (lower, upper) = parameter.name, tuple(parameter.dims), parameter.limits
    shape = tuple(len(pm.modelcontext(None).coords[dim]) for dim in dims)
    if prior.fixed is not None:
        if not (lower < prior.fixed < upper or (prior.fixed == 0 and parameter.may_be_zero)):
            span = _in_words(parameter.limits)
            raise InputError(f"{name} cannot be fixed at {prior.fixed:g}: it must be {span}.")
        return pt.constant(np.full(shape, prior.fixed), name=name, dtype="float64")

    distribution, family = prior.distribution, getattr(pm, prior.family)
    least, most = distribution.support()
    arguments = {x: stored(f"{name}_prior_{x}", value) for x, value in prior.arguments.items()}
    if line and (least, most) == (lower, upper) == (0, math.inf):
        return _transformed(parameter, prior, [*arguments.values(), *line], Along())
    if (lower, upper) == (least, most) == REAL:
        if line:
            return _transformed(parameter, prior, [*arguments.values(), *line[:2]], Standardised())
        return family(name, **arguments, dims=dims or None, transform=Scaled(prior.width))
    if lower <= least and most <= upper:
        return family(name, **arguments, dims=dims or None)
    if distribution.cdf(upper) - distribution.cdf(lower) < 1e-9:
        span = _in_words(parameter.limits)
        raise InputError(f"The prior {name}={prior} rules out every value: it must be {span}.")
    cut = max(lower, least), min(upper, most)
    # As data, so that the graph serves a tag file that moves them.
    limits = [
        stored(f"{name}_{side}", np.float64(x))
        for side, x in zip(("least", "most"), cut, strict=True)
    ]
    root = parameter.root_above if cut[1] == math.inf else None
    transform = Root(root) if root else interval(cut)
    return _transformed(parameter, prior, [*arguments.values(), *limits], transform)


def _transformed(
    parameter: Parameter, prior: Prior, inputs: list[Tensor], transform: Transform
) -> Tensor:
    """`inputs` are the prior's arguments, and then what the transform needs."""
    distribution, family = prior.distribution, getattr(pm, prior.family)
    probabilities = distribution.cdf(parameter.limits)

    def logp(value: Tensor, *inputs: Tensor) -> Tensor:
        return pm.logp(family.dist(**dict(zip(prior.arguments, inputs, strict=False))), value)

    def random(*_: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        return distribution.ppf(rng.uniform(*probabilities, size=size))

    def median(variable: Tensor, *_: Tensor) -> Tensor:
        return pt.full_like(variable, distribution.ppf(probabilities.mean()))

    return pm.CustomDist(
        parameter.name, *inputs, logp=logp, random=random, support_point=median,
        transform=transform, dims=tuple(parameter.dims) or None, class_name=prior.family,
    )  # fmt: skip


def _in_words(limits: Range) -> str:
    sides = zip(("above", "below"), limits, strict=True)
    return " and ".join(f"{side} {limit:.4g}" for side, limit in sides if math.isfinite(limit))


# The coordinates in which NUTS samples a parameter change how fast it mixes, and leave the prior
# and the posterior as they are. PyMC hands a transform its variable's inputs, whose last ones are
# here its limits or its `Line`.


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
