"""Platoons of animals that each keep their own k and L∞.

An animal reaches the size r at the age a = −log(1 − r / L∞) / k. So where mortality is M, recruits
of that size have the density p(k) p(L∞) exp(−M a), for L∞ above r. The ages of the tagged animals
have no part in it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from bayesgrowth.growth.bertalanffy import process_variance
from bayesgrowth.growth.platoons import NORMAL_NODES, NORMAL_WEIGHTS, Moves, Recruits
from bayesgrowth.numerics.interpolation import interpolate_rows
from bayesgrowth.numerics.tensor import Values, as_column
from bayesgrowth.simulate.animals import distribution_of

# Normal scores at birth. Survival to recruitment favours the high ones.
_BORDERS = np.linspace(-6, 8, 85)
_SCORES = (_BORDERS[1:] + _BORDERS[:-1]) / 2


class OwnCurves(NamedTuple):
    """Platoons that each follow one von Bertalanffy curve, with any process error in `p`."""

    k: np.ndarray  # (draw, platoon), as is `linf`
    linf: np.ndarray
    p: Values

    def moves(self, sizes: np.ndarray, time: np.ndarray) -> Moves:
        k, linf = self.k[..., None], self.linf[..., None]
        after = (sizes + (linf - sizes) * -np.expm1(-k * time[:, None, None]))[..., None]
        if "growth_noise" not in self.p:
            return Moves(after, np.ones(1))
        sd = np.sqrt(process_variance(self.p.growth_noise, self.p.k, time))
        return Moves(after + sd[:, None, None, None] * NORMAL_NODES, NORMAL_WEIGHTS)


def recruited(p: Values, family: str, recruits: Recruits) -> OwnCurves:
    """The platoons of these recruits.

    L∞ is at its quantile among the recruits, and k at its quantile among those with that L∞.
    """
    own, mortality = p.map(as_column), recruits.mortality[:, None, None]

    def at_birth(name: str, score: np.ndarray, above: np.ndarray | float = 0) -> np.ndarray:
        if f"{name}_cv" not in p:
            return own[name] + 0 * score
        born = distribution_of(family, own[name], own[f"{name}_cv"])
        return born.isf(born.sf(above) * ndtr(-score))

    # If next to no animal is that large, the recruits are the largest that there are.
    size = np.minimum(recruits.size, 0.999 * at_birth("linf", np.array(4.0)))
    every_k = at_birth("k", _SCORES)[:, None]

    def log_density_of_k(linf: np.ndarray) -> np.ndarray:
        age = -np.log1p(-np.minimum(size / linf, 1 - 1e-12))[..., None] / every_k
        return -(_SCORES**2) / 2 - mortality * age

    of_linf = logsumexp(log_density_of_k(at_birth("linf", _SCORES, size)), -1) - _SCORES**2 / 2
    first, second = recruits.scores.T
    linf = at_birth("linf", _quantiles(of_linf, first), size)
    of_k = second if "linf_cv" in p else first
    k = at_birth("k", _quantiles(log_density_of_k(linf), of_k[:, None])[..., 0])
    return OwnCurves(k, linf, p)


def _quantiles(log_density: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """From normal scores among the recruits to those at birth."""
    below = softmax(log_density, -1).cumsum(-1).clip(1e-15, 1 - 1e-15)
    return interpolate_rows(wanted, ndtri(below), _BORDERS[1:])
