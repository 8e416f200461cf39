"""The `curve` option: which of Schnute's curves describes the mean increment."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from bayesgrowth.growth.curves import schnute
from bayesgrowth.model import Parameter, Tensor, Values
from bayesgrowth.model.contract import FROM_NO_SIZE, SizeAtAge
from bayesgrowth.model.parameters import REAL, Line, around, empirical_figures
from bayesgrowth.model.recaptures import stored
from bayesgrowth.numerics.tensor import as_column, in_batches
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
_MOST_STEPS = 2000
_SHAPE = "shape: 1 is von Bertalanffy, and 0 Gompertz"


def along(curve: Curve) -> Callable[[Values, Tensor, Tensor], Tensor]:
    """The mean increment from a size in a time, for an estimator that has k and linf."""
    return lambda p, size, time: schnute(size, time, p.k, p.linf, shape(curve, p))


def shape_parameters(curve: Curve) -> tuple[Parameter, ...]:
    return (Parameter("b", _SHAPE, Prior.parse("Normal(1, 4)"), None, REAL),) * (curve == "schnute")


def from_birth(
    increment: Callable[[Values, Tensor, Tensor], Tensor], p: Values, ages: np.ndarray, tags: Tags,
    curve: Curve = "von-bertalanffy", step: float | None = None,
) -> SizeAtAge:  # fmt: skip
    """Along the mean `increment` in a time from a size, and in steps if it holds only for those."""
    first = 0 if curve == "von-bertalanffy" else float(f"{tags.release_size.mean() / 50:.1g}")
    step, key = max(step or ages.max(), ages.max() / _MOST_STEPS, 1e-9), object()
    sizes = np.full((len(next(iter(p.values()))), len(ages)), float(first))
    for start in np.arange(0, ages.max(), step):
        given = p.map(as_column) | {"size": sizes, "time": (ages - start).clip(0, step) + 0 * sizes}
        sizes = sizes + in_batches(lambda x: increment(x, x.size, x.time), given, 1000, key)
    assumed = (
        f"Tags say nothing of age or of t₀, and this curve need not leave zero, so an animal is "
        f"taken to have the size {first:g} at birth. Any other would move the curve along the ages."
    )
    return SizeAtAge(sizes, assumed if first else FROM_NO_SIZE)


def shape(curve: Curve, p: Values) -> Tensor:
    """Schnute's b."""
    return p.b if curve == "schnute" else int(curve == "von-bertalanffy")
