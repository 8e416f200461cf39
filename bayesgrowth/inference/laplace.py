"""A normal approximation to the posterior, in about a second.

It works on the normal scores of the priors, in which they are standard normal. The likelihood's
curvature is the outer product of the animals' scores (Berndt et al. 1974), by finite differences.
It needs independent priors, and an estimator with no latent animals.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.special import ndtr

from bayesgrowth.inference.result import Result
from bayesgrowth.inference.specification import Specification
from bayesgrowth.numerics.tensor import Values, numpy_function

_NUDGE = 1e-5
_STEPS = 5, 10, 40  # between fresh outer products
_FLAT = 0.1  # a gradient this small is about as many sds from the peak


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
        self._rows = numpy_function([p[each.name] for each, _ in self.free], spec.rows(p))

    def slopes(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The animals' log likelihoods, and their slopes (score, animal)."""
        nudges, own = self._nudges
        here, *nudged = self.animals(np.vstack([scores, scores + _NUDGE * nudges]))
        return here, own * (nudges.T @ (nudged - here)) / _NUDGE

    @cached_property
    def _nudges(self) -> tuple[np.ndarray, np.ndarray]:
        """One nudge serves all groups, since each score moves only its `own` group's animals."""
        tags, group = self.spec.tags, np.empty(self.spec.tags.animal_count)
        group[tags.animal_index] = self.spec.structure.group_index(tags)
        blocks, own = [], []
        for _, (groups, *rest) in self.free:
            blocks.append(np.tile(np.eye(math.prod(rest)), groups))
            own.append(
                (np.arange(groups).repeat(math.prod(rest))[:, None] == group) | (groups == 1)
            )
        return block_diag(*blocks), np.concatenate(own)

    def values(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        """From (point, score)."""
        found, first = {}, 0
        for each, shape in self.free:
            prior = self.spec.priors[each.name].prior.distribution
            (lower, upper), last = prior.cdf(each.limits), first + math.prod(shape)
            shares = lower + (upper - lower) * ndtr(scores[:, first:last].clip(-7, 7))
            found[each.name], first = prior.ppf(shares).reshape(-1, *shape), last
        return found

    def draws(self, scores: np.ndarray) -> xr.Dataset:
        found = xr.Dataset(coords=self.spec.coords | {"chain": [0], "draw": np.arange(len(scores))})
        for name, values in self.values(scores).items():
            dims = "chain", "draw", *self.dims[name]
            found[name] = dims, values.reshape([found.sizes[dim] for dim in dims])
        return found

    def animals(self, scores: np.ndarray) -> np.ndarray:
        """(point, animal): log likelihoods."""
        tags, values = self.spec.tags, self.values(scores).values()
        rows = (self._rows(*point) for point in zip(*values, strict=True))
        return np.array([np.bincount(tags.animal_index, row) for row in rows])

    def logp(self, scores: np.ndarray) -> np.ndarray:
        found = self.animals(scores).sum(1) - np.square(scores).sum(1) / 2
        return np.where(np.isfinite(found), found, -np.inf)


def _covariance(slopes: np.ndarray) -> np.ndarray:
    return np.linalg.inv(slopes @ slopes.T + np.eye(len(slopes)))


def _climb(posterior: _Posterior, scores: np.ndarray) -> np.ndarray:
    """The outer product is poor far from the peak, so the way up also learns curvature (BFGS)."""

    def misfit(whitened: np.ndarray) -> tuple[float, np.ndarray]:
        animals, slopes = posterior.slopes(at := scores + factor @ whitened)
        height, gradient = animals.sum() - at @ at / 2, (slopes.sum(1) - at) @ factor
        return (-height, -gradient) if np.isfinite(gradient).all() else (np.inf, whitened)

    for steps in _STEPS:
        factor = np.linalg.cholesky(_covariance(posterior.slopes(scores)[1]))
        options = {"maxiter": steps, "gtol": _FLAT}
        found = minimize(misfit, 0 * scores, jac=True, options=options)
        scores = scores + factor @ found.x
    return scores


def _peak(posterior: _Posterior) -> np.ndarray:
    """It climbs from the priors' medians, and again from where there may be a second peak."""
    raised = posterior.spec.estimator.traits.second_peak
    high = [np.full(math.prod(shape), 3.0 * (x.name in raised)) for x, shape in posterior.free]
    starts = np.unique([np.zeros(posterior.size), np.concatenate(high)], axis=0)
    peaks = np.array([_climb(posterior, start) for start in starts])
    return peaks[posterior.logp(peaks).argmax()]


@np.errstate(all="ignore")
def highest_peak(spec: Specification) -> dict[str, np.ndarray]:
    posterior = _Posterior(spec)
    found = posterior.draws(_peak(posterior)[None]).isel(chain=0, draw=0)
    return {str(name): x.to_numpy() for name, x in found.items()}


@np.errstate(all="ignore")
def approximate(spec: Specification, count: int, rng: np.random.Generator) -> Approximation:
    posterior = _Posterior(spec)
    at_peak, slopes = posterior.slopes(peak := _peak(posterior))
    covariance = _covariance(slopes)

    # A normal runs on past where the data rule a parameter out. Such draws are dropped.
    normal = rng.standard_normal((2 * count, posterior.size))
    scores = peak + normal @ np.linalg.cholesky(covariance).T
    log_weights = posterior.logp(scores) + np.square(normal).sum(1) / 2
    log_weights = np.minimum(log_weights, np.median(log_weights))
    kept = scores[np.argsort(log_weights + rng.gumbel(size=len(scores)))[-count:]]

    leverage = (slopes * (covariance @ slopes)).sum(0)
    elpd = at_peak - leverage / (1 - leverage)
    return Approximation(Result.of_draws(spec, posterior.draws(kept)), elpd)
