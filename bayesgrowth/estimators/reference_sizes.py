"""The two sizes, `alpha` and `beta`, at which several estimators describe mean growth."""

from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.model import Estimator
from bayesgrowth.options import option
from bayesgrowth.tags import Tags

_Estimator = TypeVar("_Estimator", bound=Estimator)
_WORDS = "the {} reference size; else the releases' {}% quantile"
Alpha = Annotated[float | None, Field(gt=0, description=_WORDS.format("smaller", 10))]
Beta = Annotated[float | None, Field(gt=0, description=_WORDS.format("larger", 90))]


def reference_sizes(estimator: Any) -> tuple[float, float]:
    """An estimator's alpha and beta, which must be settled and in order."""
    alpha, beta = estimator.alpha, estimator.beta
    if alpha is None or beta is None:
        raise InputError(f"Model {estimator.name} needs its reference sizes, alpha and beta.")
    if alpha >= beta:
        raise InputError(
            f"alpha ({alpha:g}) must be below beta ({beta:g}). Choose two sizes near the ends of "
            f"those released, with {option('alpha', 'X')} and {option('beta', 'Y')}."
        )
    return alpha, beta


def with_reference_sizes(estimator: _Estimator, tags: Tags, **others: Any) -> _Estimator:
    """The estimator with alpha and beta from the releases unless given, and `others` set too."""
    small, large = (float(f"{x:.3g}") for x in np.quantile(tags.release_size, [0.1, 0.9]))
    given: Any = estimator
    sizes = {"alpha": given.alpha or small, "beta": given.beta or large}
    settled = estimator.model_copy(update=sizes | others)
    reference_sizes(settled)  # refuses them in the wrong order
    return settled


def size_labels(estimator: Any) -> dict[str, str]:
    """alpha and beta as text for a parameter's meaning: their values if settled, or their names."""
    sizes = {"alpha": estimator.alpha, "beta": estimator.beta}
    return {name: f"{size:g}" if size else name for name, size in sizes.items()}
