"""What the estimators with normal increments share: the scatter, and the curve of the mean."""

from collections.abc import Callable, Hashable
from typing import Annotated, Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.estimators.measurement import log_normal
from bayesgrowth.growth.curves import schnute
from bayesgrowth.growth.distribution import Increments, from_quantiles
from bayesgrowth.model import Parameter, Recaptures, Tensor, Values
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


def magnitude(mean: Tensor) -> Tensor:
    """|mean|, but never quite zero, at which a power has no gradient."""
    return pt.maximum(pt.abs(mean), 1e-100)


# The mean and sd of an increment, from the parameters, a size and a time
Moments = Callable[[Values, Tensor, Tensor], tuple[Tensor, Tensor]]


def log_density(measured: Moments, p: Values, data: Recaptures) -> Tensor:
    """Each row's log density of y₂ − y₁."""
    mean, sd = measured(data.own(p), data.release, data.time)
    return log_normal(data.recapture - data.release, mean, sd)


def new_recaptures(
    measured: Moments, p: Values, tags: Tags, time: np.ndarray, rng: Generator, key: Hashable
) -> np.ndarray:
    """(draw, row): new measurements y₂. `key` stands for the graph of `measured`."""

    def sizes(x: Values) -> Tensor:
        mean, sd = measured(x, x.size, x.time)
        return x.size + mean + sd * x.score

    given = p.map(as_column) | {"time": time, "score": rng.standard_normal(time.shape)}
    given["size"] = np.broadcast_to(tags.release_size, time.shape)
    return in_batches(sizes, given, 100_000 // len(tags), key)


class NormalGrowth(NamedTuple):
    """The normal distribution of true growth, at the parameters `p`."""

    moments: Moments
    p: Values

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        mean, sd = self.moments(self.p, size, time)
        return from_quantiles(lambda score: mean + sd * score, like=mean + sd)


def own_step(power: np.ndarray | float, tags: Tags) -> float | None:
    """The time over which the model holds, if its sd goes as the mean to this `power`.

    Below a half, ever shorter steps would spread animals without limit.
    """
    return tags.typical_time if np.min(power) < 0.5 else None


def is_unlike_times(tags: Tags, step: float) -> bool:
    """Whether the step is under half, or over twice, the median time at liberty."""
    typical = np.median(tags.time_at_liberty)
    return not typical / 2 <= step <= 2 * typical


def times_in_words(tags: Tags) -> str:
    """The median time at liberty, for a message."""
    typical = float(f"{np.median(tags.time_at_liberty):.2g}")
    return f"about {describe(typical, tags.time_unit)} at liberty"


def constant_sd_cautions(name: str, tags: Tags, step: float) -> list[str]:
    """Doubts about a step, for a model whose growth has an sd, `name`, that ignores the time."""
    if not is_unlike_times(tags, step):
        return []
    is_shorter = step < np.median(tags.time_at_liberty)
    how = "too widely, and repeating it overstates growth" if is_shorter else "too little"
    return [
        f"{name} is the same over any time, and was fitted to {times_in_words(tags)}. A matrix for "
        f"{describe(step, tags.time_unit)} is likely to spread animals {how}. Use a "
        f"{option('step')} near the times at liberty, or a model whose sd follows the increment."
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
_SHAPE = Parameter(
    "b", "shape: 1 is von Bertalanffy, and 0 Gompertz", Prior.parse("Normal(1, 4)"), None, REAL
)


def mean_on(curve: Curve) -> Callable[[Values, Tensor, Tensor], Tensor]:
    """μ(p, size, time): the mean increment along a curve with the parameters `K` and `LINF`."""
    return lambda p, size, time: schnute(size, time, p.k, p.linf, shape(curve, p))


def shape(curve: Curve, p: Values) -> Tensor:
    """Schnute's b: 1 for von Bertalanffy, 0 for Gompertz, and otherwise a parameter."""
    if curve == "schnute":
        return p.b
    return 1 if curve == "von-bertalanffy" else 0


def shape_parameters(curve: Curve) -> tuple[Parameter, ...]:
    """The parameter b, if this curve estimates it."""
    return (_SHAPE,) if curve == "schnute" else ()


def from_birth(
    increment: Callable[[Values, Tensor, Tensor], Tensor], p: Values, ages: np.ndarray, tags: Tags,
    curve: Curve = "von-bertalanffy", step: float | None = None,
) -> SizeAtAge:  # fmt: skip
    """The sizes reached along the mean `increment`, in steps if it holds only for a `step`."""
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
