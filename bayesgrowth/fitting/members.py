"""From one request to the specification of any member of an average, with any terms."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from bayesgrowth.errors import InputError, listed, refuse_unknown, unknown
from bayesgrowth.estimators import ESTIMATORS, estimator_named
from bayesgrowth.fitting import terms as known
from bayesgrowth.fitting.request import Request, validated
from bayesgrowth.fitting.specification import Specification, settle
from bayesgrowth.model.columns import Names, labels_in
from bayesgrowth.model.contract import options_of
from bayesgrowth.model.parameters import fixed_values
from bayesgrowth.model.seasons import default_step, year_in
from bayesgrowth.model.structure import StructureOptions
from bayesgrowth.options import option
from bayesgrowth.tags import Tags

_SHARED = (*StructureOptions.model_fields, "edges", "step")  # though an estimator may have one too


class AverageOptions(BaseModel):
    """What the user has settled of an average."""

    members: Names | None = None
    terms: Names | None = None
    doubtful: Names | None = None
    differ: Names | None = None


def named_members(request: Request) -> list[str] | None:
    """The estimators that the user has listed in `members`, if any."""
    names = validated(AverageOptions, request.options).members
    if names is None:
        return None
    found = [estimator_named(name).name for name in names]
    if not found or len({*found}) < len(found):
        example = option("members", [known.MECHANISTIC, known.REGRESSION])
        raise InputError(f"members must be different estimators, as in {example}.")
    return found


def possible_members(tags: Tags, request: Request) -> list[str]:
    """The estimators that the screen may choose among."""
    usual = [*known.USUAL_MEMBERS] if tags.has_times else [known.SINGLE_MOULTS]
    return named_members(request) or usual


def member(tags: Tags, request: Request, name: str, terms: Iterable[str] = ()) -> Specification:
    """One member, with the terms, options, priors and group differences that it has a use for."""
    options = _options_for(name, terms, request.options)
    spec = settle(tags, Request(name, {}, options))  # to learn its parameters
    names = {each.name for each in spec.parameters} | {"measurement_sd"}
    priors = {key: x for key, x in request.priors.items() if key in names}
    differ = validated(AverageOptions, request.options).differ
    if differ is not None:
        options["differ"] = [x for x in differ if x in names]
        if {*differ} - names:  # in place of another member's k, say, its own growth must differ
            usual = [x for x in spec.structure.differ if x not in fixed_values(priors)]
            options["differ"] = usual + options["differ"]
    return settle(tags, Request(name, priors, options)) if priors or differ is not None else spec


def _options_for(name: str, terms: Iterable[str], given: Mapping[str, Any]) -> dict[str, Any]:
    kind = estimator_named(name)
    options = known.as_options([x for x in terms if known.takes(kind, x, given)], given)
    for key, value in given.items():
        is_for_others = _takers(key, [x.name for x in ESTIMATORS]) and not _takers(key, [name])
        if key not in AverageOptions.model_fields and not is_for_others:
            options[key] = value
    if "sites" in given and known.SEX in terms and "by" in given:
        options["sites"] = [*validated(StructureOptions, given).sites, "sex"]
    return options | {"second_opinion": False}  # each is that already to the others


def _takers(key: str, names: Iterable[str]) -> list[str]:
    """Those of the named estimators that have this option, unless all can be given it."""
    return [x for x in names if key not in _SHARED and key in options_of(estimator_named(x))]


def refuse_bad_request(tags: Tags, request: Request) -> None:
    """Refuse what no member can take, before any time is spent on the screen."""
    names, chosen = possible_members(tags, request), validated(AverageOptions, request.options)
    for key in request.options:
        takers = _takers(key, (each.name for each in ESTIMATORS))
        if takers and not _takers(key, names) and key != "max_age":
            raise InputError(f"No member can take the option {key}, which is for {listed(takers)}.")
    parameters, terms = {"measurement_sd"}, pinned_terms(request) or ()
    for name in names:
        try:
            spec = member(tags, request, name, terms)
        except InputError:
            if chosen.members or name not in known.OF_MOULTS:  # which need not suit every file
                raise
            continue
        parameters |= {each.name for each in spec.parameters}
        if request.priors:
            spec.prior_model()  # refuses any that is out of its limits
    refuse_unknown("parameter", [*request.priors, *(chosen.differ or ())], sorted(parameters))


def pinned_terms(request: Request) -> list[str] | None:
    """The terms that the user has listed in `terms`, if any."""
    given = validated(AverageOptions, request.options).terms
    if given is None:
        return None
    terms = [term for term in given if term != "none"]
    for term in terms:
        if term not in (*known.OPTIONS, known.MOULTS) and not term.startswith(known.COLUMN):
            raise unknown("term", term, [*known.AS_TYPED])
    return terms


def on_shared_rows(tags: Tags, request: Request, screening: known.Screening) -> list[Specification]:
    """The members that the screen chose, all on the same rows, as cross-validation needs."""
    names, notices = screening.members, []
    if known.SEX in screening.terms and "by" not in request.options:
        sexes = pd.Series(labels_in(tags, "sex"))
        is_rare = sexes.map(sexes.value_counts()).to_numpy() < known.FEWEST
        tags = tags.without(is_rare, "the sexes differ, and too few animals share its sex")

    def specify(tags: Tags) -> list[Specification]:
        specs = (member(tags, request, name, screening.terms_of(name)) for name in names)
        return [replace(each, screening=screening) for each in specs]

    for key in (x for x in request.options if _takers(x, possible_members(tags, request))):
        takers = _takers(key, names)
        if not takers:
            notices.append(f"No member that suits these data can take {option(key)}.")
        elif len(takers) < len(names):
            notices.append(f"Of the members, only {listed(takers)} can take {option(key)}.")
    tags = replace(tags, notices=(*tags.notices, *notices))
    specs = specify(tags)
    if len({len(each.tags) for each in specs}) > 1:
        shared = np.all([tags.table.index.isin(each.tags.table.index) for each in specs], axis=0)
        tags = tags.without(~shared, "not every member can use it")
        specs = specify(tags)
    if len({len(each.tags) for each in specs}) > 1:
        raise InputError("These members cannot be fitted to the same rows. Choose others.")
    # Seasons that the user did not ask for do not set the step. They cancel in a year.
    if not request.options.keys() & {"step", "seasons"}:
        if known.IN_SEASON in names:
            specs = [replace(each, step=year_in(each.tags.time_unit)) for each in specs]
        elif "seasonal" in screening.terms:
            specs = [replace(each, step=default_step(each.tags)) for each in specs]
    return specs


def leader(specs: list[Specification]) -> Specification:
    """The member whose seasons, classes and factors a matrix of them all must follow."""

    def demands(spec: Specification) -> tuple[bool, int, bool, bool]:
        estimator = spec.estimator
        has_seasons, has_classes = bool(estimator.timing.seasons), estimator.classes is not None
        return has_seasons, len(spec.periods()), has_classes, bool(estimator.effects.factors.levels)

    return max(specs, key=demands)
