"""What the estimators with normal increments share: the scatter, and the curve of the mean."""

from collections.abc import Callable, Hashable
from typing import Annotated, Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.growth.curves import schnute
from bayesgrowth.growth.distribution import Increments, from_quantiles
from bayesgrowth.model import Parameter, Tensor, Values
from bayesgrowth.model.contract import FROM_NO_SIZE, SizeAtAge
from bayesgrowth.model.parameters import (
    REAL,
    Line,
    around,
    empirical_figures,
    empirical_increment,
    lognormal,
)
from bayesgrowth.model.recaptures import stored
from bayesgrowth.numerics.tensor import as_column, in_batches
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe

INCREMENT_CV = Prior.parse("LogNormal(-1, 1)")
EXPONENT = Prior.parse("Gamma(4, 5)")
CONSTANT_SD = around("increment", 1, 0.3)
# Its unit depends on the exponent, so it is wide enough for any unit of size.
POWER_FACTOR = lognormal(
    "0.4 × the empirical increment^0.2", 1.5, lambda x: 0.4 * empirical_increment(x) ** 0.2
)
# From the parameters, a size and a time: the mean and sd of the increment.
Moments = Callable[[Values, Tensor, Tensor], tuple[Tensor, Tensor]]


def magnitude(mean: Tensor) -> Tensor:
    """Never quite zero, at which a power has no gradient."""
    return pt.maximum(pt.abs(mean), 1e-100)


class NormalGrowth(NamedTuple):
    moments: Moments
    p: Values

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        mean, sd = self.moments(self.p, size, time)
        return from_quantiles(lambda score: mean + sd * score, like=mean + sd)


def new_recaptures(
    moments: Moments, p: Values, tags: Tags, time: np.ndarray, rng: Generator, key: Hashable
) -> np.ndarray:
    def sizes(x: Values) -> Tensor:
        mean, sd = moments(x, x.size, x.time)
        return x.size + mean + sd * x.score

    given = p.map(lambda x: x[:, None]) | {"time": time, "score": rng.standard_normal(time.shape)}
    given["size"] = np.broadcast_to(tags.release_size, time.shape)
    return in_batches(sizes, given, 100_000 // len(tags), key)


def own_step(power: np.ndarray | float, tags: Tags) -> float | None:
    """If the sd goes as the mean to a `power` below a half, ever shorter steps spread for ever."""
    return tags.typical_time if np.min(power) < 0.5 else None


def unlike_times(tags: Tags, step: float) -> list[tuple[str, str, bool]]:
    """If the step is far from the times at liberty: both in words, and whether it is shorter."""
    typical = float(np.median(tags.time_at_liberty))
    times = f"about {describe(float(f'{typical:.2g}'), tags.time_unit)} at liberty"
    is_far = not typical / 2 <= step <= 2 * typical
    return [(times, describe(step, tags.time_unit), step < typical)] * is_far


def constant_sd_caution(name: str, tags: Tags, step: float) -> list[str]:
    """For a model whose growth has an sd, `name`, that is the same over any time."""
    return [
        f"{name} is the same over any time, and was fitted to {times}. A matrix for {span} is "
        "likely to spread animals "
        + ("too widely, and repeating it overstates growth." if is_shorter else "too little.")
        + f" Use a {option('step')} near the times at liberty, or a model whose sd follows the "
        "increment."
        for times, span, is_shorter in unlike_times(tags, step)
    ]


# The `curve` option: which of Schnute's curves describes the mean increment.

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
