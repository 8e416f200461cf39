"""A normal approximation to the posterior, in about a second and with nothing to compile.

It works on the normal scores of the priors, in which they are standard normal. The likelihood's
curvature is the outer product of the animals' scores (Berndt et al. 1974), by finite differences.
It needs independent priors, and an estimator with no latent animals.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import vectorize_graph
from scipy.optimize import minimize
from scipy.special import ndtr

from bayesgrowth.inference.result import Result
from bayesgrowth.inference.specification import Specification
from bayesgrowth.numerics.tensor import Values, numpy_function

_NUDGE = 1e-5
_STEPS = 5, 10, 40  # between fresh outer products
_FLAT = 0.1  # a gradient this small is about as many sds from the peak
_ROWS_AT_ONCE = 20_000


class Approximation(NamedTuple):
    result: Result  # of draws alone
    elpd: np.ndarray  # of each animal, when it is left out


class _Posterior:
    def __init__(self, spec: Specification) -> None:
        self.spec, self.free, p = spec, [], Values()
        self.dims: dict[str, list[str]] = {}
        for each in spec.bounded_parameters:
            fixed = spec.priors[each.name].prior.fixed
            dims = ["group"] * (each.name in spec.structure.differ) + [*each.dims]
            shape = [1] * ("group" not in dims) + [len(spec.coords[dim]) for dim in dims]
            if fixed is None:
                self.free.append((each, shape))
                self.dims[each.name], p[each.name] = dims, pt.tensor(shape=shape)
            else:
                p[each.name] = pt.constant(np.full(shape, fixed))
        self.size = sum(math.prod(shape) for _, shape in self.free)
        batched = {p[each.name]: pt.tensor(shape=(None, *shape)) for each, shape in self.free}
        self._rows = numpy_function([*batched.values()], vectorize_graph(spec.rows(p), batched))

    def values(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        """From (point, score)."""
        found, first = {}, 0
        for each, shape in self.free:
            prior = self.spec.priors[each.name].prior.distribution
            (lower, upper), last = prior.cdf(each.limits), first + math.prod(shape)
            shares = lower + (upper - lower) * ndtr(scores[:, first:last].clip(-7, 7))
            found[each.name], first = prior.ppf(shares).reshape(-1, *shape), last
        return found

    def animals(self, scores: np.ndarray) -> np.ndarray:
        """(point, animal): log likelihoods."""
        tags, values = self.spec.tags, self.values(scores).values()
        at_once = max(_ROWS_AT_ONCE // len(tags), 1)
        starts = range(0, len(scores), at_once)
        rows = np.concatenate([self._rows(*(x[n : n + at_once] for x in values)) for n in starts])
        return np.array([np.bincount(tags.animal_index, row) for row in rows])

    def logp(self, scores: np.ndarray) -> np.ndarray:
        found = self.animals(scores).sum(1) - np.square(scores).sum(1) / 2
        return np.where(np.isfinite(found), found, -np.inf)


class _Peak(NamedTuple):
    height: float
    scores: np.ndarray
    animals: np.ndarray  # their log likelihoods
    slopes: np.ndarray  # (parameter, animal)
    covariance: np.ndarray


def _climb(posterior: _Posterior, scores: np.ndarray) -> _Peak:
    """The outer product is poor far from the peak, so the way up also learns curvature (BFGS)."""

    def at(scores: np.ndarray) -> _Peak:
        here, *nudged = posterior.animals(np.vstack([scores, scores + _NUDGE * identity]))
        slopes = (nudged - here) / _NUDGE
        covariance = np.linalg.inv(slopes @ slopes.T + identity)
        return _Peak(here.sum() - scores @ scores / 2, scores, here, slopes, covariance)

    def misfit(whitened: np.ndarray) -> tuple[float, np.ndarray]:
        found = at(peak.scores + factor @ whitened)
        gradient = (found.slopes.sum(1) - found.scores) @ factor
        return (-found.height, -gradient) if np.isfinite(gradient).all() else (np.inf, whitened)

    identity = np.eye(len(scores))
    peak = at(scores)
    for steps in _STEPS:
        factor, options = np.linalg.cholesky(peak.covariance), {"maxiter": steps, "gtol": _FLAT}
        whitened = minimize(misfit, 0 * scores, jac=True, options=options).x
        peak = at(peak.scores + factor @ whitened)
    return peak


def approximate(
    spec: Specification, count: int, rng: np.random.Generator, raised: Collection[str] = ()
) -> Approximation:
    """It climbs from the priors' medians, and again with the `raised` parameters far above."""
    posterior = _Posterior(spec)
    high = [np.full(math.prod(shape), 3.0 * (x.name in raised)) for x, shape in posterior.free]
    starts = np.unique([np.zeros(posterior.size), np.concatenate(high)], axis=0)
    with np.errstate(all="ignore"):
        peaks = (_climb(posterior, start) for start in starts)
        _, peak, at_peak, slopes, covariance = max(peaks, key=lambda each: each.height)

        # A normal runs on past where the data rule a parameter out. Such draws are dropped.
        normal = rng.standard_normal((2 * count, posterior.size))
        scores = peak + normal @ np.linalg.cholesky(covariance).T
        log_weights = posterior.logp(scores) + np.square(normal).sum(1) / 2
    log_weights = np.minimum(log_weights, np.median(log_weights))
    kept = scores[np.argsort(log_weights + rng.gumbel(size=len(scores)))[-count:]]

    draws = xr.Dataset(coords=spec.coords | {"chain": [0], "draw": np.arange(count)})
    for name, values in posterior.values(kept).items():
        dims = "chain", "draw", *posterior.dims[name]
        draws[name] = dims, values.reshape([draws.sizes[dim] for dim in dims])
    leverage = np.einsum("pa,pq,qa->a", slopes, covariance, slopes)
    return Approximation(Result.of_draws(spec, draws), at_peak - leverage / (1 - leverage))
