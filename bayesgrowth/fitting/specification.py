"""From a model's name or file, options and priors, to everything that defines a fit."""

import itertools
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from bayesgrowth.errors import InputError, listed, unknown
from bayesgrowth.estimators import AUTO, ESTIMATORS, estimator_named
from bayesgrowth.fitting.request import DURATIONS, FILES, KNOWN_ERRORS, Request, validated
from bayesgrowth.fitting.terms import MECHANISTIC, SINGLE_MOULTS, Screening
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.matrix.grid import default_edges, parse_edges
from bayesgrowth.model.build import GrowthModel
from bayesgrowth.model.columns import columns_named, labels_in
from bayesgrowth.model.contract import Estimator, SecondData, options_of
from bayesgrowth.model.parameters import ChosenPriors, choose_priors, fixed_values
from bayesgrowth.model.seasons import Period, default_step, periods, year_in
from bayesgrowth.model.structure import Structure, StructureOptions, refused_by
from bayesgrowth.options import option
from bayesgrowth.provenance import DataFile, Recipe, plain
from bayesgrowth.tags import Tags, side_files
from bayesgrowth.tags.cells import on_lines
from bayesgrowth.tags.counts import at_midpoints, counted, names_classes
from bayesgrowth.tags.notices import WARNING, is_answered_by_groups
from bayesgrowth.tags.series import read_series
from bayesgrowth.units import describe, duration, size_unit_named, unit_named

MIN_ANIMALS = 5
NO_GROUPS = "none"  # as the column to group by
_GENERAL = ("time_unit", "size_unit", "measurement_sd", "max_age", "edges", "step")


class Effort(BaseModel):
    """Options of a run that a saved fit has no need of."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    second_opinion: bool = True
    quick: bool = False
    max_minutes: float | None = Field(default=None, gt=0)


_USUAL, _UNSCREENED = Effort(), Screening()


@dataclass(frozen=True, eq=False)
class Specification(GrowthModel):
    """The model, with the sampler's options and the classes and step that matrices default to."""

    sampling: Sampling
    edges: np.ndarray
    step: float | None  # None: each season, or else one unit of time
    effort: Effort = _USUAL
    recipe: Recipe | None = None  # of a fit that the user asked for
    screening: Screening = _UNSCREENED

    def periods(self, step: float | None = None) -> list[Period]:
        """What each of a group's matrices spans: the step, or each season."""
        seasons = self.structure.seasons_for(self.estimator)
        return periods(seasons, step or self.step, self.tags.time_unit)

    @property
    def years(self) -> tuple[str, ...]:
        """The years that can have matrices of their own."""
        return self.structure.years_for(self.estimator)

    @property
    def is_of_one_cohort(self) -> bool:
        """Whether it takes the tagged animals to be of about one age."""
        return self.estimator.memory.ages == "cohort"

    def refuse_without_time(self, what: str) -> None:
        if self.estimator.timing.given_moult:
            raise InputError(
                f"Model {self.estimator.name} gives growth given a moult, and {what} must also "
                f"know how often animals moult. Fit it again with "
                f"{option('moult_probability', 0.8)}, or whatever share moults in a year."
            )

    def whole_period(self) -> Period:
        """One period to describe growth by: a year if there are seasons, or else the step."""
        first, *others = self.periods()
        return self.periods(year_in(self.tags.time_unit))[0] if others else first

    def typical_period(self) -> Period:
        """The median time at liberty, or the model's own step, or a year if it has seasons."""
        period = self.whole_period()
        if self.structure.seasons_for(self.estimator):
            return period._replace(length=year_in(self.tags.time_unit))
        return period._replace(length=self.estimator.timing.step or self.tags.typical_time)

    def matrix_cautions(self, edges: np.ndarray, periods: list[Period]) -> list[str]:
        """The estimator's doubts about the first of these matrices of which it has any."""
        found = (self.estimator.matrix_cautions(self.tags, edges, x.length) for x in periods)
        return next(filter(None, found), [])


def specify(
    tags: Tags,
    model: str | Path | None,
    priors: Mapping[str, str | float] | None,
    options: Mapping[str, Any],
) -> Specification:
    """The specification of one estimator, by default the mechanistic member of `auto`."""
    return settle(tags, Request.of(model, priors, options, MECHANISTIC))


def settle(tags: Tags, request: Request) -> Specification:
    """Everything that defines a fit of one estimator, with the defaults that these tags give."""
    if request.is_average:
        raise InputError(f"{AUTO} is an average of several models, and this needs one of them.")
    kind = estimator_named(request.model)
    _refuse_unknown(request.options, kind)
    files = {key: request.options[key] for key in FILES if key in request.options}
    tags = _in_units(tags, kind, request.options)
    options = _plain_options(tags, kind, request.options)

    # The estimator, and the rows that it can use
    asked, wanted = validated(kind, options), validated(StructureOptions, options)
    tags = counted(asked.usable(_with_times(tags, kind, options)))
    _refuse_too_few(tags)
    estimator = asked.for_data(tags)
    given_priors = estimator.accept(request.priors, tags, wanted.is_plain)

    # Groups, seasons and years, and any other files
    series = second = None
    if "series" in files and "series" not in refused_by(estimator):
        with side_files.naming(f"the series, {options['series']}"):
            series = read_series(files["series"])
    structure = Structure.settle(wanted, estimator, tags, fixed_values(given_priors), series)
    if more := estimator.second_data:
        second = _second(more, files[more.option], tags, structure)
        tags = replace(tags, notices=tuple(dict.fromkeys(tags.notices + second.notices)))
    unanswered = (x for x in tags.notices if not is_answered_by_groups(x, structure.by))
    tags = replace(tags, notices=tuple(unanswered))

    priors = choose_priors(structure.parameters(estimator), tags, given_priors)
    if all(each.prior.fixed is not None for each in priors.values()):
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")

    # The classes and the step that matrices default to
    sizes = np.concatenate([tags.release_size, tags.recapture_size])
    edges = options.get("edges", estimator.classes)
    edges = default_edges(sizes.min(), sizes.max()) if edges is None else parse_edges(edges)
    step = options.get("step", estimator.timing.step)
    if step is None and not structure.seasons_for(estimator):
        step = default_step(tags)

    sampling, effort = validated(Sampling, options), validated(Effort, options)
    spec = Specification(
        tags, estimator, structure, priors, sampling, edges, step, effort, second=second
    )
    spec.periods()  # refuses what it cannot make, before any sampling
    return spec


def _in_units(tags: Tags, kind: type[Estimator], options: Mapping[str, Any]) -> Tags:
    if unit := options.get("time_unit") or (not tags.time_unit and kind.usual_time_unit):
        tags = tags.in_unit(unit_named(unit))
    if "size_unit" in options:
        tags = tags.in_size_unit(size_unit_named(options["size_unit"]))
    return tags


def _plain_options(tags: Tags, kind: type[Estimator], given: Mapping[str, Any]) -> dict[str, Any]:
    """With times as numbers, files as their names, and whatever one option implies of another."""
    options = {"edges": tags.edges, **given} if tags.edges else dict(given)
    for key in given.keys() & FILES:
        options[key] = side_files.name_of(given[key], key)
    for key in given.keys() & DURATIONS:
        options[key] = duration(given[key], tags.time_unit, option(key))
    by = validated(StructureOptions, {"by": given.get("by", ())}).by
    if [name.lower() for name in by] == [NO_GROUPS]:
        del options["by"]
    if "seasons" in given and "seasonal" not in refused_by(kind()):
        options.setdefault("seasonal", True)
    return options


def _with_times(tags: Tags, kind: type[Estimator], options: Mapping[str, Any]) -> Tags:
    """The tags, as sizes and times that the estimator can take."""
    if "max_age" in options and "max_age" not in kind.model_fields:
        notice = f"Model {kind.name} has no ages, so {option('max_age')} does nothing."
        tags = replace(tags, notices=(*tags.notices, notice))
    if names_classes(tags):
        tags = at_midpoints(tags, parse_edges(options["edges"]) if "edges" in options else None)
    if kind.needs_times and not tags.has_times:
        raise InputError(
            f"{tags.source} holds single moults, but model {kind.name} needs each animal's time at "
            f"liberty. Fit {option('model', SINGLE_MOULTS)}. If a column holds the time, give "
            f"{option('columns', {'time_at_liberty': 'NAME'})}."
        )
    if least := options.get("min_time"):
        reason = f"it was at liberty for under {describe(least, tags.time_unit)} (min_time)"
        return tags.without(tags.time_at_liberty < least * (1 - 1e-9), reason)
    return tags


def _refuse_too_few(tags: Tags) -> None:
    growing = int((tags.time_at_liberty > 0).sum())
    if growing < MIN_ANIMALS:
        usual = Counter(x.reason for x in tags.set_aside).most_common(1)
        raise InputError(
            f"Too few animals in {tags.source}: {growing} with any time at liberty. A fit needs at "
            f"least {MIN_ANIMALS}, and a useful one many more."
            + "".join(f" The usual reason to set a row aside ({n:,}): {why}." for why, n in usual)
        )


def _second(kind: SecondData, source: Any, tags: Tags, structure: Structure) -> Tags:
    """Those of the estimator's second data that are in the groups of the tags."""
    name = side_files.name_of(source, kind.option)
    with side_files.naming(f"the file of {kind.animals}, {name}"):
        rows = kind.read(source, name, tags)
        own = dict(zip(columns_named(rows, *structure.by), structure.by, strict=True))
        rows = replace(rows, table=rows.table.rename(columns=own))
        known, notices = structure.group_index(rows) >= 0, [*rows.notices]
        if known.sum() < MIN_ANIMALS:
            whose = f" in the groups {listed(structure.groups)}" if structure.by else ""
            if structure.by and len(rows):
                whose += f" (its own are {listed(sorted({*labels_in(rows, *structure.by)}), 6)})"
            raise InputError(f"It has {known.sum()} usable rows{whose}, and needs {MIN_ANIMALS}.")
    if not known.all():
        lines = on_lines(rows.table.index[~known])
        notices.append(f"{WARNING}No tagged animal is in the group of {lines} of {name}.")
    notices.append(f"The fit also uses {known.sum():,} {kind.animals} from {name}.")
    return replace(rows.rows(known), notices=tuple(notices))


def _refuse_unknown(options: Mapping[str, Any], kind: type[Estimator]) -> None:
    fields = options_of(kind), *(x.model_fields for x in (StructureOptions, Sampling, Effort))
    known = dict.fromkeys(itertools.chain(_GENERAL, KNOWN_ERRORS, *fields))
    for key in options:
        if key in known:
            continue
        takers = [each.name for each in ESTIMATORS if key in options_of(each)]
        if key in ("members", "terms", "doubtful"):
            takers.append(AUTO)
        if takers:
            raise InputError(
                f"Model {kind.name} cannot take the option {key}, which is for {listed(takers)}."
            )
        raise unknown("option", key, ["model", "priors", *known])


# The model file and the data files that would repeat a fit

SIDE_FILES = (*FILES, "releases")


def recipe_for(tags: Tags, request: Request) -> Recipe:
    """What would repeat a fit. The request has been settled, and so is known to be valid."""
    asked, read = request.options, tags.origin
    side = {key: DataFile.of(asked[key], key) for key in SIDE_FILES if str(asked.get(key, ""))}
    options = {key: x for key, x in asked.items() if key not in KNOWN_ERRORS}  # among the priors
    options |= {key: x.name for key, x in side.items()}
    # One command cannot read in one unit, and then fit in another.
    converts = any(
        key in asked and key in read.options and named(asked[key]) != read.options[key]
        for key, named in (("time_unit", unit_named), ("size_unit", size_unit_named))
    )
    model_file = plain({"model": request.model, **options, **_priors(request.priors)})
    is_edited = converts or not read.gave(tags.table)
    return Recipe(list(read.files), read.options, model_file, [*side.values()], is_edited)


def rebuilt_model_file(spec: Specification) -> dict[str, Any]:
    """The options as they were settled, for a saved fit that kept no recipe."""
    estimator, structure = spec.estimator, spec.structure
    options = {
        "model": estimator.name,
        "time_unit": spec.tags.time_unit,
        "size_unit": spec.tags.size_unit,
        **structure.model_dump(include={*StructureOptions.model_fields}, exclude_defaults=True),
        "edges": spec.edges,
        "step": spec.step or (None if structure.seasons_for(estimator) else 1.0),
        **estimator.model_dump(include={*options_of(type(estimator))}, exclude_defaults=True),
        **spec.sampling.model_dump(exclude_defaults=True),
    }
    options |= {key: Path(options[key]).name for key in SIDE_FILES if key in options}
    return plain(options | _priors({name: x for name, x in spec.priors.items() if x.is_given}))


def _priors(priors: ChosenPriors) -> dict[str, Any]:
    return {"priors": {name: x.prior.exact for name, x in priors.items()}} if priors else {}
