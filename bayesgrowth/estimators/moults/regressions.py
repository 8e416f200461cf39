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

_REFERENCE = "the size that the parameters describe; else the median release"
ReferenceSize = Annotated[float | None, Field(gt=0, description=_REFERENCE)]
_FACTORS = "columns, such as zone and season, whose effects on moulting add up"
FactorNames = Annotated[Names, Field(description=_FACTORS)]


def settled_terms(estimator: Any, tags: Tags) -> dict[str, Any]:
    size = estimator.reference_size or float(f"{np.median(tags.release_size):.2g}")
    levels = Factors.among(tags, estimator.factors, estimator.by).levels
    return {"reference_size": size, "levels": levels}


def beyond(size: Tensor, reference: float | None) -> Tensor:
    """Size less the reference size. No curve is followed past four times that size."""
    if reference is None:
        raise InputError("This model needs its reference_size.")
    return (size - reference).clip(-reference, 3 * reference)


def shift(p: Values, name: str, design: Tensor) -> Tensor:
    """The sum of the factors' effects on `name`."""
    return (p[f"{name}_effect"] * design).sum(-1) if f"{name}_effect" in p else 0


def slope(name: str, meaning: str, sd: float, *, differs: bool = True) -> Parameter:
    words = f"mean 0, sd {sd:g} / the median release size"
    prior = normal(words, lambda tags: (0.0, sd / float(np.median(tags.release_size))))
    meaning = f"change in {meaning} for one unit of size"
    return Parameter(f"{name}_slope", meaning, prior, None, REAL, differs=differs)


def effects(name: str, meaning: str, sd: float, factors: Factors) -> list[Parameter]:
    meaning, prior = f"change in {meaning} from a factor's first level", f"Normal(0, {sd})"
    dims = {"level": [f"{factor}={level}" for factor, level in factors.contrasts]}
    effect = Parameter(f"{name}_effect", meaning, Prior.parse(prior), None, REAL, dims=dims)
    return [effect] * bool(factors.levels)


def increment_parameter(meaning: str) -> Parameter:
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
