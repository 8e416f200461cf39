"""A quick fit of the estimator that assumes least, set beside a fit of another."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayesgrowth.choosing.terms import REGRESSION
from bayesgrowth.components.selectivity import SELECTIVITIES
from bayesgrowth.errors import InputError
from bayesgrowth.inference.laplace import Peak
from bayesgrowth.inference.matrices import informing_animals
from bayesgrowth.inference.opinion_checks import GROUP
from bayesgrowth.inference.posterior import Posterior
from bayesgrowth.inference.search import Model, Search
from bayesgrowth.inference.specification import Request, Specification
from bayesgrowth.matrix.distance import matrix_error
from bayesgrowth.matrix.grid import default_edges
from bayesgrowth.model.structure import Structure
from bayesgrowth.progress import say

_DRAWS = 60
_MOST_CLASSES = 50  # beyond this, it takes classes of its own
_LEAST_ENTRY = 0.01
_GEAR = {each.name: kind for kind, own in SELECTIVITIES.items() for each in own}
_OF_THE_STUDY = ("measurement_sd", *_GEAR)  # and not of its model


def add_second_opinion(result: Posterior) -> None:
    """Nothing that goes wrong here may cost the fit, so a failure is only recorded."""
    spec, traits = result.specification, result.specification.estimator.traits
    if result.stopped or traits.moults or traits.seasons or result.model == REGRESSION:
        return
    say("Fitting a second opinion...")
    try:
        other = opinion_on(borrowed := _with_fitted_times(result))
        rng = np.random.default_rng(spec.sampling.seed)
        opinion = differences(spec, result, other.draws(_DRAWS, rng))
        # It is charged for fitting the times that it borrows.
        owed = result.loo.effective_parameters - len(borrowed.parameters)
        owed = max(owed, 0) * (borrowed is not spec) / len(other.elpd)
        opinion["elpd_gain"] = "animal", other.elpd - owed - result.loo.elpd
    except (InputError, ValueError):  # NumPy's errors of linear algebra are of the second kind
        opinion = xr.Dataset()
    result.idata[GROUP] = xr.DataTree(opinion)


def _with_fitted_times(result: Posterior) -> Specification:
    """Years, a series and a pause are too much for a quick fit, which takes them as fitted."""
    spec, structure = result.specification, result.specification.structure
    if not (structure.calendar or structure.pause):
        return spec
    times = np.empty(len(spec.tags))
    for group in result.groups(result.spread(_DRAWS)):
        times[group.rows] = group.tagged_time(group.tags).mean(0)
    tags = spec.tags.measured_as(spec.tags.table.assign(time_at_liberty=times))
    plain = Structure.model_validate({"by": structure.by, "sites": structure.sites})
    return replace(spec, tags=tags, structure=plain)


def opinion_on(spec: Specification) -> Peak:
    """With the same groups, covariates and seasons, and what the user knows of errors and gear."""
    shared = spec.structure.model_dump(include={"by", "sites", "covariates", "seasonal"})
    known = {
        name: chosen
        for name, chosen in spec.priors.items()
        if name in _OF_THE_STUDY and chosen.is_given and chosen.prior.fixed != 0
    }
    for name in known.keys() & _GEAR.keys():
        shared["selectivity"] = _GEAR[name]
    search = Search(spec.tags, Request(REGRESSION, known, shared))
    peak = search.peak(search.best(Model(REGRESSION), ("no_growth", "shrinkage")))
    if peak is None:
        raise ValueError("It cannot be fitted.")
    return peak


def differences(spec: Specification, result: Posterior, other: Posterior) -> xr.Dataset:
    """Between the matrices of two fits, row by row, for the classes and step of `spec`."""
    edges = spec.edges
    if len(edges) > _MOST_CLASSES:
        edges = default_edges(edges[0], edges[-1])
    period, middles = spec.whole_period(), (edges[1:] + edges[:-1]) / 2
    both = [each.groups(each.spread(_DRAWS)) for each in (result, other)]
    ours, theirs = (np.stack([x.matrices(edges, period) for x in each], 1) for each in both)
    moments = [np.stack([x.increment_moments(middles, period) for x in each], 1) for each in both]

    (low, middle, high), (other_low, other_middle, other_high) = (
        np.quantile(x, [0.05, 0.5, 0.95], axis=0) for x in (ours, theirs)
    )
    informed = ~np.atleast_2d(informing_animals(both[0], edges)["few_animals"])
    matters = (abs(np.stack([middle, other_middle]) - 0.5) < 0.5 - _LEAST_ENTRY).any(0)
    matters &= informed[..., None]
    distance = matrix_error(ours.mean(0)[..., None, :], theirs.mean(0)[..., None, :])
    with np.errstate(all="ignore"):
        ratio = np.median(moments[1], 0) / np.median(moments[0], 0)

    rows = "group", "size_from"
    variables = {
        "entries": (rows, matters.sum(-1)),
        "theirs_outside": (
            rows,
            (matters & ((other_middle < low) | (other_middle > high))).sum(-1),
        ),
        "ours_outside": (rows, (matters & ((middle < other_low) | (middle > other_high))).sum(-1)),
        "distance": (rows, np.where(informed, distance, np.nan)),
        "increment": (("draw", "group", "moment", "size_from"), moments[1]),
        "ratio": (("group", "moment", "size_from"), ratio),
    }
    coords = {"size_from": edges[:-1], "moment": ["mean", "sd"]}
    groups = {"group": list(spec.structure.groups)} if spec.structure.groups else {}
    return xr.Dataset(variables, coords | groups, {"edges": edges})
