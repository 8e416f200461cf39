"""What follows from the draws and is stored beside them: predictions, likelihoods and priors."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import logsumexp

from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.inference.cross_validation import untied
from bayesgrowth.inference.density import Density, Whitening
from bayesgrowth.inference.netcdf import FINE, rounded
from bayesgrowth.model.declaring import carrier
from bayesgrowth.model.recaptures import EXTRA_WEIGHT, RECAPTURE_WEIGHT
from bayesgrowth.progress import say
from bayesgrowth.tags import Tags
from bayesgrowth.threads import in_threads

MAX_POINTWISE = 6_000_000  # beyond this many, likelihoods and predictions are for some draws only


def add_predictions(result: Posterior, density: Density, unconstrained: np.ndarray) -> None:
    """Add the groups that follow from the draws (chain, draw, parameter) and from the priors."""
    tags, (chains, length, _) = result.specification.tags, unconstrained.shape
    fits = chains * length * len(tags) <= MAX_POINTWISE
    wanted = chains * length if fits else np.clip(2_000_000 // len(tags), 100, 400)
    kept = np.arange(0, length, max(chains * length // wanted, 1))
    picks = (length * np.arange(chains)[:, None] + kept).ravel()

    def store(group: str, name: str, dim: str, values: np.ndarray) -> None:
        coords = {"chain": np.arange(chains), "draw": kept, dim: np.arange(values.shape[-1])}
        variable = tuple(coords), values.reshape(chains, len(kept), -1)
        result.idata[group] = xr.DataTree(xr.Dataset({name: variable}, coords))

    say("Predicting each animal's growth...")
    predicted = predict(result.groups(picks), tags)
    # The checks count animals that do not grow at all, and predictions that tie with the data.
    is_exact = (predicted == tags.release_size) | (predicted == tags.recapture_size)
    predicted = np.where(is_exact, predicted, rounded(predicted, FINE))
    store("posterior_predictive", "recapture_size", "animal", predicted)

    say("Working out each animal's likelihood, for cross-validation...")
    parameters = unconstrained.reshape(chains * length, -1)[picks]
    seen = log_likelihood = integrate(density, parameters, tags)
    dim = "animal" if tags.animal_count == len(tags) else "tag"
    if density.has_data(EXTRA_WEIGHT):  # every estimator is judged on sizes and times alone
        density = density.with_data(**{EXTRA_WEIGHT: np.array(0.0)})
        log_likelihood = integrate(density, parameters, tags)
    if result.specification.estimator.explains_release:
        log_likelihood = log_likelihood - _release_likelihood(result, density, parameters, picks)
    if log_likelihood is not seen:
        store("log_likelihood_release", "release_size", dim, rounded(seen - log_likelihood, FINE))
    store("log_likelihood", "recapture_size", dim, untied(rounded(log_likelihood, FINE)))
    for name, group in prior_groups(result).items():
        result.idata[name] = xr.DataTree(group)


def _release_likelihood(
    result: Posterior, density: Density, parameters: np.ndarray, picks: np.ndarray
) -> np.ndarray:
    """(draw, animal): the log density of the release measurement alone."""
    tags = result.specification.tags
    if density.noncentred:
        return integrate(release_only(density, tags), parameters, tags)
    (group,), (period,) = result.groups(picks), result.specification.periods()
    return group.at_sizes(lambda increments: increments.log_abundance, tags.release_size, period)


_DRAWS, _PREDICTIONS = 500, 20_000


def prior_draws(
    spec: Specification, count: int, seed: int | np.random.Generator | None
) -> Posterior:
    """Draws from the priors, as a posterior of one chain."""
    model = spec.prior_model()
    variables = model.free_RVs
    drawn = pm.draw(variables, count, seed, mode="FAST_COMPILE")  # compiling would take longer
    found = {}
    for variable, values in zip(variables, drawn, strict=True):
        dims = model.named_vars_to_dims.get(variable.name, ())
        shape = [len(spec.coords[dim]) for dim in dims]
        found[variable.name] = ("chain", "draw", *dims), np.reshape(values, (1, count, *shape))
    draws = xr.Dataset(found, spec.coords | {"chain": [0], "draw": np.arange(count)})
    return Posterior.of_draws(spec, draws)


def prior_groups(result: Posterior) -> dict[str, xr.Dataset]:
    """The priors as ArviZ keeps them: `prior`, `prior_predictive` and `log_prior`."""
    spec, tags = result.specification, result.specification.tags
    prior = prior_draws(spec, _DRAWS, spec.sampling.seed)
    picks = np.arange(np.clip(_PREDICTIONS // len(tags), 10, _DRAWS))
    with np.errstate(all="ignore"):  # a wide prior has some absurd animals
        sizes = predict(prior.groups(picks), tags)[None]
    coords = {"chain": [0], "draw": picks, "animal": np.arange(len(tags))}

    log_prior = xr.Dataset()
    for each in spec.bounded_parameters:
        chosen = spec.priors[each.name].prior
        if chosen.fixed is None:
            draws = result.idata["posterior"][carrier(each.name, spec.structure)]
            log_mass = np.log(np.ptp(chosen.distribution.cdf(each.limits)))
            log_prior[draws.name] = draws.copy(data=chosen.distribution.logpdf(draws) - log_mass)
    return {
        "prior": prior.idata["posterior"].to_dataset(),
        "prior_predictive": xr.Dataset({"recapture_size": (tuple(coords), sizes)}, coords),
        "log_prior": log_prior,
    }


# Each animal's likelihood, with its latent values integrated out. The sampler's non-centred
# parameters are near standard normal, so Gauss–Hermite quadrature over them converges fast. It
# reuses the sampler's density, and so needs nothing from any one estimator.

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
        """The rule, moved and scaled to where each animal's mass lies at these draws."""
        nodes, log_weights = self.grid(orders)
        terms = np.array(in_threads(lambda x: self.log_terms(x, nodes, log_weights), list(draws)))
        weights = np.exp(terms - logsumexp(terms, 1, keepdims=True)).mean(0)
        centre = np.einsum("na,nia->ai", weights, nodes)
        covariance = np.einsum("na,nia,nja->aij", weights, nodes - centre.T, nodes - centre.T)
        # Mass that sits on one node lies somewhere near it, so the nodes must not collapse.
        factor = np.linalg.cholesky(covariance + 0.03 * np.eye(centre.shape[1]))
        return self._replace(centre=centre, factor=factor)

    def totals(self, draws: np.ndarray, orders: Orders) -> np.ndarray:
        """(draw, animal): the log of each animal's integral."""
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
