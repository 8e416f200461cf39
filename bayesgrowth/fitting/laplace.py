"""A normal approximation to the posterior, and the evidence for a model, in under a second.

It works on the normal scores of the priors, in which they are standard normal. The likelihood's
curvature is the outer product of the animals' scores (Berndt et al. 1974), by finite differences.
Groups count as separate even if they are pooled, and years as independent. Each animal's latent
values are summed out by a few nodes. Any second file of data is left out.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.special import ndtr

from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.numerics.tensor import Values, numpy_function
from bayesgrowth.threads import one_at_a_time

_NUDGE = 1e-5
_STEPS = 5, 10, 40  # between fresh outer products
_FLAT = 0.1  # a gradient this small is about as many sds from the peak
# Along an animal's first latent score, for its growth. The others are all but normal.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


class _Surface:
    """The log posterior, as a function of the priors' normal scores."""

    def __init__(self, spec: Specification) -> None:
        self.spec, self.free, p = spec, [], Values()
        self.dims: dict[str, tuple[str, ...]] = {}
        for each in spec.bounded_parameters:
            fixed = spec.priors[each.name].prior.fixed
            dims = spec.dims_of(each)
            shape = [len(spec.coords[dim]) for dim in dims]
            if "group" not in dims:
                shape.insert(0, 1)
            if fixed is None:
                self.free.append((each, shape))
                self.dims[each.name], p[each.name] = dims, pt.tensor(shape=shape)
            else:
                p[each.name] = pt.constant(np.full(shape, fixed))
        self.size = sum(math.prod(shape) for _, shape in self.free)
        self._masses = [spec.priors[x.name].prior.distribution.cdf(x.limits) for x, _ in self.free]
        with one_at_a_time:
            rows, latent = spec.rows(p)
        self._rows = numpy_function([*(p[each.name] for each, _ in self.free), *latent], rows)
        self._latent, self._owner = len(latent), spec.tags.animal_index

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

    def by_name(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        """Each parameter's scores, from an array (point, score)."""
        ends = np.cumsum([math.prod(shape) for _, shape in self.free])
        pieces = zip(self.free, np.split(scores, ends[:-1], 1), strict=True)
        return {each.name: x.reshape(-1, *shape) for (each, shape), x in pieces}

    def values(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        """Each parameter's values, from an array (point, score)."""
        found = self.by_name(scores)
        for (each, _), (lower, upper) in zip(self.free, self._masses, strict=True):
            own = found[each.name]
            if each.deviations:  # which come after their sd
                fixed = self.spec.priors[each.deviations.sd].prior.fixed
                sd = fixed or found[each.deviations.sd][..., None]
                found[each.name] = sd * (own - own.mean(-1, keepdims=True))
            else:
                prior = self.spec.priors[each.name].prior.distribution
                found[each.name] = prior.ppf(lower + (upper - lower) * ndtr(own.clip(-7, 7)))
        return found

    def posterior(self, scores: np.ndarray) -> Posterior:
        """A posterior whose draws are these points."""
        found = xr.Dataset(coords=self.spec.coords | {"chain": [0], "draw": np.arange(len(scores))})
        for name, values in self.values(scores).items():
            dims = "chain", "draw", *self.dims[name]
            found[name] = dims, values.reshape([found.sizes[dim] for dim in dims])
        return Posterior.of_draws(self.spec, found)

    def animals(self, scores: np.ndarray) -> np.ndarray:
        """(point, animal): log likelihoods."""
        return np.array([self._animals(x) for x in zip(*self.values(scores).values(), strict=True)])

    def _animals(self, point: tuple[np.ndarray, ...]) -> np.ndarray:
        if not self._latent:
            return np.bincount(self._owner, self._rows(*point))
        zeros = np.zeros(len(self.spec.weights))
        rows = (self._rows(*point, zeros + x, *[zeros] * (self._latent - 1)) for x in _NODES)
        terms = np.array([np.bincount(self._owner, row) for row in rows])
        terms = terms + (np.log(_WEIGHTS) + _NODES**2 / 2)[:, None]
        return np.logaddexp.reduce(terms) + (self._latent - 1) * np.log(2 * np.pi) / 2

    def logp(self, scores: np.ndarray) -> np.ndarray:
        """The log posterior at each point, up to a constant."""
        found = self.animals(scores) @ self.spec.weights - np.square(scores).sum(1) / 2
        return np.where(np.isfinite(found), found, -np.inf)

    def covariance(self, slopes: np.ndarray) -> np.ndarray:
        """The inverse of the curvature, from the animals' slopes and the priors."""
        return np.linalg.inv(slopes * self.spec.weights @ slopes.T + np.eye(self.size))

    def climb(self, scores: np.ndarray) -> np.ndarray:
        """The scores at the peak that these lead up to.

        The outer product is poor far from the peak, so the way up learns its own curvature (BFGS).
        """

        def misfit(whitened: np.ndarray) -> tuple[float, np.ndarray]:
            at, weights = scores + factor @ whitened, self.spec.weights
            animals, slopes = self.slopes(at) if whitened.any() else first
            height, gradient = animals @ weights - at @ at / 2, (slopes @ weights - at) @ factor
            return (-height, -gradient) if np.isfinite(gradient).all() else (np.inf, whitened)

        for steps in _STEPS:
            first = self.slopes(scores)
            factor = np.linalg.cholesky(self.covariance(first[1]))
            options = {"maxiter": steps, "gtol": _FLAT}
            found = minimize(misfit, 0 * scores, jac=True, options=options)
            scores = scores + factor @ found.x
            if not found.nit:
                break
        return scores


@dataclass(frozen=True, eq=False)
class Peak:
    """The mode of a posterior, and the normal distribution around it."""

    surface: _Surface
    scores: np.ndarray
    covariance: np.ndarray
    evidence: float  # the log marginal likelihood
    elpd: np.ndarray  # of each animal, when it is left out

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, spec: Specification, near: "Peak | None" = None) -> Self:
        """Climb from the priors' medians, or from the peak of a model that is `near` this one.

        It raises `ValueError` if the data are impossible there.
        """
        surface = _Surface(spec)
        known = near.surface.by_name(near.scores[None]) if near else {}
        # A parameter that may have a second peak is tried from far above its prior too.
        high = {each.name: np.array(3.0) for each in spec.parameters if each.second_peak}
        starts = np.unique([_start(surface, known), _start(surface, high | known)], axis=0)
        peaks = np.array([surface.climb(start) for start in starts])
        scores = peaks[surface.logp(peaks).argmax()]

        animals, slopes = surface.slopes(scores)
        covariance = surface.covariance(slopes)
        height = animals @ spec.weights - scores @ scores / 2
        evidence = height + np.linalg.slogdet(covariance)[1] / 2
        if not np.isfinite(evidence):
            raise ValueError("The posterior has no peak.")
        leverage = spec.weights * (slopes * (covariance @ slopes)).sum(0)
        return cls(
            surface, scores, covariance, float(evidence), animals - leverage / (1 - leverage)
        )

    @cached_property
    def mode(self) -> Posterior:
        """The mode, as a posterior of one draw."""
        return self.surface.posterior(self.scores[None])

    def relative_sd(self, name: str) -> float:
        """A parameter's sd, over that of its prior."""
        return float(self.surface.by_name(np.diag(self.covariance)[None])[name].max() ** 0.5)

    @np.errstate(all="ignore")
    def draws(self, count: int, rng: np.random.Generator) -> Posterior:
        """Draws from the normal approximation, less those that the data rule out."""
        normal = rng.standard_normal((2 * count, len(self.scores)))
        scores = self.scores + normal @ np.linalg.cholesky(self.covariance).T
        log_weights = self.surface.logp(scores) + np.square(normal).sum(1) / 2
        log_weights = np.minimum(log_weights, np.median(log_weights))
        kept = np.argsort(log_weights + rng.gumbel(size=len(scores)))[-count:]
        return self.surface.posterior(scores[kept])


def _start(surface: _Surface, known: Mapping[str, np.ndarray]) -> np.ndarray:
    """The `known` scores, averaged over groups if these are other groups, and else zero."""
    pieces = []
    for each, shape in surface.free:
        own = known.get(each.name, np.zeros(()))
        if own.ndim and own.shape[1] != shape[0]:
            own = own.mean(1, keepdims=True)
        fits = not own.ndim or [*own.shape[2:]] == shape[1:]
        pieces.append(np.broadcast_to(own if fits else 0.0, [1, *shape]).ravel())
    return np.concatenate(pieces)
