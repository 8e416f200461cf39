"""For the estimators that describe mean growth by its values at two sizes."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags import Tags

_WORDS = "the {} reference size; else the releases' {}% quantile"
Alpha = Annotated[float | None, Field(gt=0, description=_WORDS.format("smaller", 10))]
Beta = Annotated[float | None, Field(gt=0, description=_WORDS.format("larger", 90))]


def reference_sizes(estimator: Any) -> tuple[float, float]:
    alpha, beta = estimator.alpha, estimator.beta
    if alpha is None or beta is None:
        raise InputError(f"Model {estimator.name} needs its reference sizes, alpha and beta.")
    if alpha >= beta:
        raise InputError(
            f"alpha ({alpha:g}) must be below beta ({beta:g}). Choose two sizes near the ends of "
            f"those released, with {option('alpha', 'X')} and {option('beta', 'Y')}."
        )
    return alpha, beta


def settled_sizes(estimator: Any, tags: Tags) -> dict[str, float]:
    small, large = (float(f"{x:.3g}") for x in np.quantile(tags.release_size, [0.1, 0.9]))
    return {"alpha": estimator.alpha or small, "beta": estimator.beta or large}
