"""From a study file to the list of its fits."""

import itertools
import math
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.fitting.request import is_model_file, read_model_file, validated
from bayesgrowth.inference.netcdf import fit_file
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.progress import shown
from bayesgrowth.simulate.departures import DEPARTURES
from bayesgrowth.simulate.prawns import SCENARIOS
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.model_scenarios import PriorScenario, SavedFitScenario
from bayesgrowth.study.scenario import Scoring, StudyScenario
from bayesgrowth.study.stock_scenarios import (
    AgencyScenario,
    DepartureScenario,
    PrawnScenario,
    ProgrammeScenario,
    RecoveryScenario,
)
from bayesgrowth.study.trial import StudyTrial

MAX_FITS = 1_000_000
_NAMED: dict[str, type[StudyScenario]] = {
    **dict.fromkeys(SCENARIOS, PrawnScenario),
    **dict.fromkeys(DEPARTURES, DepartureScenario),
    "agency": AgencyScenario,
    "programme": ProgrammeScenario,
    "recoveries": RecoveryScenario,
    "prior": PriorScenario,
}


class Settings(BaseModel):
    """The top of a study file. A grid may set its own `estimators`, `replicates` and `sampler`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    seed: int = Field(1, ge=0)
    replicates: int = Field(20, ge=1, le=MAX_FITS)
    method: Literal["nuts", "point"] = "nuts"
    estimators: list[str | dict[str, Any]] = Field([{}], min_length=1)
    sampler: dict[str, Any] = {}
    matrices: int = Field(39, ge=19, le=10_000)
    shrinkage: Literal["diagonal", "keep"] = "diagonal"
    grid: list[dict[str, Any]] = []


_OWN_TO_A_GRID = ("estimators", "replicates", "sampler")


class TrialGrid(NamedTuple):
    """The fits of one [[grid]] table."""

    varied: list[str]  # the settings that take more than one value, in the file's order
    trials: list[StudyTrial]


class StudyPlan(NamedTuple):
    """A study file, with all of its fits."""

    name: str
    settings: Settings
    grids: list[TrialGrid]
    as_read: Mapping[str, Any]  # the file's content
    replicates: int | None  # in place of the file's

    @property
    def trials(self) -> list[StudyTrial]:
        """Each fit once, though grids may overlap."""
        return list({each.key: each for grid in self.grids for each in grid.trials}.values())


def read_plan(path: Path, replicates: int | None = None) -> StudyPlan:
    """Read and check a study file. `replicates` overrides the file's."""
    top = read_model_file(path, "study file")
    settings = _checked(Settings, top)
    if not settings.grid:
        raise InputError(f'{path} needs a [[grid]] table, with a line like scenario = "prawn-2".')
    grids = []
    for table in map(dict, top["grid"]):
        own = {key: table.pop(key) for key in _OWN_TO_A_GRID if key in table}
        if replicates is not None:
            own["replicates"] = replicates
        with chdir(path.parent):  # the file's paths start from its own folder
            grids.append(_grid(table, _checked(Settings, top | own)))
    plan = StudyPlan(path.name, settings, grids, top, replicates)
    _refuse_shared_labels(plan.trials)
    return plan


def _grid(table: Mapping[str, Any], settings: Settings) -> TrialGrid:
    if "scenario" not in table:
        raise InputError('Each [[grid]] needs a scenario, such as scenario = "prawn-2".')
    axes = {key: x if isinstance(x, list) else [x] for key, x in table.items()}
    count = math.prod(map(len, axes.values())) * len(settings.estimators) * settings.replicates
    if not 0 < count <= MAX_FITS:
        raise InputError(f"A grid must make 1 to {MAX_FITS:,} fits, and one makes {count:,}.")
    cells = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    scenarios = [_checked(scenario_named(str(cell["scenario"])), cell) for cell in cells]
    candidates = [_candidate(entry, settings) for entry in settings.estimators]
    for candidate in candidates:
        _rehearse(candidate, scenarios)
    scoring = Scoring(settings.matrices, settings.shrinkage)
    trials = [
        StudyTrial(scenario, candidate, scoring, settings.seed, replicate)
        for scenario in scenarios
        for candidate in candidates
        for replicate in range(1, settings.replicates + 1)
    ]
    return TrialGrid([key for key, values in axes.items() if len(values) > 1], trials)


def _candidate(entry: str | dict[str, Any], settings: Settings) -> Candidate:
    """From a name, a model file, or a table with the keys of a model file and a `name`."""
    given: dict[str, Any] = {"model": entry} if isinstance(entry, str) else dict(entry)
    model, label, priors = given.pop("model", None), given.pop("name", ""), given.pop("priors", {})
    if not (isinstance(model, str | None) and isinstance(label, str) and isinstance(priors, dict)):
        raise InputError("In estimators, model and name must be text, and priors a table.")
    if model and is_model_file(model):
        in_file, label = read_model_file(Path(model)), label or Path(model).stem
        model, priors = in_file.pop("model", None), in_file.pop("priors", {}) | priors
        given = {key: value for key, value in in_file.items() if key != "seed"} | given
    options = _checked(Sampling, settings.sampler).model_dump(exclude_unset=True) | given
    if "seed" in options:
        raise InputError("Each fit's seed follows from the study's. Give seed only at the top.")
    return Candidate(label or model or "", model, priors, options, settings.method == "point")


def _rehearse(candidate: Candidate, scenarios: list[StudyScenario]) -> None:
    """Refuse now what can never be fitted. What fails on some data only is counted as it comes."""
    for scenario in scenarios:
        try:
            with shown(False):
                scenario.prepare(candidate, np.random.default_rng(0))
            return
        except InputError as error:
            problem = f"{candidate.label or scenario.own_label} on {scenario.scenario}: {error}"
    raise InputError(problem)


def _refuse_shared_labels(trials: list[StudyTrial]) -> None:
    seen: dict[tuple[str, str, int], str] = {}
    for each in trials:
        place = each.scenario.model_dump_json(), each.estimator, each.replicate
        if seen.setdefault(place, each.key) != each.key:
            raise InputError(
                f"Two estimators are called {each.estimator}. Tell them apart, as in "
                '{ model = "D", name = "D, lognormal", distribution = "lognormal" }.'
            )


def _checked(kind: type[Any], given: Mapping[str, Any]) -> Any:
    strangers = [key for key in given if key not in kind.model_fields]
    if strangers:
        raise unknown("setting", strangers[0], kind.model_fields)
    return validated(kind, given)


def scenario_named(name: str) -> type[StudyScenario]:
    """The kind of scenario that has this name, or that is made from the fit at this path."""
    if name in _NAMED:
        return _NAMED[name]
    if fit_file(name).is_file():
        return SavedFitScenario
    raise unknown("scenario", name, [*_NAMED, "the path of a saved fit"])
