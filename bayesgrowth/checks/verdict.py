"""The checks of a whole fit, each said once.

A warning means that the result may be wrong, and says what to do. Whatever else is worth knowing
has the status "pass", and is left for the report.
"""

import warnings
from collections.abc import Iterable

import numpy as np

from bayesgrowth.checks.agreement import agreement_checks, opinion_checks
from bayesgrowth.checks.convergence import sampling_checks
from bayesgrowth.checks.data import data_checks, reading_checks, step_checks
from bayesgrowth.checks.priors import prior_checks
from bayesgrowth.checks.residuals import pattern_check
from bayesgrowth.checks.suspects import suspect_records, suspects_check
from bayesgrowth.errors import listed
from bayesgrowth.estimators import AUTO
from bayesgrowth.fitting.posterior import Posterior, once_for_each_fit
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.terms import COHORT, MECHANISTIC
from bayesgrowth.inference.settings import NOT_FOR_ADVICE
from bayesgrowth.model.findings import Check
from bayesgrowth.model.seasons import Period
from bayesgrowth.model.year_findings import calendar_checks
from bayesgrowth.options import option

MATERIAL = 0.1  # the weight from which a member's warnings are the fit's too


@once_for_each_fit
def checks_of(result: Result) -> list[Check]:
    """All the checks of a fit: failures first, then warnings."""
    spec, groups = result.specification, result.groups(result.spread(1))
    if result.is_average:
        found = _of_average(result)
    else:
        found = list(of_estimator(result.posteriors[result.model]))
    found += reading_checks(spec.tags) + data_checks({x.label: x.tags for x in groups})
    found += [*step_checks(spec), suspects_check(suspect_records(result), len(spec.tags))]
    if result.has_pointwise:
        rows = {group.label: group.rows for group in groups}
        found.append(pattern_check(spec.tags, result.some_predictions, _remedy(result), rows))
    return sorted(found, key=lambda check: ("fail", "warn", "pass").index(check.status))


def warn_unless_converged(result: Result) -> None:
    """Give a Python warning, with the reasons, if the draws cannot be trusted."""
    if result.is_quick:
        warnings.warn(NOT_FOR_ADVICE, stacklevel=3)
    elif not result.converged:
        reasons = " ".join(check.message for check in checks_of(result) if check.status == "fail")
        warnings.warn(f"This fit has NOT converged. {reasons}", stacklevel=3)


def matrix_cautions(result: Result, edges: np.ndarray, periods: list[Period]) -> list[str]:
    """The doubts of the members that matter, about these classes and periods."""
    return [
        f"In {name}: {message}" if result.is_average else message
        for name, each in result.posteriors.items()
        if result.weights[name] >= MATERIAL
        for message in each.specification.matrix_cautions(edges, periods)
    ]


def _remedy(result: Result) -> str:
    """For a pattern in the residuals. No average suits a model of yearly or single moults."""
    if result.specification.estimator.timing.step is not None:
        return "groups, or the model's other options"
    asked_for = AUTO if result.is_average else result.posteriors[result.model].asked_for
    return f"{option('by')} or covariates" if asked_for == AUTO else option("model", AUTO)


def _of_average(result: Result) -> list[Check]:
    """An average's own checks, and each kind of warning from the heaviest member that gives it."""
    found = [*_membership(result), *agreement_checks(result.idata, result.specification.tags)]
    if result.converged:
        found.append(Check("Convergence", "pass", f"The chains agree: {result.diagnostics}."))
    said: set[str] = set()
    for name in sorted(result.weights, key=result.weights.__getitem__, reverse=True):
        theirs = of_estimator(result.posteriors[name])
        passed_on = [x for x in theirs if x.status == "fail"]
        if result.weights[name] >= MATERIAL:
            passed_on += [x for x in theirs if x.status == "warn" and x.name not in said]
        said |= {x.name for x in passed_on if x.status == "warn"}
        found += [x._replace(message=f"In {name}: {x.message}") for x in passed_on]
    return found


def _membership(result: Result) -> list[Check]:
    screening = result.specification.screening
    heaviest = sorted(result.weights.items(), key=lambda pair: -pair[1])
    shares = ", ".join(f"{name} {weight:.0%}" for name, weight in heaviest)
    notes = [f"Cross-validation gives the weights {shares}."]
    notes += [f"{x} was not started, since {why}." for x, why in screening.not_started.items()]
    found = []
    for name, reason in result.left_out.items():
        note = f"{name} is left out, since {reason}."
        if name != MECHANISTIC or COHORT in screening.terms:
            advice = f"The results may be too sure. Try it alone, with {option('model', name)}."
            found.append(Check("Members", "warn", f"{note} {advice}"))
        else:  # it only narrows the intervals
            notes.append(note)
    return [*found, Check("Members", "pass", " ".join(notes))]


@once_for_each_fit
def of_estimator(posterior: Posterior) -> list[Check]:
    """The checks of one estimator's draws."""
    spec, found = posterior.specification, sampling_checks(posterior)
    if posterior.added:
        message = (
            f"The model was extended with {listed(posterior.added)}. The draws reflect that, but "
            "the priors, predictions and matrices here are those of the estimator alone."
        )
        found.append(Check("Own model", "pass", message))
    cautions = spec.matrix_cautions(spec.edges, spec.periods())
    found += [Check("Matrix", "warn", message) for message in cautions]
    found += across_groups((x, spec.estimator.checks(y)) for x, y in posterior.fitted(1000))
    calendars = posterior.fitted_calendars(1000)
    found += across_groups((x, calendar_checks(spec.structure, y)) for x, y in calendars)
    estimated = [(x, y, spec.priors[y.name], z) for x, y, z in posterior.estimated()]
    found += prior_checks(estimated, is_member=bool(spec.screening.members))
    return found + opinion_checks(posterior.idata, spec.tags)


def across_groups(groups: Iterable[tuple[str | None, list[Check]]]) -> list[Check]:
    """The groups' checks. A warning that several give is in the words of the first."""
    found, others = [], dict[str, list[str | None]]()
    for label, checks in groups:
        warned = {check.name for check in checks if check.status == "warn"}
        whose = "" if label is None else f"In group {label}: "
        for check in checks:
            if check.status != "warn" or check.name not in others:
                found.append(check._replace(message=whose + check.message))
        for name in warned:
            others[name] = [*others[name], label] if name in others else []
    return [
        x._replace(message=f"{x.message} Group {listed(others[x.name])} has the like.")
        if x.status == "warn" and others[x.name]
        else x
        for x in found
    ]
