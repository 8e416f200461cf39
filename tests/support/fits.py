"""Made-up posteriors and uncompiled densities, so that most tests need no sampling."""

import itertools
import warnings

import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr
from pytensor.graph import ancestors, vectorize_graph
from scipy.special import logsumexp

from bayesgrowth.cli import main
from bayesgrowth.fitting.request import Request
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.run import plan
from bayesgrowth.fitting.specification import specify
from bayesgrowth.fitting.storage import assemble
from bayesgrowth.inference.settings import Round
from bayesgrowth.model.build import LIKELIHOOD
from bayesgrowth.numerics.tensor import numpy_function
from support.manual import ROOT


def real_data(name):
    """A file of other people's data, which is kept beside the project and never in it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not in ../shared/data")
    return path


def made_up(*arguments, **options):
    """A fit of one estimator."""
    return Result.of(made_up_posterior(*arguments, **options))


def posterior_of(result):
    (posterior,) = result.posteriors.values()
    return posterior


def made_up_posterior(spec, values, draws=200, noise=0.01):
    """Its draws scatter around `values`, which may have a leading axis of groups."""
    rng, structure = np.random.default_rng(0), spec.structure
    coords = {"chain": np.arange(4), "draw": np.arange(draws)}
    coords |= spec.coords
    variables = {}
    for each in spec.parameters:
        if spec.priors[each.name].prior.fixed is None:
            dims = ("chain", "draw", *["group"] * (each.name in structure.differ), *each.dims)
            scatter = rng.normal(1, noise, [len(coords[dim]) for dim in dims])
            variables[each.name] = dims, np.asarray(values[each.name]) * scatter
    statistics = {"diverging": np.zeros((4, draws), bool), "energy": rng.normal(size=(4, draws))}
    groups = {
        "posterior": xr.Dataset(variables, coords),
        "sample_stats": xr.Dataset(
            {name: (("chain", "draw"), x) for name, x in statistics.items()},
            {dim: coords[dim] for dim in ("chain", "draw")},
        ),
    }
    return assemble(spec, xr.DataTree.from_dict(groups), [Round(1, draws, 0.8)])


def row_log_densities(model, values, name=LIKELIHOOD):
    """Each row's log density at these values of the model's free variables, with no compiling."""
    used = [rv for rv in model.free_RVs if rv in set(ancestors([model[name]], model.free_RVs))]
    function = numpy_function(used, model[name])
    return function(*(np.asarray(values[rv.name], dtype=float) for rv in used))


def command(capsys, *arguments):
    """Run the command line: its exit status, stdout and stderr."""
    with pytest.raises(SystemExit) as stopped, warnings.catch_warnings():
        main([str(argument) for argument in arguments])
    return stopped.value.code, *capsys.readouterr()


def integrated(tags, model, values, nodes=61, **options):
    """Each animal's log likelihood, by brute force: a grid over the non-centred parameters."""
    built = specify(tags, model, None, options).model()
    local = [rv for rv in built.free_RVs if rv.name not in values]
    fixed = {
        rv: pt.constant(np.float64(values[rv.name])) for rv in built.free_RVs if rv not in local
    }
    steps, spacing = np.linspace(-8, 8, nodes, retstep=True)
    grid = np.array(list(itertools.product(steps, repeat=len(local))))
    tiled = {
        rv: np.tile(x[:, None], tags.animal_count) for rv, x in zip(local, grid.T, strict=True)
    }
    inputs = {rv: pt.dmatrix() for rv in local}
    function = numpy_function(
        list(inputs.values()), vectorize_graph(built[LIKELIHOOD], inputs | fixed)
    )
    rows = function(*tiled.values())
    by_animal = rows @ np.eye(tags.animal_count)[tags.animal_index]
    return logsumexp(by_animal, axis=0) + len(local) * np.log(spacing)


def planned(tags, model=None, priors=None, options=None):
    """What `fit` would sample: one specification, or one for each member."""
    return plan(tags, Request.of(model, priors, options or {}))
