"""Gear or a legal size that returns large animals more readily, and so favours the fast growers.

With s the selectivity at the measured size y₂, the density of y₂ is multiplied by

    s(y₂) / E[s(y₂) | y₁, Δt]

    logistic:    s = 1 / (1 + 19^((selectivity_50 − y₂) / selectivity_range))
    legal-size:  s = undersized + (1 − undersized) Φ((y₂ − legal_size) / legal_sd)
"""

import math
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
from pydantic import Field
from scipy.special import expit, ndtr

from bayesgrowth.model.parameters import FromData, Parameter, Range, around, lognormal
from bayesgrowth.numerics.tensor import Tensor, Values, as_column, softplus
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

Selectivity = Annotated[
    Literal["uniform", "logistic", "legal-size"],
    Field(
        description="at recapture: uniform, logistic, or legal-size for an edge that may be sharp"
    ),
]
_METROPOLIS_STEPS = 30
# Weights and slopes of three normal curves that match the logistic (Monahan & Stefanski 1992).
_PROBITS = (0.252202, 0.907931), (0.585225, 0.577787), (0.162573, 0.364038)
_HALF = "size at which the gear recaptures half as readily as at most"
_RANGE = "sizes from 50% to 95% selectivity"
LOGISTIC = (
    Parameter("selectivity_50", _HALF, around("large size", 0.3, 0.7), "size", shapes_growth=False),
    Parameter(
        "selectivity_range", _RANGE, around("large size", 0.6, 0.2), "size", shapes_growth=False
    ),
)


def _spread(tags: Tags) -> float:
    return max(float(tags.recapture_size.std()), 0.01 * float(np.median(tags.recapture_size)))


def _near_steepest_rise(tags: Tags) -> Prior:
    """A prior around the steepest rise in the histogram of the smaller recaptures."""
    sizes, spread = np.sort(tags.recapture_size), _spread(tags)
    edges = np.quantile(sizes, np.linspace(0, 0.4, 81), method="lower")
    lower, at, upper = (np.searchsorted(sizes, edges + x * spread) for x in (-0.4, 0, 0.4))
    below, above = at - lower, upper - at
    edge = edges[np.argmax(np.sqrt(above) - np.sqrt(below + 0.5))]
    return Prior("LogNormal", {"mu": math.log(edge), "sigma": min(0.5 * spread / edge, 0.5)})


def _resolved(tags: Tags, _: object) -> Range:
    """A sharper edge would be a step between measurements, which NUTS cannot follow."""
    return max(0.03 * _spread(tags), tags.rounding / 3), math.inf


_EDGE = FromData(
    "lognormal, median where the histogram of recapture sizes rises most steeply",
    _near_steepest_rise,
)
_BLUR = lognormal("0.12 × the sd of the recapture sizes", 1, lambda tags: 0.12 * _spread(tags))
LEGAL_SIZE = (
    Parameter("legal_size", "above which tags are returned", _EDGE, "size", shapes_growth=False),
    Parameter(
        "legal_sd", "sd by which that size is blurred", _BLUR, "size", shapes_growth=False,
        narrowed=_resolved, incidental=True, if_low="The edge is sharp.",
    ),
    Parameter(
        "undersized", "rate of return below that size, as a share of the rate above",
        Prior.parse("Beta(1, 15)"), limits=(0, 1), shapes_growth=False, incidental=True,
        if_low="No smaller animal is returned.",
    ),
)  # fmt: skip
SELECTIVITIES = {"uniform": (), "logistic": LOGISTIC, "legal-size": LEGAL_SIZE}


class Gear(NamedTuple):
    """Either selectivity, as a floor and a sum of normal curves, whose means are in closed form."""

    half: Tensor
    curves: list[tuple[float, Tensor]]  # each one's weight and sd
    floor: Tensor

    @classmethod
    def of(cls, p: Values) -> Self:
        """The selectivity whose parameters `p` has."""
        if "legal_size" in p:
            return cls(p.legal_size, [(1.0, p.legal_sd)], p.undersized)
        scale = p.selectivity_range / np.log(19)
        return cls(p.selectivity_50, [(w, scale / slope) for w, slope in _PROBITS], 1e-100)

    def at(self, size: Tensor, variance: Tensor = 0) -> Tensor:
        """E[s(size + a normal error)]. The logistic is matched to within 0.00005."""
        shortfall = self.half - size
        terms = (w * pt.erfc(shortfall / pt.sqrt(2 * (sd**2 + variance))) for w, sd in self.curves)
        return self.floor + (1 - self.floor) * sum(terms) / 2

    def pivot(self, size: Tensor, mean: Tensor, sd: Tensor, variance: Tensor) -> Tensor:
        """The increment at which s × density changes fastest, for growth of this mean and sd.

        That is at the edge of sharp gear, and in the middle of the animals if the gear is blunt.
        """
        blur = sum(w * own**2 for w, own in self.curves) + variance
        return mean + (self.half - size - mean) * sd**2 / (sd**2 + blur)


def log_selectivity(p: Values, size: Tensor) -> Tensor:
    """The log of the logistic selectivity at this size."""
    return -softplus(-_logit(p, size))


def _logit(p: Values, size: Tensor) -> Tensor:
    return np.log(19) * (size - p.selectivity_50) / p.selectivity_range


def recaptured(
    kind: Selectivity, sizes: Callable[[], np.ndarray], p: Values, rng: np.random.Generator
) -> np.ndarray:
    """Random `sizes` (draw, row), given that the animals are returned.

    They are drawn by Metropolis steps, which suit a rare catch too.
    """
    if kind == "uniform":
        return sizes()
    own = p.map(as_column)

    def selectivity(size: np.ndarray) -> np.ndarray:
        if kind == "logistic":
            return expit(_logit(own, size))
        return own.undersized + (1 - own.undersized) * ndtr((size - own.legal_size) / own.legal_sd)

    kept = sizes()
    old = selectivity(kept)
    for _ in range(_METROPOLIS_STEPS):
        other = sizes()
        new = selectivity(other)
        moves = rng.random(kept.shape) * old < new
        kept, old = np.where(moves, other, kept), np.where(moves, new, old)
    return kept
