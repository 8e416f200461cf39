"""From a model's name or file, options and priors, to everything that defines a fit."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bayesgrowth.choosing import AUTO
from bayesgrowth.errors import InputError, listed, unknown
from bayesgrowth.estimators import DEFAULT, ESTIMATORS, estimator_named
from bayesgrowth.inference.model_file import is_model_file, read_model_file
from bayesgrowth.inference.sampling import Sampling
from bayesgrowth.matrix.grid import default_edges, parse_edges
from bayesgrowth.model.build import GrowthModel
from bayesgrowth.model.contract import Estimator, options_of
from bayesgrowth.model.parameters import ChosenPrior, choose_priors, fixed_values
from bayesgrowth.model.seasons import Period, periods, year_in
from bayesgrowth.model.structure import Structure, StructureOptions
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags
from bayesgrowth.tags.counts import counted
from bayesgrowth.tags.doubts import fit_apart
from bayesgrowth.units import duration, size_unit_named, unit_named

MIN_ANIMALS = 5
_GENERAL = ("time_unit", "size_unit", "measurement_sd", "max_age", "edges", "step")
_DURATIONS = ("max_age", "step")

Options = TypeVar("Options", bound=BaseModel)


class Effort(BaseModel):
    """Options of a run that a saved fit has no need of."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    second_opinion: bool = True
    quick: bool = False
    max_minutes: float | None = Field(default=None, gt=0)


_USUAL = Effort()


@dataclass(frozen=True, eq=False)
class Specification(GrowthModel):
    """The model, with the sampler's options and the classes and step that matrices default to."""

    sampling: Sampling
    edges: np.ndarray
    step: float | None  # None: each season, or else one unit of time
    effort: Effort = _USUAL

    def periods(self, step: float | None = None) -> list[Period]:
        """What each of a group's matrices spans."""
        seasons = self.structure.seasons_for(self.estimator)
        return periods(seasons, step or self.step, self.tags.time_unit)

    def whole_period(self) -> Period:
        """One period to describe growth by: a year if there are seasons, or else the step."""
        first, *others = self.periods()
        return self.periods(year_in(self.tags.time_unit))[0] if others else first

    def matrix_cautions(self, edges: np.ndarray, periods: list[Period]) -> list[str]:
        """The estimator's doubts about the first of these matrices of which it has any."""
        found = (self.estimator.matrix_cautions(self.tags, edges, x.length) for x in periods)
        return next(filter(None, found), [])


class Request(NamedTuple):
    """What the user asked for, from a model file and from the call together."""

    model: str
    priors: dict[str, ChosenPrior]
    options: dict[str, Any]

    @classmethod
    def of(
        cls, model: str | Path | None, priors: Mapping[str, str | float] | None,
        options: Mapping[str, Any],
    ) -> Self:  # fmt: skip
        """`priors` and `options` override a model file's. An option that is None is not given."""
        options = {key: value for key, value in options.items() if value is not None}
        given = _given_priors(priors or {}, options, "given by the user")
        if model is not None and is_model_file(model):
            path = Path(model)
            in_file, source = read_model_file(path), f"model file {path.name}"
            model = in_file.pop("model", None)
            file_priors = _given_priors(in_file.pop("priors", {}), in_file, source)
            has_rates = "mortality" in in_file or bool(file_priors.keys() - {"measurement_sd"})
            _refuse_unit_clash(path, in_file, has_rates, options)
            options, given = in_file | options, file_priors | given
        return cls(DEFAULT if model is None else str(model), given, options)

    @property
    def is_average(self) -> bool:
        return self.model.lower() == AUTO


def specify(
    tags: Tags,
    model: str | Path | None,
    priors: Mapping[str, str | float] | None,
    options: Mapping[str, Any],
) -> Specification:
    return settle(tags, Request.of(model, priors, options))


def settle(tags: Tags, request: Request) -> Specification:
    if request.is_average:
        raise InputError(f"{AUTO} is an average of several models, and this needs one of them.")
    kind, given, options = estimator_named(request.model), request.priors, dict(request.options)
    _refuse_unknown(options, kind)
    if "time_unit" in options:
        tags = tags.in_unit(unit_named(options["time_unit"]))
    if "size_unit" in options:
        tags = tags.in_size_unit(size_unit_named(options["size_unit"]))
    for key in options.keys() & _DURATIONS:
        options[key] = duration(options[key], tags.time_unit, option(key))
    if "max_age" in options and "max_age" not in kind.model_fields:
        notice = f"Model {kind.name} has no ages, so {option('max_age')} does nothing."
        tags = replace(tags, notices=(*tags.notices, notice))

    asked = validated(kind, options)
    if not tags.has_times:
        raise InputError(
            f"{tags.source} holds single moults, but model {kind.name} needs each animal's time at "
            "liberty, as all do so far. If a column holds it, give "
            f"{option('columns', {'time_at_liberty': 'NAME'})}."
        )
    tags = counted(asked.usable(tags))
    if (growing := int((tags.time_at_liberty > 0).sum())) < MIN_ANIMALS:
        raise InputError(
            f"Too few animals in {tags.source}: {growing} with any time at liberty. A fit needs at "
            f"least {MIN_ANIMALS}, and a useful one many more."
        )
    estimator, wanted = asked.for_data(tags), validated(StructureOptions, options)
    own = estimator.accept(given, tags, wanted.is_plain)
    structure = Structure.settle(wanted, estimator, tags, fixed_values(own))
    heeded = tuple(map(fit_apart, structure.by))
    tags = replace(tags, notices=tuple(x for x in tags.notices if not x.endswith(heeded)))
    chosen = choose_priors(structure.parameters(estimator), tags, own)
    if all(each.prior.fixed is not None for each in chosen.values()):
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")

    sizes = np.concatenate([tags.release_size, tags.recapture_size])
    edges = options.get("edges", estimator.traits.edges)
    edges = default_edges(sizes.min(), sizes.max()) if edges is None else parse_edges(edges)
    sampling, effort = validated(Sampling, options), validated(Effort, options)
    step = options.get("step")
    spec = Specification(tags, estimator, structure, chosen, sampling, edges, step, effort)
    spec.periods()  # refuses what it cannot make, before any sampling
    return spec


def _refuse_unknown(options: Mapping[str, Any], kind: type[Estimator]) -> None:
    fields = options_of(kind), *(x.model_fields for x in (StructureOptions, Sampling, Effort))
    known = dict.fromkeys(itertools.chain(_GENERAL, *fields))
    for key in options:
        if key in known:
            continue
        takers = [each.name for each in ESTIMATORS if key in options_of(each)]
        if takers := takers + [AUTO] * (key == "members"):
            raise InputError(
                f"Model {kind.name} cannot take the option {key}, which is for {listed(takers)}."
            )
        raise unknown("option", key, ["model", "priors", *known])


def validated(kind: type[Options], options: Mapping[str, Any]) -> Options:
    """Those of `options` that are fields of `kind`, checked."""
    try:
        return kind(**{key: options[key] for key in options.keys() & kind.model_fields.keys()})
    except ValidationError as error:
        problem = error.errors()[0]
        if isinstance(cause := problem.get("ctx", {}).get("error"), InputError):
            raise cause from None
        rule = problem["msg"].replace("Input should", "it must")
        name = option(str(problem["loc"][0]))
        raise InputError(f"{name} cannot be {problem['input']!r}: {rule}.") from None


def _given_priors(
    priors: Mapping[str, str | float], options: Mapping[str, Any], source: str
) -> dict[str, ChosenPrior]:
    texts = dict(priors)
    if "measurement_sd" in options:
        sd = options["measurement_sd"]
        if isinstance(sd, bool) or not isinstance(sd, Real) or not 0 <= float(sd) < np.inf:
            name = option("measurement_sd")
            raise InputError(f"{name} must be a number, zero or more, not {sd!r}.")
        if "measurement_sd" in texts:
            raise InputError("measurement_sd is both fixed and given a prior. Choose one.")
        texts["measurement_sd"] = float(sd)
    chosen = {}
    for name, text in texts.items():
        try:
            chosen[name] = ChosenPrior(Prior.parse(text), source)
        except InputError as error:
            raise InputError(f"The prior for {name}: {error}") from None
    return chosen


def _refuse_unit_clash(
    path: Path, in_file: Mapping[str, Any], has_rates: bool, options: Mapping[str, Any]
) -> None:
    """A file's priors, sizes and bare times are in its units, and would be misread in others."""
    if len({size_unit_named(x["size_unit"]) for x in (in_file, options) if "size_unit" in x}) > 1:
        raise InputError(
            f"{path.name} is written in {in_file['size_unit']}, but {option('size_unit')} is "
            f"{options['size_unit']}. Change the file's size_unit, priors and sizes to match."
        )
    units = {unit_named(each["time_unit"]) for each in (in_file, options) if "time_unit" in each}
    times = [in_file[key] for key in _DURATIONS if key in in_file and key not in options]
    if len(units) > 1 and (has_rates or any(not str(x)[-1:].isalpha() for x in times)):
        raise InputError(
            f"{path.name} is written in {in_file['time_unit']}s, but {option('time_unit')} is "
            f"{options['time_unit']}. Change the file's time_unit, priors and times to match."
        )
