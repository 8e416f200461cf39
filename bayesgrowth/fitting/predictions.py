"""The priors, as ArviZ keeps them: `prior`, `prior_predictive` and `log_prior`."""

import numpy as np
import pymc as pm
import xarray as xr

from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.pointwise import integrate, release_only
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.inference.cross_validation import untied
from bayesgrowth.inference.density import Density
from bayesgrowth.inference.netcdf import FINE, rounded
from bayesgrowth.model.declaring import carrier
from bayesgrowth.model.recaptures import EXTRA_WEIGHT
from bayesgrowth.progress import say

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
    """As a fit of one chain."""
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
    spec, tags = result.specification, result.specification.tags
    prior = prior_draws(spec, _DRAWS, spec.sampling.seed)
    picks = np.arange(np.clip(_PREDICTIONS // len(tags), 10, _DRAWS))
    with np.errstate(all="ignore"):  # a wide prior has some absurd animals
        sizes = predict(prior.groups(picks), tags)[None]
    coords = {"chain": [0], "draw": picks, "animal": np.arange(len(tags))}

    log_prior = xr.Dataset()
    for each in spec.bounded_parameters:
        if (chosen := spec.priors[each.name].prior).fixed is None:
            draws = result.idata["posterior"][carrier(each.name, spec.structure)]
            log_mass = np.log(np.ptp(chosen.distribution.cdf(each.limits)))
            log_prior[draws.name] = draws.copy(data=chosen.distribution.logpdf(draws) - log_mass)
    return {
        "prior": prior.idata["posterior"].to_dataset(),
        "prior_predictive": xr.Dataset({"recapture_size": (tuple(coords), sizes)}, coords),
        "log_prior": log_prior,
    }
