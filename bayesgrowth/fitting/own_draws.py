"""A fit from draws that a user made of one of our models, extended or not."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph import vectorize_graph

from bayesgrowth.compat import trace_group
from bayesgrowth.errors import InputError, listed
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.predictions import add_predictions
from bayesgrowth.fitting.request import validated
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.fitting.storage import assemble
from bayesgrowth.inference.density import Density
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.model.build import is_noncentred
from bayesgrowth.model.declaring import INTERNAL, carrier, unbounded
from bayesgrowth.numerics.tensor import in_batches
from bayesgrowth.tags.table import MEASURED

_BUILT = "_bayesgrowth"
_STATISTICS = ("diverging", "energy", "lp", "tree_depth", "n_steps", "step_size")


def marked(model: pm.Model, spec: Specification) -> pm.Model:
    """The model, with a note of what it is and of all that it held when it was built."""
    data = {x.name: x.get_value() for x in model.data_vars}
    setattr(model, _BUILT, (spec, {*model.named_vars}, data))
    return model


def adopt(model: pm.Model, trace: Any) -> Posterior:
    """A posterior from a user's `trace` of a model that `build_model` made."""
    if not hasattr(model, _BUILT):
        raise InputError(
            "This needs the model that build_model returned. Extend it within `with model:`, since "
            "a copy, such as pm.do and pm.observe make, no longer says which estimator it is."
        )
    spec, ours, data = getattr(model, _BUILT)
    if changed := [x for x in data if not np.array_equal(model[x].get_value(), data[x])]:
        raise InputError(f"{listed(changed)} changed after the model was built. Build it again.")
    _refuse_other_draws(model, spec, trace)
    added = [x.name for x in (*model.basic_RVs, *model.potentials) if x.name not in ours]
    extra = [x.name for x in model.free_RVs if x.name in added]
    posterior, statistics = (
        _posterior(spec, trace_group(trace, "posterior"), extra),
        _statistics(trace),
    )

    sizes = {"chains": posterior.sizes["chain"], "draws": posterior.sizes["draw"]}
    sampling = validated(Sampling, sizes | {"seed": spec.sampling.seed})
    spec = replace(spec, sampling=sampling.seeded())
    tree = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": statistics})
    result, fast = assemble(spec, tree, [], added), spec.model()
    density = Density(fast)
    add_predictions(result, density, _unconstrained(spec, fast, posterior))
    return result


def _refuse_other_draws(model: pm.Model, spec: Specification, trace: Any) -> None:
    """In a notebook it is easy to pair a trace with a later model."""
    names = (str(x) for x in trace_group(trace, "posterior"))
    if foreign := [x for x in names if x not in model.named_vars and not x.endswith(INTERNAL)]:
        raise InputError(f"These draws are of another model: this one has no {listed(foreign)}.")
    own = {x.name: x.get_value() for x in model.data_vars}
    own |= {x: spec.tags.table[x].to_numpy() for x in MEASURED}
    for group in (trace_group(trace, x) for x in ("observed_data", "constant_data")):
        for name in own.keys() & group.keys():
            if not np.array_equal(np.unique(group[name]), np.unique(own[name])):
                raise InputError(f"These draws are of other data or priors: their {name} differs.")


def _posterior(spec: Specification, given: xr.Dataset, extra: list[str]) -> xr.Dataset:
    """Our parameters, the user's own, whose chains must agree too, and the animals' values."""
    free = [x for x in spec.parameters if spec.priors[x.name].prior.fixed is None]
    names = [*dict.fromkeys(y for x in free for y in (x.name, carrier(x.name, spec.structure)))]
    if missing := [x for x in names if x not in given]:
        raise InputError(f"The trace has no posterior draws of {listed(missing)}.")
    for each in free:
        draws, dims = given[each.name], spec.dims_of(each)
        if draws.dims[2:] != dims or any([*draws[x].values] != spec.coords[x] for x in dims):
            raise InputError(f"The draws of {each.name} do not have the axes of this model.")
        if not np.isfinite(draws).all():
            raise InputError(f"Some draws of {each.name} are not numbers.")
    by_animal = {x for x in given if {"animal", "tag"} & {*given[x].dims}}
    kept = given[names + [x for x in extra if x in given and x not in by_animal]]
    for name in (str(x) for x in given if x in by_animal and str(x).startswith("animal_")):
        rows = spec.tags.animal_index if "tag" in given[name].dims else slice(None)
        kept[name] = ("chain", "draw", "animal"), given[name].to_numpy()[..., rows]
    return _numbered(kept.assign_coords(spec.coords | {"animal": np.arange(len(spec.tags))}))


def _statistics(trace: Any) -> xr.Dataset:
    given = trace_group(trace, "sample_stats")
    if "diverging" not in given:
        raise InputError("These draws are not from NUTS, so their convergence cannot be checked.")
    return _numbered(given[[x for x in _STATISTICS if x in given]])


def _numbered(draws: xr.Dataset) -> xr.Dataset:
    """From zero, even if the user has dropped some. Other samplers' attributes may not save."""
    return draws.assign_coords(
        {x: np.arange(draws.sizes[x]) for x in ("chain", "draw")}
    ).drop_attrs()


def _unconstrained(spec: Specification, model: pm.Model, posterior: xr.Dataset) -> np.ndarray:
    """(chain, draw, parameter), in the coordinates of the fast form."""
    shared = [x for x in model.free_RVs if not is_noncentred(x)]
    named = {x: x.name.removesuffix(INTERNAL) for x in shared}
    limits = {each.name: each.limits for each in spec.bounded_parameters}

    def build(draws: Any) -> Any:
        values = {x: draws[name] for x, name in named.items()}
        for x in (x for x in shared if x.name.endswith(INTERNAL)):
            values[x] = unbounded(limits[named[x]]).forward(values[x])
        ways = model.rvs_to_transforms
        free = [ways[x].forward(x, *x.owner.inputs) if ways[x] else x for x in shared]
        return vectorize_graph(pm.math.concatenate([x.ravel() for x in free]), values)

    flat = {x: np.concatenate(posterior[x].to_numpy()) for x in named.values()}
    shape = posterior.sizes["chain"], posterior.sizes["draw"], -1
    with np.errstate(all="ignore"):
        found = in_batches(build, flat, shape[0] * shape[1]).reshape(shape)
    if not np.isfinite(found).all():
        raise InputError("Some draws lie outside the limits of this model's parameters.")
    return found
