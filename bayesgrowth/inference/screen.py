"""What `auto` fits: the terms that the data support, and the members that have a hope."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesgrowth.choosing import terms as known
from bayesgrowth.choosing.columns import FEWEST, release_columns
from bayesgrowth.choosing.terms import (
    CLEAR,
    COHORT,
    COLUMN,
    GEAR,
    MOULTS,
    SEX,
    SHRINKAGE,
    Finding,
    Screening,
)
from bayesgrowth.errors import InputError
from bayesgrowth.estimators import estimator_named
from bayesgrowth.inference import members
from bayesgrowth.inference.effects import finding
from bayesgrowth.inference.recipe import recipe_for
from bayesgrowth.inference.search import Model, Search, Trial
from bayesgrowth.inference.specification import Request, Specification, settle, validated
from bayesgrowth.model.columns import columns_named, labels_in, split_at_commas
from bayesgrowth.model.structure import StructureOptions
from bayesgrowth.options import option
from bayesgrowth.progress import say
from bayesgrowth.tags import Tags
from bayesgrowth.tags.intervals import in_intervals

_HOPELESS = 3.0  # standard errors of elpd behind the best member
_COLUMNS = ("by", "sites", "covariates", "factors", "area")  # options that name columns


def specify_all(
    tags: Tags,
    model: str | Path | None,
    priors: Mapping[str, str | float] | None,
    options: Mapping[str, Any],
) -> list[Specification]:
    """That of a named estimator, or one for each member of an average."""
    request = Request.of(model, priors, options)
    specs = _members(in_intervals(tags), request) if request.is_average else [settle(tags, request)]
    recipe = recipe_for(tags, request)
    return [replace(each, recipe=recipe) for each in specs]


def _members(tags: Tags, request: Request) -> list[Specification]:
    members.refuse_bad_request(tags, request)
    _refuse_one_size(tags)
    say("Finding out what the tags show...")
    screening = screen(tags, request)
    if SEX in screening.terms and "by" not in request.options:
        _, index, counts = np.unique(
            labels_in(tags, "sex"), return_inverse=True, return_counts=True
        )
        tags = tags.without(counts[index] < FEWEST, "the sexes differ, and too few share its sex")
    return members.on_shared_rows(tags, request, screening)


def _refuse_one_size(tags: Tags) -> None:
    sizes, times = (np.quantile(x, [0.02, 0.98]) for x in (tags.release_size, tags.time_at_liberty))
    if np.ptp(sizes) < 0.02 * sizes[1] and not np.ptp(times) >= 0.1 * times[1]:
        raise InputError(
            f"The animals in {tags.source} were released at one size, and for one length of time. "
            "That cannot show how growth changes with size, so it gives no matrix. Add tags of "
            "other sizes, or name an estimator and give it priors for its curve."
        )


def screen(tags: Tags, request: Request) -> Screening:
    names, pinned = members.possible_members(tags, request), members.pinned_terms(request)
    candidates = _candidates(tags, request, names) if pinned is None else pinned
    # Ages are left out, so that every estimator is judged on the same data.
    options = {key: x for key, x in request.options.items() if key != "aged"}
    search = Search(tags, request._replace(options=options | {"known_ages": False}), pinned)

    # Terms are tried in the regression, and again in a model of moults if that comes near it.
    first = known.REGRESSION if tags.has_times else known.SINGLE_MOULTS
    winner = steady = _steady(search, Model(first), candidates)
    trials = search.trials(steady, candidates)
    may_moult = pinned is None or MOULTS in pinned
    if may_moult and (moulting := _of_moults(search, names, steady, candidates)):
        trials[MOULTS] = Trial(moulting, steady)
        if pinned or search.gain(trials[MOULTS]) > known.needed(MOULTS):
            winner = moulting
            trials |= search.trials(winner, candidates)

    # The others get the winner's terms, and any of the regression's that it could not take.
    terms = winner.terms | (steady.terms - search.model(winner.estimator, steady.terms).terms)
    models = {first: search.model(first, terms), winner.estimator: winner}
    doubtful = validated(members.Chosen, request.options).doubtful or ()
    if pinned is None:
        costly = sorted(terms & {GEAR, SHRINKAGE})
        doubtful = tuple(x for x in costly if x in trials and search.gain(trials[x]) < known.SLIGHT)
    if known.MECHANISTIC in names:
        plain = search.model(known.MECHANISTIC, terms - {*doubtful, COHORT})
        models[known.MECHANISTIC] = plain
        may_be_cohort = COHORT in candidates and SHRINKAGE not in plain.terms
        if may_be_cohort and search.peak(cohort := plain.toggled(COHORT), plain):
            trials[COHORT] = Trial(cohort, plain)
            # Any ages can mend a wrong curve a little, so a cohort must beat the winner too.
            if pinned or search.gain(trials[COHORT], winner) > known.needed(COHORT):
                models[known.MECHANISTIC], terms = cohort, terms | {COHORT}

    named = members.named_members(request)
    not_started = {} if named else _hopeless(search, models, winner, request)
    started = named or [name for name in names if name in models and name not in not_started]
    used = {x for name in started for x in search.model(name, {*terms, *(pinned or ())}).terms}
    if {*started} & {*known.OF_MOULTS}:
        used.add(MOULTS)
    findings = [
        finding(search, term, trials.get(term)) if term in used
        else Finding(term, search.gain(trials[term], winner), False, 0)
        for term in sorted(trials.keys() | used, key=_place)
    ]  # fmt: skip
    untried = _untried(tags, {*candidates} - {*trials}) if pinned is None else ""
    return Screening(tuple(findings), tuple(started), not_started, doubtful, untried)


def _steady(search: Search, plain: Model, candidates: Collection[str]) -> Model:
    """Where many animals shrink, errors can pass for it, and the gear's choice among them matters.

    Neither shows until the other is allowed for, so both are kept unless the data are against them.
    """
    best, peak = search.best(plain, candidates), search.peak(plain)
    if SHRINKAGE not in candidates or not peak or "measurement_sd" in search.request.priors:
        return best
    if not known.has_implausible_errors(peak.mode.groups()[0].draws, search.tags):
        return best
    both = search.model(best.estimator, best.terms | {GEAR, SHRINKAGE}.intersection(candidates))
    return both if search.evidence(both) > search.evidence(best) - known.SLIGHT else best


def _of_moults(
    search: Search, names: list[str], steady: Model, candidates: Collection[str]
) -> Model | None:
    """The best model of moults. None is tried that could not take gear which is plainly there."""
    has_gear = search.request.options.get(GEAR, "uniform") != "uniform"
    has_gear |= GEAR in steady.terms and search.gain(Trial(steady, steady.toggled(GEAR))) > CLEAR
    rivals = [
        search.model(name, steady.terms)
        for name in names
        if name in known.OF_MOULTS and (not has_gear or search.model(name, [GEAR]).terms)
    ]
    modes = {x: peak.mode.groups()[0].draws for x in rivals if (peak := search.peak(x))}
    rivals = [model for model, p in modes.items() if known.resolves_moults(p, search.tags)]
    best = max(rivals, key=search.score, default=None)
    if best and search.score(best) > search.score(steady) - CLEAR:
        return search.best(best, candidates)
    return best


def _candidates(tags: Tags, request: Request, names: list[str]) -> list[str]:
    """The terms that the user has left open, and that the members can take."""
    given, taken = request.options, list[str]()
    for key in given.keys() & _COLUMNS:
        with suppress(InputError):  # as for `by = "none"`
            taken += columns_named(tags, *split_at_commas(given[key]))
    terms = [term for term, (key, _) in known.OPTIONS.items() if key not in given]
    if "seasons" in given and "seasonal" in terms:
        terms.remove("seasonal")
    has_years = False
    with suppress(InputError):
        has_years = bool(members.member(tags, request, names[0], ["years"]).years)
    columns = release_columns(tags, taken, has_years)
    terms += [COLUMN + name for name in columns if name == "sex" or "sites" not in given]

    def suits(term: str) -> bool:
        """Members must agree on their groups and their clock, unless the screen picks them."""
        takers = [known.takes(estimator_named(name), term, given) for name in names]
        is_shared = known.as_options([term], given).keys() <= StructureOptions.model_fields.keys()
        return all(takers) if is_shared and "members" in given else any(takers)

    return [*filter(suits, terms)]


def _hopeless(
    search: Search, models: Mapping[str, Model], winner: Model, request: Request
) -> dict[str, str]:
    """Why each is not worth sampling. The winner always is, and so is one that has its own data."""
    best, reasons = search.peak(winner), {}
    for name, model in models.items():
        if model == winner or not best or (name == known.MECHANISTIC and "aged" in request.options):
            continue
        if name == known.MECHANISTIC and SHRINKAGE in model.terms:
            reasons[name] = "it would take the shrinkage for errors of measurement"
            continue
        peak = search.peak(model)
        if peak is None or len(peak.elpd) != len(best.elpd):
            reasons[name] = "it cannot be fitted with these terms"
            continue
        behind = (best.elpd - peak.elpd) * best.mode.specification.weights
        total, error = behind.sum(), np.sqrt(len(behind)) * behind.std()
        if total > max(_HOPELESS * error, CLEAR):
            reasons[name] = (
                f"it predicts far worse than {winner.estimator} (by {total:.0f} ± {error:.0f} in "
                "elpd)"
            )
    return reasons


def _place(term: str) -> tuple[int, str]:
    order = [*known.OPTIONS]
    order.insert(order.index("pause") + 1, MOULTS)
    return order.index(term) if term in order else len(order) + (term != SEX), term


def _untried(tags: Tags, terms: Collection[str]) -> str:
    if "seasonal" not in terms:
        return ""
    what = "Seasons and years" if "years" in terms else "Seasons"
    if tags.time_unit is None:
        return f"{what} could not be tried. They need dates, and {option('time_unit')}."
    return f"{what} could not be tried. They need a date for each release."
