"""Gear that recaptures large animals more readily, and so favours the fast growers."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from scipy.special import expit

from bayesgrowth.model.parameters import Parameter, around
from bayesgrowth.numerics.tensor import Tensor, Values, as_column, softplus

_TRIES = 30
# Weights and slopes of three normal curves that match the logistic (Monahan & Stefanski 1992).
_PROBITS = (0.252202, 0.907931), (0.585225, 0.577787), (0.162573, 0.364038)
_HALF = "size at which the gear recaptures half as readily as at most"
_RANGE = "sizes from 50% to 95% selectivity"
SELECTIVITY = (
    Parameter("selectivity_50", _HALF, around("large size", 0.3, 0.7), "size", shapes_growth=False),
    Parameter(
        "selectivity_range", _RANGE, around("large size", 0.6, 0.2), "size", shapes_growth=False
    ),
)


def log_selectivity(p: Values, size: Tensor) -> Tensor:
    """s = 1 / (1 + 19^((selectivity_50 − size) / selectivity_range))"""
    return -softplus(-_logit(p, size))


def _logit(p: Values, size: Tensor) -> Tensor:
    return np.log(19) * (size - p.selectivity_50) / p.selectivity_range


def mean_selectivity(p: Values, size: Tensor, variance: Tensor) -> Tensor:
    """E[s(size + a normal error)], to within 0.00005."""
    logit, blur = _logit(p, size), variance * pt.sqr(np.log(19) / p.selectivity_range)
    terms = (w * pt.erfc(-logit / pt.sqrt(2 * (slope**-2 + blur))) for w, slope in _PROBITS)
    return sum(terms) / 2 + 1e-100


def recaptured(sizes: Callable[[], np.ndarray], p: Values, rng: np.random.Generator) -> np.ndarray:
    """(draw, row): those of `sizes` that the gear takes. Metropolis steps suit a rare catch too."""
    gear, kept = p.map(as_column), sizes()
    for other in (sizes() for _ in range(_TRIES)):
        old, new = (expit(_logit(gear, x)) for x in (kept, other))
        kept = np.where(rng.random(kept.shape) * old < new, other, kept)
    return kept
