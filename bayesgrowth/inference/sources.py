"""Where a fit joins several kinds of data: a short fit of each alone, kept beside the joint one."""

from dataclasses import replace

import xarray as xr

from bayesgrowth.inference.convergence import diagnose, population
from bayesgrowth.inference.posterior import ALONE, Posterior
from bayesgrowth.inference.sampler import Sampler
from bayesgrowth.model.parameters import choose_priors
from bayesgrowth.progress import say

_DRAWS, _TUNE, _DEPTH = 200, 150, 6
_MOST_R_HAT = 1.1  # only means and covariances are wanted


def add_sources(result: Posterior) -> None:
    """One that does not converge is left out, and the estimator's checks then say so."""
    spec = result.specification
    asked = spec.sampling
    shorter = {"draws": min(asked.draws or _DRAWS, _DRAWS), "tune": min(asked.tune, _TUNE)}
    shorter["max_depth"] = min(asked.max_depth, _DEPTH)
    sources = {} if result.stopped else spec.estimator.sources(spec.tags, spec.second)
    for name, (estimator, second) in sources.items():
        say(f"Fitting the {name} alone...")
        parameters = spec.structure.parameters(estimator)
        shared = {x.name: spec.priors[x.name] for x in parameters if x.name in spec.priors}
        priors = choose_priors(parameters, spec.tags, shared)
        own = replace(spec, estimator=estimator, priors=priors, second=second)
        model = own.model() if second is None else own.second_model()
        sampling, minutes = asked.model_copy(update=shorter), spec.effort.max_minutes
        tree = Sampler(model, sampling, progress=False, minutes=minutes).run().tree
        if diagnose(tree).table["r_hat"].max() <= _MOST_R_HAT:
            result.idata[name + ALONE] = xr.DataTree(population(tree))
