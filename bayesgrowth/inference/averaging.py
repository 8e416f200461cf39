"""Fitting the members of an average side by side, and weighing them."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace

import numpy as np
import xarray as xr

from bayesgrowth.choosing.misfits import plain_misfit
from bayesgrowth.choosing.terms import MECHANISTIC
from bayesgrowth.errors import InputError, in_brief
from bayesgrowth.inference import storage
from bayesgrowth.inference.joint_tree import add_parameters, add_pointwise, at_length
from bayesgrowth.inference.opinion_checks import MEMBERS_GROUP
from bayesgrowth.inference.ordinary import reference_increments
from bayesgrowth.inference.posterior import Posterior
from bayesgrowth.inference.ranking import cautious_weights
from bayesgrowth.inference.result import Result
from bayesgrowth.inference.run import (
    OnDraws,
    complete,
    introduce,
    result_of,
    run,
    sampler_for,
    seeded,
)
from bayesgrowth.inference.sampler import Sample, Sampler
from bayesgrowth.inference.second_opinion import differences
from bayesgrowth.inference.sources import add_sources
from bayesgrowth.inference.specification import Specification
from bayesgrowth.matrix.distance import row_spread
from bayesgrowth.progress import say, shown
from bayesgrowth.threads import cores

_BETTER = 4  # in elpd


def run_all(
    specs: list[Specification], *, progress: bool, on_draws: OnDraws | None = None
) -> Result:
    """`on_draws` gets the tree as soon as it has its draws, so that they can be made safe."""
    if not specs[0].screening.members:
        return Result.of(run(specs[0], progress=progress, on_draws=on_draws))
    fits = fit_members(specs, progress=progress)
    with shown(progress):
        say("Weighing the members...")
        return averaged(*fits, on_draws)


def fit_members(
    specs: list[Specification], *, progress: bool
) -> tuple[dict[str, Posterior], dict[str, str]]:
    """The fits, and why any others failed."""
    sampling = seeded(specs[0]).sampling
    named = {each.estimator.name: replace(each, sampling=sampling) for each in specs}
    samplers, fits, failures = {}, {}, dict[str, str]()
    for name, spec in named.items():
        with _noting_failure(name, failures):
            samplers[name] = sampler_for(spec, progress=progress, name=name)
    if samplers:
        introduce(specs[0], progress=progress)
    for name, job in _side_by_side(samplers).items():
        with _noting_failure(name, failures), shown(progress, name):
            result = result_of(named[name], drawn := job.result())
            complete(result, drawn.density, drawn.unconstrained)
            add_sources(result)
            fits[name] = result
    if not fits:
        raise InputError(_causes(failures))
    return fits, failures


def _causes(failures: dict[str, str]) -> str:
    return " ".join(f"For {name}, {reason}." for name, reason in failures.items())


@contextmanager
def _noting_failure(name: str, failures: dict[str, str]) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # whatever it was, it must not cost the other members' draws
        failures[name] = f"it failed: {in_brief(error).rstrip('.')}"


def _side_by_side(samplers: dict[str, Sampler]) -> dict[str, Future[Sample]]:
    """Their finished runs."""
    deadline = min((each.deadline for each in samplers.values()), default=0)
    with ThreadPoolExecutor(cores()) as pool:
        try:
            for each in samplers.values():
                each.deadline = deadline
            jobs = {x: pool.submit(copy_context().run, y.run) for x, y in samplers.items()}
            wait(jobs.values())
            return jobs
        finally:  # so that Ctrl-C does not wait for them
            for each in samplers.values():
                each.is_cancelled = True


def averaged(
    fits: dict[str, Posterior],
    failures: dict[str, str],
    on_draws: OnDraws | None = None,
) -> Result:
    reasons = _dropped(fits)
    members = {name: each for name, each in fits.items() if name not in reasons}
    if failures and [*members] == [MECHANISTIC]:
        raise InputError(_causes(failures) + f" {MECHANISTIC} alone would be too sure of itself.")
    pointwise = np.array([each.loo.elpd for each in members.values()])
    counts = next(iter(members.values())).specification.weights
    weights = cautious_weights(np.nan_to_num(pointwise, nan=-1e6, neginf=-1e6), counts)
    named = dict(zip(members, weights.tolist(), strict=True))
    result = storage.assemble_average(
        members, named, failures | reasons, _statistics(members, weights)
    )
    add_parameters(result, reference_increments(result))
    if on_draws:
        on_draws(result.idata)
    add_pointwise(result)
    if len(members) > 1:
        result.idata[MEMBERS_GROUP] = xr.DataTree(_agreement(result))
    return result


def _agreement(result: Result) -> xr.Dataset:
    """Of the two heaviest members, and of all draws. One with no matrix must not cost the fit."""
    heaviest = sorted(result.weights, key=result.weights.__getitem__, reverse=True)[:2]
    spec, groups = result.specification, result.groups(result.spread(100))
    try:
        found = differences(spec, *(result.posteriors[x] for x in heaviest))
        draws = np.stack([x.matrices(found.attrs["edges"], spec.whole_period()) for x in groups], 1)
        found["spread"] = found["distance"].dims, row_spread(draws)
    except InputError:
        found = xr.Dataset()
    return found.assign_attrs(members=heaviest)


def _dropped(fits: dict[str, Posterior]) -> dict[str, str]:
    """With the reasons. One that the others cannot do without stays in, and the fit then fails."""
    reasons = {name: reason for name, each in fits.items() if (reason := _reason_to_drop(each))}
    sound = fits.keys() - reasons
    if sound <= {MECHANISTIC}:
        return {}
    best = max(fits[name].loo.elpd.sum() for name in sound)
    needed = {x for x in reasons if x != MECHANISTIC and fits[x].loo.elpd.sum() > best + _BETTER}
    needed |= {x for x in reasons if fits[x].specification.estimator.traits.one_cohort}
    return {name: reason for name, reason in reasons.items() if name not in needed}


def _reason_to_drop(fit: Posterior) -> str | None:
    """A member is not dropped for lack of the draws or the time that the user withheld.

    That would pass the quickest member off as the best. The average has then not converged. But the
    mechanistic one only narrows the intervals, so it is safe to go on without it.
    """
    asked, found = fit.specification.sampling, fit.diagnostics
    lacks_only_draws = asked.draws and not (fit.stopped or found.is_far_off)
    if not np.isfinite(fit.loo.elpd).all():
        return "it finds some animals impossible"
    if fit.converged or lacks_only_draws or fit.stopped == "quick":
        return None
    if fit.stopped == "time":
        return f"it ran out of time ({found})" if fit.model == MECHANISTIC else None
    misfit = plain_misfit(fit.specification.estimator, fit.specification.tags)
    return f"it did not converge ({found})" + (f": {misfit}" if misfit else "")


def _statistics(members: dict[str, Posterior], weights: np.ndarray) -> xr.Dataset:
    """The `member` of each draw, in the weights' own proportions."""
    theirs = [each.idata["sample_stats"].to_dataset() for each in members.values()]
    chains, length = min((each["diverging"].shape for each in theirs), key=lambda x: x[1])
    member = np.searchsorted(
        weights.cumsum()[:-1], (np.arange(chains * length) + 0.5) / chains / length
    )
    member = np.random.default_rng(0).permutation(member).reshape(chains, length)
    diverging = [at_length(each, length)["diverging"] for each in theirs]
    coords = {"chain": np.arange(chains), "draw": np.arange(length)}
    variables = {
        "member": member,
        "diverging": np.choose(member, [x.to_numpy() for x in diverging]),
    }
    # Energy means something only within one model.
    variables["energy"] = at_length(theirs[weights.argmax()], length)["energy"].to_numpy()
    seconds = max(each.attrs.get("sampling_time", 0) for each in theirs)
    return xr.Dataset(
        {name: (tuple(coords), x) for name, x in variables.items()},
        coords,
        {"sampling_time": seconds},
    )
