"""What the models of Zhang & Yao 2018 share: terms in size and in factors, and their priors."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.measurement import rounding
from bayesgrowth.model import Parameter, Tensor, Values
from bayesgrowth.model.columns import Factors, Names
from bayesgrowth.model.parameters import REAL, empirical_increment, lognormal, normal
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

ReferenceSize = Annotated[
    float | None,
    Field(gt=0, description="the size that the parameters describe; else the median release"),
]
FactorNames = Annotated[
    Names, Field(description="columns, such as zone and season, whose effects on moulting add up")
]
Levels = dict[str, dict[str, float]]  # as `Factors` holds them


def settled(tags: Tags, size: float | None, factors: Names, by: Names) -> dict[str, Any]:
    """The `reference_size` and the factors' `levels` that these tags give."""
    size = size or float(f"{np.median(tags.release_size):.2g}")
    return {"reference_size": size, "levels": Factors.among(tags, factors, by).levels}


def beyond(size: Tensor, reference_size: float | None) -> Tensor:
    """x: size less the reference size. No curve is followed past four times that size."""
    if reference_size is None:
        raise InputError("This model needs its reference_size.")
    return (size - reference_size).clip(-reference_size, 3 * reference_size)


def effect_parameters(levels: Levels, name: str, meaning: str, sd: float) -> list[Parameter]:
    """The parameter that holds the factors' effects on `name`, if there are factors."""
    if not levels:
        return []
    meaning, prior = f"change in {meaning} from a factor's first level", f"Normal(0, {sd})"
    dims = {"level": [f"{factor}={level}" for factor, level in Factors(levels).contrasts]}
    return [Parameter(f"{name}_effect", meaning, Prior.parse(prior), None, REAL, dims=dims)]


def shift(p: Values, name: str, design: Tensor) -> Tensor:
    """The sum of the factors' effects on `name`."""
    return (p[f"{name}_effect"] * design).sum(-1) if f"{name}_effect" in p else 0


def slope(name: str, meaning: str, sd: float, *, differs: bool = True) -> Parameter:
    """The slope of `name` against size. Its prior sd is `sd` over the median release size."""
    words = f"mean 0, sd {sd:g} / the median release size"
    prior = normal(words, lambda tags: (0.0, sd / float(np.median(tags.release_size))))
    meaning = f"change in {meaning} for one unit of size"
    return Parameter(f"{name}_slope", meaning, prior, None, REAL, differs=differs)


def increment_parameter(meaning: str) -> Parameter:
    """The increment of one moult, with a prior around the empirical one."""
    prior = lognormal("the empirical increment of one moult", 0.7, empirical_moult)
    return Parameter("increment", meaning, prior, "size", differs=True)


def empirical_error(tags: Tags) -> float:
    """The sd of the error in an increment, from the animals that seem to have shrunk."""
    losses = tags.increment[tags.increment < 0]
    return max(1.5 * float(np.median(-losses)) if len(losses) else 0, rounding(tags) / 2)


def empirical_moult(tags: Tags) -> float:
    """The increment of one moult: that of the animals that plainly grew, and in the least time."""
    grew = tags.increment > 3 * empirical_error(tags)
    if not grew.any():
        return empirical_increment(tags)
    soon = tags.time_at_liberty <= np.median(tags.time_at_liberty[grew])
    return float(np.median(tags.increment[grew & soon]))
