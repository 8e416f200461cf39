"""Population parameters: their default priors, and a user's replacements."""

import math
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

Range = tuple[float, float]
REAL = (-math.inf, math.inf)


class Typical(NamedTuple):
    """A lognormal prior around a rough figure from the data, so that units do not matter."""

    figure: Literal["large size", "growth rate", "age"]
    log_sd: float
    times: float = 1

    def __str__(self) -> str:
        factor = "" if self.times == 1 else f"{self.times:g} × "
        return f"lognormal, median {factor}the data's rough {self.figure}, log-sd {self.log_sd:g}"


class FromData(NamedTuple):
    """Any other prior that scales with the data: in words, and as a function."""

    words: str
    prior: Callable[[Tags], Prior]

    @classmethod
    def lognormal(cls, words: str, log_sd: float, median: Callable[[Tags], float]) -> "FromData":
        return cls(
            f"lognormal, median {words}, log-sd {log_sd:g}",
            lambda tags: Prior("LogNormal", {"mu": math.log(median(tags)), "sigma": float(log_sd)}),
        )

    def __str__(self) -> str:
        return self.words


class Parameter(NamedTuple):
    name: str
    meaning: str
    default: Prior | Typical | FromData
    unit: Literal["size", "time", "rate"] | None = None
    limits: Range = (0, math.inf)
    shapes_growth: bool = True  # False if it only describes how animals are observed
    differs: bool = False  # between groups, unless the user says otherwise
    may_be_zero: bool = False  # when fixed
    dims: tuple[str, ...] = ()  # its own axes, if it is not one number
    root_above: float | None = None  # from about here up, NUTS samples its root, not its log


class Line(NamedTuple):
    """Coordinates for a positive parameter whose log would bend the posterior.

    parameter = origin + slope · coordinate, except that within `bend` of zero it curves away.
    """

    origin: Tensor
    slope: Tensor  # may depend on the parameters that come before
    bend: Tensor

    @property
    def shared(self) -> "Line":
        """One line for all groups."""
        return self._replace(slope=pt.mean(self.slope))


class ChosenPrior(NamedTuple):
    """A prior in force, and where it came from."""

    prior: Prior
    source: str


def empirical_figures(tags: Tags) -> dict[str, float]:
    """Crude growth figures that scale with the units and shrug off a few gross errors."""
    large = float(np.quantile(np.maximum(tags.release_size, tags.recapture_size), 0.98))
    room = np.maximum(1.1 * large - tags.release_size, 0.1 * large)
    grown = np.clip(tags.increment, -room, room)
    if grown[tags.time_at_liberty > 0].sum() <= 0:
        raise InputError(
            f"The animals in {tags.source} did not grow, taken together, so no growth can be "
            "estimated. Check that the release and recapture sizes are not swapped "
            "(`bayesgrowth check` shows which column is which)."
        )
    rate = float(grown[tags.time_at_liberty > 0].sum() / (room * tags.time_at_liberty).sum())
    age = float(np.log(1.1 * large / np.median(room)) / rate)
    return {"large size": large, "growth rate": rate, "age": age}


def typical_increment(tags: Tags) -> float:
    """The mean magnitude of the measured increments."""
    return float(np.abs(tags.increment).mean())


def choose_priors(
    parameters: tuple[Parameter, ...], tags: Tags, given: Mapping[str, ChosenPrior]
) -> dict[str, ChosenPrior]:
    """Every parameter's prior: the one given, or else its default."""
    known = [parameter.name for parameter in parameters]
    for name in given:
        if name not in known:
            raise unknown("parameter", name, known)
    figures = empirical_figures(tags)

    def default(rule: Prior | Typical | FromData) -> ChosenPrior:
        if isinstance(rule, Prior):
            return ChosenPrior(rule, "default")
        if isinstance(rule, FromData):
            return ChosenPrior(rule.prior(tags), "default, scaled to the data")
        mu = math.log(rule.times * figures[rule.figure])
        prior = Prior("LogNormal", {"mu": mu, "sigma": rule.log_sd})
        return ChosenPrior(prior, "default, scaled to the data")

    return {each.name: given.get(each.name) or default(each.default) for each in parameters}
