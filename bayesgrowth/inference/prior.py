"""The priors, as ArviZ keeps them: `prior`, `prior_predictive` and `log_prior`."""

import numpy as np
import pymc as pm
import xarray as xr

from bayesgrowth.inference.draws import predict
from bayesgrowth.inference.posterior import Posterior
from bayesgrowth.inference.specification import Specification
from bayesgrowth.model.declaring import carrier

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
