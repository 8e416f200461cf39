"""What `auto` fits: the terms that the data support, and the members that have a hope."""

from collections.abc import Collection, Mapping

from bayesgrowth.fitting import members
from bayesgrowth.fitting import terms as known
from bayesgrowth.fitting.candidates import open_terms, refuse_one_size, untried_in_words
from bayesgrowth.fitting.effects import finding
from bayesgrowth.fitting.request import Request, validated
from bayesgrowth.fitting.search import Model, Search, Trial
from bayesgrowth.fitting.terms import (
    CLEAR,
    COHORT,
    GEAR,
    MOULTS,
    SEX,
    SHRINKAGE,
    Finding,
    Screening,
)
from bayesgrowth.inference.cross_validation import standard_error
from bayesgrowth.tags import Tags

_HOPELESS = 3.0  # standard errors of elpd behind the best member


def screen(tags: Tags, request: Request) -> Screening:
    """Try each open term by its evidence, and then each member by its predictions."""
    refuse_one_size(tags)
    names, pinned = members.possible_members(tags, request), members.pinned_terms(request)
    candidates = open_terms(tags, request, names) if pinned is None else pinned
    # Ages are left out, so that every estimator is judged on the same data.
    options = {key: x for key, x in request.options.items() if key != "aged"}
    search = Search(tags, request._replace(options=options | {"known_ages": False}), pinned)

    # Terms are tried in the regression, and again in a model of moults if that comes near it.
    regression = known.REGRESSION if tags.has_times else known.SINGLE_MOULTS
    winner = steady = _steady(search, Model(regression), candidates)
    trials = search.trials(steady, candidates)
    if moulting := _of_moults(search, names, steady, candidates):
        trials[MOULTS] = Trial(moulting, steady)
        if pinned or search.gain(trials[MOULTS]) > known.needed(MOULTS):
            winner = moulting
            trials |= search.trials(winner, candidates)

    # The others get the winner's terms, and any of the regression's that it could not take.
    terms = winner.terms | (steady.terms - search.model(winner.estimator, steady.terms).terms)
    models = {regression: search.model(regression, terms), winner.estimator: winner}
    doubtful = _doubtful(search, {x: y for x, y in trials.items() if x in terms})
    if known.MECHANISTIC in names:
        plain = search.model(known.MECHANISTIC, terms - {*doubtful, COHORT})
        models[known.MECHANISTIC] = plain
        if COHORT in candidates and SHRINKAGE not in plain.terms:
            trials |= search.trials(plain, [COHORT])
        # Any ages can mend a wrong curve a little, so a cohort must beat the winner too.
        if COHORT in trials and search.gain(trials[COHORT], winner) > known.needed(COHORT):
            terms |= {COHORT}
        if COHORT in {*terms, *(pinned or ())}:
            models[known.MECHANISTIC] = plain.toggled(COHORT)

    named = members.named_members(request)
    not_started = {} if named else _hopeless(search, models, winner, request)
    started = named or [name for name in names if name in models and name not in not_started]
    used = {x for name in started for x in search.model(name, {*terms, *(pinned or ())}).terms}
    if {*started} & {*known.OF_MOULTS}:
        used.add(MOULTS)
    findings = []
    for term in sorted(trials.keys() | used, key=_place):
        if term in used:
            rivals = [winner] if term == COHORT else []
            findings.append(finding(search, term, trials.get(term), *rivals))
        else:
            findings.append(Finding(term, search.gain(trials[term], winner), False, 0))
    untried = untried_in_words(tags, {*candidates} - {*trials}) if pinned is None else ""
    return Screening(tuple(findings), tuple(started), not_started, doubtful, untried)


def _doubtful(search: Search, used: Mapping[str, Trial]) -> tuple[str, ...]:
    """The terms that one member goes without: gear and shrinkage, if their evidence is slight."""
    if search.pinned is not None:
        return validated(members.AverageOptions, search.request.options).doubtful or ()
    return tuple(x for x in (GEAR, SHRINKAGE) if x in used and search.gain(used[x]) < known.SLIGHT)


def _steady(search: Search, plain: Model, candidates: Collection[str]) -> Model:
    """The best regression, with two confusions that the evidence alone does not settle."""
    best, tags = search.best(plain, candidates), search.tags
    if search.pinned is not None or not (search.peak(plain) and search.peak(best)):
        return best
    # Growth that slows at maturity passes for blunt gear, which must therefore be beyond doubt.
    is_blunt = GEAR in best.terms and not known.cuts_off(search.mode(best), tags)
    if is_blunt and SHRINKAGE not in best.terms and _gear_evidence(search, best) < CLEAR:
        best = search.best(best.toggled(GEAR), {*candidates} - {GEAR})
    # Where many animals shrink, errors pass for it, and the gear's choice among them matters.
    # Neither shows without the other, so both are kept unless the data are against them.
    may_shrink = SHRINKAGE in candidates and "measurement_sd" not in search.request.priors
    if may_shrink and known.has_implausible_errors(search.mode(plain), tags):
        both = search.model(best.estimator, best.terms | {GEAR, SHRINKAGE}.intersection(candidates))
        if search.evidence(both) > search.evidence(best) - known.SLIGHT:
            return both
    return best


def _gear_evidence(search: Search, model: Model) -> float:
    return search.gain(Trial(model, model.toggled(GEAR))) if GEAR in model.terms else 0


def _of_moults(
    search: Search, names: list[str], steady: Model, candidates: Collection[str]
) -> Model | None:
    """The best model of moults. None is tried that could not take gear which is plainly there."""
    if search.pinned is not None and MOULTS not in search.pinned:
        return None
    has_gear = search.request.options.get(GEAR, "uniform") != "uniform"
    has_gear |= _gear_evidence(search, steady) > CLEAR
    rivals = [
        search.model(name, steady.terms)
        for name in names
        if name in known.OF_MOULTS and (not has_gear or search.model(name, [GEAR]).terms)
    ]
    rivals = [
        x for x in rivals if search.peak(x) and known.resolves_moults(search.mode(x), search.tags)
    ]
    best = max(rivals, key=search.score, default=None)
    if best and search.score(best) > search.score(steady) - CLEAR:
        return search.best(best, candidates)
    return best


def _hopeless(
    search: Search, models: Mapping[str, Model], winner: Model, request: Request
) -> dict[str, str]:
    """The members that are not worth sampling, with the reasons.

    The winner always is worth it, and so is a member that alone has ages.
    """
    best, reasons = search.peak(winner), {}
    for name, model in models.items():
        has_ages = name == known.MECHANISTIC and (
            "aged" in request.options or COHORT in model.terms
        )
        if model == winner or not best or has_ages:
            continue
        if name == known.MECHANISTIC and SHRINKAGE in model.terms:
            reasons[name] = "it would take the shrinkage for errors of measurement"
            continue
        peak = search.peak(model)
        if peak is None or len(peak.elpd) != len(best.elpd):
            reasons[name] = "it cannot be fitted with these terms"
            continue
        behind = (best.elpd - peak.elpd) * best.mode.specification.weights
        total, error = behind.sum(), standard_error(behind)
        if total > max(_HOPELESS * error, CLEAR):
            reasons[name] = (
                f"it predicts far worse than {winner.estimator} (by {total:.0f} ± {error:.0f} in "
                "elpd)"
            )
    return reasons


def _place(term: str) -> tuple[int, str]:
    """Where a term comes in `found.csv`."""
    order = [*known.OPTIONS]
    order.insert(order.index("pause") + 1, MOULTS)
    return order.index(term) if term in order else len(order) + (term != SEX), term
