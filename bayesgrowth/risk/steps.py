"""The steps of a year, and what happens in each: growth, fishing and recruitment."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.model.seasons import Period, Season, year_in
from bayesgrowth.risk.scenario import Scenario
from bayesgrowth.units import DAYS, converted, describe, duration

MOST_STEPS = 20_000  # in a year
_YEAR_TOLERANCE = 0.02  # so that 52 weeks are a year
_WAVE = 12  # seasonal growth is held level within each of so many parts of the year


class GrowthPeriod(NamedTuple):
    """The time and the conditions that one matrix is for."""

    period: Period  # in the fit's time unit
    at: dict[str, object]


class StepBlock(NamedTuple):
    """Steps in a row that are all alike."""

    growth: int  # its place in `Schedule.growths`
    length: float  # of one step
    effort: float  # fishing mortality, relative to its mean over the year
    recruits: float  # the share of a year's that enters as each step starts
    season: int  # of those that are reported
    steps: int


class Timetable(NamedTuple):
    """The steps of a year under one pattern of fishing, as a cycle that may repeat."""

    blocks: list[StepBlock]
    cycles: int  # how often they come round in a year


@dataclass(frozen=True, eq=False)
class Schedule:
    """The steps of a year, which starts with the fit's first season if it has seasons."""

    scenario: Scenario
    own_seasons: tuple[Season, ...]
    lengths: np.ndarray  # (step,), in the scenario's time unit
    growths: list[GrowthPeriod]
    growth_of_step: np.ndarray  # (step,)
    is_free: bool  # whether the steps are ours to shorten

    @property
    def labels(self) -> list[str] | None:
        """The names of the seasons that are reported, if any are."""
        count = next(iter(self.scenario.season_counts.values()), 1)
        labels = [x.label for x in self.own_seasons] or [str(x + 1) for x in range(count)]
        is_seasonal = len(labels) > 1 and _holds(self.lengths, len(labels), self.own_seasons)
        return labels if is_seasonal else None

    def timetable(self, fishing: Sequence[float] | None, by_season: bool = False) -> Timetable:
        """With these seasons of `fishing`. `by_season` starts a block with each season."""
        lengths, entering = self.lengths, self.scenario.recruitment.seasons
        effort = np.array(fishing or [1.0])[self._seasons(len(fishing or [1]))]
        recruits = lengths
        if entering:
            season = self._seasons(len(entering))
            recruits = np.array(entering)[season] * (np.diff(season, prepend=-1) > 0)
        columns = (
            self.growth_of_step,
            lengths,
            effort / np.average(effort, weights=lengths),
            recruits / recruits.sum(),
            self._seasons(len(self.labels or [1]) if by_season else 1),
        )
        steps = list(zip(*(x.tolist() for x in columns), strict=True))
        sizes = (x for x in range(1, len(steps) + 1) if not len(steps) % x)
        cycle = next(x for x in sizes if steps[x:] == steps[:-x])
        alike = itertools.groupby(steps[:cycle])
        blocks = [StepBlock._make((*step, len(list(same)))) for step, same in alike]
        return Timetable(blocks, len(steps) // cycle)

    def _seasons(self, count: int) -> np.ndarray:
        return _season_of_steps(self.lengths, count, self.own_seasons)


def schedule_of(spec: Specification, scenario: Scenario, frequency: float) -> Schedule:
    """The estimator's steps, or the scenario's, or else at least `frequency` in a unit of time."""
    unit, seasons = scenario.time_unit, spec.structure.seasons_for(spec.estimator)
    year, in_seasons = year_in(unit), bool(spec.estimator.timing.seasons)
    step = None if scenario.step is None else duration(scenario.step, unit, "step")
    if spec.estimator.timing.step:
        own = converted(spec.estimator.timing.step, spec.tags.time_unit, unit)
        if step is not None and abs(step / own - 1) > _YEAR_TOLERANCE:
            raise InputError(
                f"In this fit animals grow once in {describe(own, unit)}. Leave out step."
            )
        step = own
    if in_seasons:
        lengths = _own_seasons(seasons, scenario, step, year)
    elif step is not None:
        lengths = np.full(_steps_in(year, step, unit), step)
    else:
        parts = [_WAVE, len(seasons)] if seasons else []
        count = math.lcm(4, *parts, *scenario.season_counts.values())
        # Each season has a few steps, however long a life is.
        while count < max([0, *(2 / each.length for each in seasons)]):
            count *= 2
        while count < frequency * year and 2 * count <= MOST_STEPS:
            count *= 2
        lengths = np.full(count, year / count)
    for key, count in scenario.season_counts.items():
        if not _holds(lengths, count, seasons):
            raise InputError(
                f"{key} has a season that is shorter than the step. Shorten it, or leave out step."
            )
    growths = _growths(spec, scenario, lengths, seasons)
    return Schedule(scenario, seasons, lengths, *growths, step is None and not in_seasons)


def _growths(
    spec: Specification, scenario: Scenario, lengths: np.ndarray, seasons: tuple[Season, ...]
) -> tuple[list[GrowthPeriod], np.ndarray]:
    """Steps share a matrix if they are in the same part of the year, and of each list in `at`."""
    starts = (lengths.cumsum() - lengths) / lengths.sum()
    if spec.estimator.timing.seasons:
        part = np.arange(len(lengths))
    elif seasons:
        part = (_WAVE * starts + 1e-9).astype(int)
    else:
        part = np.zeros(len(lengths), int)
    lists = {name: x for name, x in scenario.at.items() if isinstance(x, list)}
    places = {name: _season_of_steps(lengths, len(x), seasons) for name, x in lists.items()}
    _, growth_of_step = np.unique([part, *places.values()], axis=1, return_inverse=True)
    to_fit = DAYS[scenario.time_unit] / DAYS[spec.tags.time_unit or scenario.time_unit]
    growths = []
    for number in range(growth_of_step.max() + 1):
        steps = np.flatnonzero(growth_of_step == number)
        start = (seasons[0].start + starts[steps].mean()) % 1 if seasons else 0
        at = scenario.at | {name: x[places[name][steps[0]]] for name, x in lists.items()}
        growths.append(GrowthPeriod(Period(None, start, lengths[steps[0]] * to_fit), at))
    return growths, growth_of_step.ravel()


def _own_seasons(
    seasons: tuple[Season, ...], scenario: Scenario, step: float | None, year: float
) -> np.ndarray:
    """The steps of a model in which animals grow once a season."""
    for key, count in scenario.season_counts.items():
        if count != len(seasons):
            labels = ", ".join(each.label for each in seasons)
            raise InputError(f"{key} must list one value for each of: {labels}.")
    if step is None:
        return year * np.array([each.length for each in seasons])
    if abs(step / year - 1) > _YEAR_TOLERANCE:
        raise InputError("This fit has seasons of its own. Leave out step, to use them.")
    return np.array([year])


def _steps_in(year: float, step: float, unit: str) -> int:
    count = max(round(year / step), 1)
    if abs(count * step / year - 1) > _YEAR_TOLERANCE or count > MOST_STEPS:
        raise InputError(
            f"A year must be 1 to {MOST_STEPS:,} whole steps, and the step is "
            f'{describe(step, unit)}. Leave it out, or give one such as "1w", "3m" or "1y".'
        )
    return count


def _holds(lengths: np.ndarray, count: int, own: tuple[Season, ...]) -> bool:
    """Whether each of so many seasons has a step."""
    return len({*_season_of_steps(lengths, count, own)}) == count


def _season_of_steps(lengths: np.ndarray, count: int, own: tuple[Season, ...]) -> np.ndarray:
    """That of each step's middle. A list as long as the fit's own seasons is for those."""
    shares = [each.length for each in own] if count == len(own) else np.ones(count) / count
    middles = (lengths.cumsum() - lengths / 2) / lengths.sum()
    return np.searchsorted(np.cumsum(shares)[:-1], middles)
