"""The `curve` option, of estimators that describe the mean increment by a growth curve."""

from typing import Literal

import numpy as np
from pydantic import Field

from bayesgrowth.growth.curves import schnute
from bayesgrowth.model import pm
from bayesgrowth.model.contract import Estimator, Values
from bayesgrowth.model.parameters import REAL, Line, Parameter, Typical, empirical_figures
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

K = Parameter("k", "growth rate", Typical("growth rate", 1.0), "rate", differs=True)
LINF = Parameter(
    "linf",
    "size at which the curve stops growing",
    Typical("large size", 0.4),
    "size",
    differs=True,
)
B = Parameter(
    "b", "shape: 1 is von Bertalanffy, and 0 Gompertz", Prior.parse("Normal(0.5, 1.5)"), None, REAL
)


class Curved(Estimator):
    curve: Literal["von-bertalanffy", "gompertz", "schnute"] = Field(
        "von-bertalanffy", description="of mean growth: von-bertalanffy, gompertz or schnute"
    )

    @property
    def shape_parameters(self) -> tuple[Parameter, ...]:
        return (B,) if self.curve == "schnute" else ()

    def shape(self, values: Values) -> Tensor:
        """Schnute's b."""
        return values["b"] if self.curve == "schnute" else int(self.curve == "von-bertalanffy")

    @property
    def mean_parameters(self) -> tuple[Parameter, ...]:
        return K, LINF, *self.shape_parameters

    def mean(self, values: Values, size: Tensor, time: Tensor) -> Tensor:
        """The expected increment, which is negative above L∞."""
        return schnute(size, time, values["k"], values["linf"], self.shape(values))

    def line(self, name: str, values: Values, tags: Tags) -> Line | None:
        """The data pin down k(L∞ − l) at a typical size, so that is sampled in place of L∞."""
        if name != "linf":
            return None
        size = pm.Data("typical_size", np.median(tags.release_size))
        rate = pm.Data("rough_rate", empirical_figures(tags)["growth rate"])
        return Line(size, 0.5 * size * rate / values["k"], size / 10)
