"""What is set beside a fit, to check it by.

A named estimator gets a quick fit of the one that assumes least. An average's members are set
beside each other. Where a fit joins several kinds of data, each gets a short fit of its own.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.selectivity import SELECTIVITIES
from bayesgrowth.fitting.laplace import Peak
from bayesgrowth.fitting.posterior import ALONE, Posterior
from bayesgrowth.fitting.request import Request
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.search import Model, Search
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.fitting.stocks import informing_animals
from bayesgrowth.fitting.terms import REGRESSION
from bayesgrowth.inference.convergence import diagnose, population
from bayesgrowth.inference.sampler import Sampler
from bayesgrowth.matrix.grid import default_edges
from bayesgrowth.matrix.summaries import matrix_error, row_spread
from bayesgrowth.model.parameters import choose_priors
from bayesgrowth.model.structure import Structure
from bayesgrowth.progress import say, shown

GROUP, MEMBERS_GROUP = "second_opinion", "agreement"  # of a fit's tree
_DRAWS = 60
_MOST_CLASSES = 50  # beyond this, it takes classes of its own
_LEAST_ENTRY = 0.01
_GEAR = {each.name: kind for kind, own in SELECTIVITIES.items() for each in own}
_OF_THE_STUDY = ("measurement_sd", *_GEAR)  # and not of its model


def add_second_opinion(result: Posterior) -> None:
    """Store how a quick regression differs. A failure is recorded, and never costs the fit."""
    spec, timing = result.specification, result.specification.estimator.timing
    if result.stopped or timing.moults or timing.seasons or result.model == REGRESSION:
        return
    say("Fitting a second opinion...")
    try:
        borrowed = _with_fitted_times(result)
        other = opinion_on(borrowed)
        rng = np.random.default_rng(spec.sampling.seed)
        opinion = differences(spec, result, other.draws(_DRAWS, rng))
        owed = 0.0
        if borrowed is not spec:  # it is charged for fitting the times that it borrows
            extra_parameters = result.loo.effective_parameters - len(borrowed.parameters)
            owed = max(extra_parameters, 0) / len(other.elpd)
        opinion["elpd_gain"] = "animal", other.elpd - owed - result.loo.elpd
    except (InputError, ValueError):  # NumPy's errors of linear algebra are of the second kind
        opinion = xr.Dataset()
    result.idata[GROUP] = xr.DataTree(opinion)


def add_agreement(result: Result) -> None:
    """How an average's two heaviest members differ, and how widely all its matrices spread."""
    if len(result.posteriors) < 2:
        return
    heaviest = sorted(result.weights, key=result.weights.__getitem__, reverse=True)[:2]
    spec, groups = result.specification, result.groups(result.spread(100))
    try:
        found = differences(spec, *(result.posteriors[x] for x in heaviest))
        draws = np.stack([x.matrices(found.attrs["edges"], spec.whole_period()) for x in groups], 1)
        found["spread"] = found["distance"].dims, row_spread(draws)
    except InputError:  # a draw with no matrix must not cost the fit
        found = xr.Dataset()
    result.idata[MEMBERS_GROUP] = xr.DataTree(found.assign_attrs(members=heaviest))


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
    """The quick regression, with the same groups and seasons, and any known errors and gear."""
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
    """How the matrices of two fits differ, row by row, on the classes and step of `spec`."""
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


# Each kind of data alone

_ALONE_DRAWS, _ALONE_TUNE, _ALONE_DEPTH = 200, 150, 6
_MOST_R_HAT = 1.1  # only means and covariances are wanted


def add_sources(result: Posterior) -> None:
    """Store a short fit of each kind of data alone.

    One that does not converge is left out, and the estimator's checks then say so.
    """
    spec = result.specification
    asked = spec.sampling
    shorter = {
        "draws": min(asked.draws or _ALONE_DRAWS, _ALONE_DRAWS),
        "tune": min(asked.tune, _ALONE_TUNE),
    }
    shorter["max_depth"] = min(asked.max_depth, _ALONE_DEPTH)
    sources = {} if result.stopped else spec.estimator.sources(spec.tags, spec.second)
    for name, (estimator, second) in sources.items():
        say(f"Fitting the {name} alone...")
        parameters = spec.structure.parameters(estimator)
        shared = {x.name: spec.priors[x.name] for x in parameters if x.name in spec.priors}
        priors = choose_priors(parameters, spec.tags, shared)
        own = replace(spec, estimator=estimator, priors=priors, second=second)
        model = own.model() if second is None else own.second_model()
        sampling, minutes = asked.model_copy(update=shorter), spec.effort.max_minutes
        with shown(False):
            tree = Sampler(model, sampling, minutes=minutes).run().tree
        if diagnose(tree).table["r_hat"].max() <= _MOST_R_HAT:
            result.idata[name + ALONE] = xr.DataTree(population(tree))
