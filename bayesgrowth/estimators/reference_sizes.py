"""For the estimators that describe mean growth by its values at two sizes."""

from typing import Self

import numpy as np
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.model.contract import Estimator
from bayesgrowth.tags import Tags


class AtTwoSizes(Estimator):
    alpha: float | None = Field(
        None, gt=0, description="the smaller reference size; else the releases' 10% quantile"
    )
    beta: float | None = Field(
        None, gt=0, description="the larger reference size; else the releases' 90% quantile"
    )

    @property
    def sizes(self) -> tuple[float, float]:
        if self.alpha is None or self.beta is None:
            raise InputError(f"Model {self.name} needs its reference sizes, alpha and beta.")
        if self.alpha >= self.beta:
            raise InputError(
                f"alpha ({self.alpha:g}) must be below beta ({self.beta:g}). Choose two sizes near "
                "the ends of those released, with --set alpha=X --set beta=Y."
            )
        return self.alpha, self.beta

    def for_data(self, tags: Tags) -> Self:
        small, large = (float(f"{x:.3g}") for x in np.quantile(tags.release_size, [0.1, 0.9]))
        sizes = {"alpha": self.alpha or small, "beta": self.beta or large}
        return super().for_data(tags).model_copy(update=sizes)
