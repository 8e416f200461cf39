"""Each animal's likelihood with its latent values integrated out, for cross-validation.

The sampler's non-centred parameters are near standard normal, so Gauss–Hermite quadrature over them
converges fast. It reuses the sampler's density, and so needs nothing from any one estimator.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayesgrowth.inference.density import Density, Whitening
from bayesgrowth.model.recaptures import RECAPTURE_WEIGHT
from bayesgrowth.tags import Tags
from bayesgrowth.threads import in_threads

Orders = tuple[int, ...]  # the number of nodes along each of an animal's parameters
_NODES = {0: 1, 1: 15, 2: 7, 3: 4}  # in the full rule, by the number of those parameters
_ADAPTING_DRAWS = 8
_CORRECTING_DRAWS = 15  # for each of the population's parameters
# The root mean square error in any animal's log likelihood. It averages zero over the draws, and so
# moves that animal's cross-validation by about 0.001. The average animal's must be a tenth of it.
TOLERANCE = 0.05


class _Quadrature(NamedTuple):
    """Each animal's parameters lie at centre + factor · a standard normal."""

    density: Density
    tags: Tags
    centre: np.ndarray  # (animal, parameter)
    factor: np.ndarray  # (animal, parameter, parameter)

    def grid(self, orders: Orders) -> tuple[np.ndarray, np.ndarray]:
        """Nodes (node, parameter, animal), and log weights for an integral over all of space."""
        rules = [np.polynomial.hermite_e.hermegauss(order) for order in orders]
        nodes, weights = (np.array([*itertools.product(*(x[n] for x in rules))]) for n in (0, 1))
        placed = self.centre.T + np.einsum("aij,nj->nia", self.factor, nodes)
        return placed, (np.log(weights) + nodes**2 / 2).sum(1)

    def log_terms(self, draw: np.ndarray, nodes: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
        """(node, animal)"""
        at, whitened = Whitening(draw.copy(), np.eye(len(draw))), np.zeros(len(draw))
        rows = np.array([self.density.rows(np.append(whitened, node), at) for node in nodes])
        if len(self.centre) < len(self.tags):
            rows = np.array([np.bincount(self.tags.animal_index, row) for row in rows])
        return np.where(np.isnan(rows), -np.inf, rows) + log_weights[:, None]

    def adapted(self, draws: np.ndarray, orders: Orders) -> "_Quadrature":
        nodes, log_weights = self.grid(orders)
        terms = np.array(in_threads(lambda x: self.log_terms(x, nodes, log_weights), list(draws)))
        weights = np.exp(terms - logsumexp(terms, 1, keepdims=True)).mean(0)
        centre = np.einsum("na,nia->ai", weights, nodes)
        covariance = np.einsum("na,nia,nja->aij", weights, nodes - centre.T, nodes - centre.T)
        # Mass that sits on one node lies somewhere near it, so the nodes must not collapse.
        factor = np.linalg.cholesky(covariance + 0.03 * np.eye(centre.shape[1]))
        return self._replace(centre=centre, factor=factor)

    def totals(self, draws: np.ndarray, orders: Orders) -> np.ndarray:
        grid = self.grid(orders)
        found = in_threads(lambda x: np.logaddexp.reduce(self.log_terms(x, *grid)), list(draws))
        return np.array(found) + np.linalg.slogdet(self.factor)[1]


def integrate(density: Density, parameters: np.ndarray, tags: Tags) -> np.ndarray:
    """(draw, animal): log likelihoods at the unconstrained `parameters` (draw, parameter).

    The full rule is too slow for every draw. So it is used on some, to correct a smaller rule by a
    regression on the parameters. The smallest rule that then meets `TOLERANCE` serves the rest.
    """
    count, animals = density.noncentred, tags.animal_count
    full = (_NODES[count],) * count
    rule = _Quadrature(
        density, tags, np.zeros((animals, count)), np.tile(np.eye(count), (animals, 1, 1))
    )
    for _ in range(4 if count else 0):
        rule = rule.adapted(parameters[:: max(len(parameters) // _ADAPTING_DRAWS, 1)], full)
    stride = len(parameters) // (_CORRECTING_DRAWS * (parameters.shape[1] + 1))
    if not count or stride < 3:
        return rule.totals(parameters, full)

    design = np.column_stack([np.ones(len(parameters)), parameters - parameters.mean(0)])
    exact = rule.totals(parameters[::stride], full)
    # An animal's first parameter, for its growth, is often the only one that is far from normal.
    smaller = {(n, *[rest] * (count - 1)) for n in range(2, full[0]) for rest in (1, n)}
    for orders in sorted(smaller, key=lambda x: (math.prod(x), x)):
        gap = exact - rule.totals(parameters[::stride], orders)
        slopes = np.linalg.pinv(design[::stride]) @ gap
        errors = (gap - design[::stride] @ slopes).std(0)
        if errors.max() < TOLERANCE and errors.mean() < TOLERANCE / 10:
            found = rule.totals(parameters, orders) + design @ slopes
            found[::stride] = exact
            return found
    return rule.totals(parameters, full)


def release_only(density: Density, tags: Tags) -> Density:
    """The density of a model that explains both sizes, as if no animal had been seen again."""
    unseen = {"recapture_size": tags.release_size.copy(), "time_at_liberty": np.zeros(len(tags))}
    return density.with_data(**unseen, **{RECAPTURE_WEIGHT: np.array(0.0)})
