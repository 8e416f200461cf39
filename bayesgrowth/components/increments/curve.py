"""The `curve` option: which of Schnute's curves describes the mean increment."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from bayesgrowth.model import Parameter, Tensor, Values
from bayesgrowth.model.parameters import REAL, Line, around, empirical_figures
from bayesgrowth.model.recaptures import stored
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

Curve = Annotated[
    Literal["von-bertalanffy", "gompertz", "schnute"],
    Field(description="of mean growth: von-bertalanffy, gompertz or schnute"),
]


def _along_growth(p: Values, tags: Tags) -> Line:
    """The data pin down k(L∞ − l) at a typical size, so that is sampled in place of L∞."""
    size = stored("typical_size", np.median(tags.release_size))
    rate = stored("empirical_rate", empirical_figures(tags)["growth rate"])
    return Line(size, 0.5 * size * rate / p.k, size / 10)


K = Parameter("k", "growth rate", around("growth rate", 1), "rate", differs=True)
_STOPS = "size at which the curve stops growing"
LINF = Parameter(
    "linf", _STOPS, around("large size", 0.4), "size", differs=True, line=_along_growth
)
_SHAPE = "shape: 1 is von Bertalanffy, and 0 Gompertz"


def shape_parameters(curve: Curve) -> tuple[Parameter, ...]:
    return (Parameter("b", _SHAPE, Prior.parse("Normal(1, 4)"), None, REAL),) * (curve == "schnute")


def shape(curve: Curve, p: Values) -> Tensor:
    """Schnute's b."""
    return p.b if curve == "schnute" else int(curve == "von-bertalanffy")
