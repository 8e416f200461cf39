"""A fit, from top to bottom: plan it, sample each member, and weigh them."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace

import xarray as xr

from bayesgrowth.errors import InputError, in_brief
from bayesgrowth.fitting import averaging, members, storage
from bayesgrowth.fitting.first_estimate import first_estimate
from bayesgrowth.fitting.laplace import Peak
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.predictions import add_predictions
from bayesgrowth.fitting.request import Request
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.screen import screen
from bayesgrowth.fitting.second_opinion import add_agreement, add_second_opinion, add_sources
from bayesgrowth.fitting.specification import Specification, recipe_for, settle
from bayesgrowth.fitting.terms import MECHANISTIC, plain_misfit
from bayesgrowth.inference.sampler import Sample, Sampler
from bayesgrowth.progress import is_shown, named, say
from bayesgrowth.tags import Tags
from bayesgrowth.tags.intervals import in_intervals
from bayesgrowth.threads import cores

_SPARE_DEPTH = 7  # a member that the others can do without must not keep them waiting
Plan = list[Specification]  # that of a named estimator, or one for each member of an average
OnDraws = Callable[[xr.DataTree], None]


def _do_nothing(_: object) -> None:
    pass


def fit(
    tags: Tags,
    request: Request,
    on_plan: Callable[[Plan], None] = _do_nothing,
    on_draws: OnDraws = _do_nothing,
) -> Result:
    """Fit what the user asked for.

    `on_plan` hears what will be fitted, before any long work. `on_draws` gets the tree as soon as
    it has its draws, so that they can be made safe.
    """
    specs = plan(tags, request)
    on_plan(specs)
    if not request.is_average:
        return Result.of(fit_estimator(specs[0], on_draws))
    posteriors, failures = fit_members(specs)
    return weigh(posteriors, failures, on_draws)


# 1. What to fit


def plan(tags: Tags, request: Request) -> Plan:
    """For `auto`, the screen finds which terms the tags support, and which members have a hope."""
    if request.is_average:
        intervals = in_intervals(tags)
        members.refuse_bad_request(intervals, request)
        say("Finding out what the tags show...")
        found = screen(intervals, request)
        specs = members.on_shared_rows(intervals, request, found)
    else:
        specs = [settle(tags, request)]
    recipe = recipe_for(tags, request)
    return [replace(each, recipe=recipe) for each in specs]


# 2. Sampling


def fit_estimator(spec: Specification, on_draws: OnDraws = _do_nothing) -> Posterior:
    """A named estimator's draws, with its predictions and a second opinion."""
    posterior, sample = draw(spec)
    on_draws(posterior.idata)
    if posterior.stopped != "quick":
        _complete(posterior, sample)
    return posterior


def draw(spec: Specification) -> tuple[Posterior, Sample]:
    """One estimator's draws alone, which are enough for a summary and matrices."""
    spec = replace(spec, sampling=spec.sampling.seeded())
    sampler = _sampler_for(spec)
    _introduce(spec.tags)
    sample = sampler.run()
    return storage.assemble(spec, sample.tree, sample.rounds, stopped=sample.stopped), sample


def fit_members(specs: Plan) -> tuple[dict[str, Posterior], dict[str, str]]:
    """The members' posteriors, sampled side by side, and why any others failed."""
    sampling = specs[0].sampling.seeded()
    by_name = {each.estimator.name: replace(each, sampling=sampling) for each in specs}
    samplers, posteriors, failures = {}, {}, dict[str, str]()
    for name, spec in by_name.items():
        with _as_member(name, failures):
            samplers[name] = _sampler_for(spec)
    if samplers:
        _introduce(specs[0].tags)
    for name, job in _side_by_side(samplers).items():
        with _as_member(name, failures):
            sample = job.result()
            posterior = storage.assemble(
                by_name[name], sample.tree, sample.rounds, stopped=sample.stopped
            )
            _complete(posterior, sample)
            posteriors[name] = posterior
    if not posteriors:
        raise InputError(averaging.causes(failures))
    return posteriors, failures


def _sampler_for(spec: Specification) -> Sampler:
    model = spec.model()
    if any(each.second_peak for each in spec.parameters):  # NUTS would stay at the first it found
        start = Peak.of(spec).mode.idata["posterior"].isel(chain=0, draw=0)
        deviations = {each.name for each in spec.parameters if each.deviations}
        for variable in model.free_RVs:
            if variable.name in start and variable.name not in deviations:
                model.set_initval(variable, start[variable.name].to_numpy())

    is_needed = spec.second is not None or spec.is_of_one_cohort
    has_company = len(spec.screening.members) > 1
    is_spare = spec.estimator.name == MECHANISTIC and has_company and not is_needed
    sampling = spec.sampling
    if is_spare and "max_depth" not in sampling.model_fields_set:
        sampling = sampling.model_copy(update={"max_depth": _SPARE_DEPTH})
    impatient = is_spare or plain_misfit(spec.estimator, spec.tags) is not None
    effort = spec.effort
    return Sampler(
        model, sampling, impatient=impatient, minutes=effort.max_minutes, quick=effort.quick
    )


def _introduce(tags: Tags) -> None:
    if tags.has_times and is_shown():
        say(first_estimate(tags))


def _side_by_side(samplers: dict[str, Sampler]) -> dict[str, Future[Sample]]:
    """Their finished runs."""

    def run(name: str) -> Sample:
        with named(name):
            return samplers[name].run()

    deadline = min((each.deadline for each in samplers.values()), default=0)
    for each in samplers.values():
        each.deadline = deadline
    with ThreadPoolExecutor(cores()) as pool:
        try:
            jobs = {name: pool.submit(copy_context().run, run, name) for name in samplers}
            wait(jobs.values())
            return jobs
        finally:  # so that Ctrl-C does not wait for them
            for each in samplers.values():
                each.is_cancelled = True


@contextmanager
def _as_member(name: str, failures: dict[str, str]) -> Iterator[None]:
    try:
        with named(name):
            yield
    except Exception as error:  # whatever it was, it must not cost the other members' draws
        failures[name] = f"it failed: {in_brief(error).rstrip('.')}"


def _complete(posterior: Posterior, sample: Sample) -> None:
    """Store beside the draws what cross-validation and the checks need."""
    add_predictions(posterior, sample.density, sample.unconstrained)
    add_sources(posterior)
    if posterior.specification.effort.second_opinion:
        add_second_opinion(posterior)


# 3. Weighing


def weigh(
    posteriors: dict[str, Posterior], failures: dict[str, str], on_draws: OnDraws = _do_nothing
) -> Result:
    """The average of the sound members, by how well each predicts animals that it did not see."""
    say("Weighing the members...")
    sound, left_out = averaging.sound_members(posteriors, failures)
    weights = averaging.member_weights(sound)
    result = storage.assemble_average(sound, weights, left_out)
    averaging.add_parameters(result)
    on_draws(result.idata)
    averaging.add_pointwise(result)
    add_agreement(result)
    return result
