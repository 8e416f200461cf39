"""Population parameters: their default priors, and a user's replacements."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from bayesgrowth.errors import InputError, refuse_unknown
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

Range = tuple[float, float]
REAL = (-math.inf, math.inf)


class FromData(NamedTuple):
    """A prior that scales with the data, so that units do not matter: in words, and as a rule."""

    words: str
    prior: Callable[[Tags], Prior]

    def __str__(self) -> str:
        return self.words


class Line(NamedTuple):
    """The sampler's coordinate for a parameter whose usual one would bend the posterior.

    parameter = origin + slope · coordinate. A positive one curves away within `bend` of zero.
    """

    origin: Tensor
    slope: Tensor  # may depend on the parameters that come before
    bend: Tensor = 0


class Deviations(NamedTuple):
    """Along their last axis they are normal with a common sd, given that they average zero."""

    sd: str  # the name of that parameter
    tolerance: Callable[[Tags], float]  # the sd of their average
    correlation: str | None = None  # that parameter, between labels that are numbers one apart


class Parameter(NamedTuple):
    name: str
    meaning: str
    default: Prior | FromData
    unit: Literal["size", "time", "rate"] | None = None
    limits: Range = (0, math.inf)
    shapes_growth: bool = True  # False if it only describes how animals are observed
    differs: bool = False  # between groups, unless the user says otherwise
    may_be_zero: bool = False  # when fixed
    dims: Mapping[str, Sequence[str]] = {}  # its own axes with their labels, if it has any
    deviations: Deviations | None = None
    # Narrower limits, if the tags and the fixed parameters set any.
    narrowed: Callable[[Tags, Mapping[str, float]], Range | None] | None = None
    incidental: bool = False  # it may well keep its prior, and so widen the intervals
    if_low: str = ""  # what it means if the data press it down, beyond its prior or onto a limit
    if_high: str = ""
    second_peak: bool = False  # its posterior may have one, far above its prior
    # These two affect speed only.
    line: Callable[[Values, Tags], Line] | None = None
    root_above: float | None = None  # from about here up, NUTS samples its root, not its log


class ChosenPrior(NamedTuple):
    """A prior in force, and where it came from."""

    prior: Prior
    source: str

    @property
    def is_given(self) -> bool:
        return not self.source.startswith("default")


ChosenPriors = Mapping[str, ChosenPrior]


def lognormal(words: str, log_sd: float, median: Callable[[Tags], float]) -> FromData:
    return FromData(
        f"lognormal, median {words}, log-sd {log_sd:g}",
        lambda tags: Prior("LogNormal", {"mu": math.log(median(tags)), "sigma": float(log_sd)}),
    )


def normal(words: str, mean_and_sd: Callable[[Tags], tuple[float, float]]) -> FromData:
    return FromData(
        f"normal, {words}",
        lambda tags: Prior("Normal", dict(zip(("mu", "sigma"), mean_and_sd(tags), strict=True))),
    )


def around(figure: str, log_sd: float, times: float = 1) -> FromData:
    """A lognormal whose median is a multiple of one of the `empirical_figures`."""
    words = f"the empirical {figure}" if times == 1 else f"{times:g} × the empirical {figure}"
    return lognormal(words, log_sd, lambda tags: times * empirical_figures(tags)[figure])


def empirical_figures(tags: Tags) -> dict[str, float]:
    """Crude figures of growth, which shrug off a few gross errors."""
    large = float(np.quantile(np.maximum(tags.release_size, tags.recapture_size), 0.98))
    remaining = np.maximum(1.1 * large - tags.release_size, 0.1 * large)
    grown = np.clip(tags.increment, -remaining, remaining)[tags.time_at_liberty > 0].sum()
    if grown <= 0:
        raise InputError(
            f"The animals in {tags.source} did not grow, taken together, so no growth can be "
            "estimated. Check that the release and recapture sizes are not swapped."
        )
    rate = float(grown / (remaining * tags.time_at_liberty).sum())
    age = float(np.log(1.1 * large / np.median(remaining)) / rate)
    increment = empirical_increment(tags)
    return {"large size": large, "growth rate": rate, "age": age, "increment": increment}


def empirical_mortality(tags: Tags) -> float:
    """Beverton and Holt's estimate from mean size, here of the larger half of the releases.

    Whoever chose the animals to tag can bias it, so it is held to 1 to 3 times the growth rate.
    """
    figures, first = empirical_figures(tags), np.median(tags.release_size)
    mean = tags.release_size[tags.release_size >= first].mean()
    ratio = (1.1 * figures["large size"] - mean) / max(mean - first, 1e-9 * first)
    return figures["growth rate"] * float(np.clip(ratio, 1, 3))


def empirical_increment(tags: Tags) -> float:
    return float(np.abs(tags.increment).mean())


def fixed_values(priors: ChosenPriors) -> dict[str, float]:
    return {name: x.prior.fixed for name, x in priors.items() if x.prior.fixed is not None}


def choose_priors(
    parameters: tuple[Parameter, ...], tags: Tags, given: ChosenPriors
) -> dict[str, ChosenPrior]:
    """Every parameter's prior: the one given, or else its default."""
    refuse_unknown("parameter", given, [each.name for each in parameters])
    empirical_figures(tags)  # refuses animals that did not grow

    def default(rule: Prior | FromData) -> ChosenPrior:
        if isinstance(rule, Prior):
            return ChosenPrior(rule, "default")
        return ChosenPrior(rule.prior(tags), "default, scaled to the data")

    return {each.name: given.get(each.name) or default(each.default) for each in parameters}
