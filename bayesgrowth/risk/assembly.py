"""From a growth fit and a scenario to a stock for each group."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.inference.result import Result
from bayesgrowth.matrix.grid import MAX_CLASSES, parse_edges
from bayesgrowth.model.seasons import year_in
from bayesgrowth.risk.equilibrium import extended_below
from bayesgrowth.risk.scenario import Scenario
from bayesgrowth.risk.stock import Stock
from bayesgrowth.units import DAYS, describe, duration

_YEAR_TOLERANCE = 0.02  # so that 52 weeks are a year
_MOST_STEPS = 400  # in a year


class Calendar(NamedTuple):
    labels: list[str] | None  # of the seasons
    lengths: np.ndarray  # in the scenario's time unit
    step: float | None  # to ask of the fit, in its time unit; None for its own seasons
    cycles: int  # how often the seasons, or the one step, come round in a year


class Classes(NamedTuple):
    edges: np.ndarray
    added: int  # below these, for small recruits


def plan_calendar(result: Result, scenario: Scenario) -> Calendar:
    spec, unit = result.specification, scenario.time_unit
    year, to_fit = year_in(unit), DAYS[unit] / DAYS[spec.tags.time_unit or unit]
    step = None if scenario.step is None else duration(scenario.step, unit, "step")
    counts = {len(x) for x in (scenario.fishing.seasons, scenario.recruitment.seasons) if x}
    own = replace(spec, step=None).periods()
    if own[0].label is not None and step is None:
        labels = [str(each.label) for each in own]
        if counts - {len(own)}:
            raise InputError(f"seasons must list one number for each of: {', '.join(labels)}.")
        return Calendar(labels, np.array([each.length for each in own]) / to_fit, None, 1)
    if own[0].label is not None:
        if counts or step is None or abs(step / year - 1) > _YEAR_TOLERANCE:
            raise InputError("This fit has seasons of its own. Leave out step, to use them.")
        return Calendar(None, np.array([year]), year * to_fit, 1)
    if counts:
        if len(counts) > 1 or step is not None:
            raise InputError(
                "A list of seasons cuts the year into that many equal steps. Give fishing and "
                "recruitment the same number of seasons, and leave out step."
            )
        (count,) = counts
        labels = [str(number + 1) for number in range(count)]
        return Calendar(labels, np.full(count, year / count), year / count * to_fit, 1)

    length = step or spec.periods()[0].length / to_fit
    cycles = max(round(year / length), 1)
    if abs(cycles * length / year - 1) > _YEAR_TOLERANCE or cycles > _MOST_STEPS:
        raise InputError(
            f"A year must be 1 to {_MOST_STEPS} whole steps, and the step is "
            f'{describe(length, unit)}. In the scenario, give a step such as "1w", "3m" or "1y".'
        )
    return Calendar(None, np.array([length]), length * to_fit, cycles)


def plan_classes(result: Result, scenario: Scenario) -> Classes:
    edges = result.specification.edges if scenario.edges is None else parse_edges(scenario.edges)
    highest = {
        "recruitment.size": scenario.recruitment.size or 0,
        "maturity.l50": scenario.maturity.l50,
        "selectivity.l50": scenario.selectivity.l50 if scenario.selectivity else 0,
        "fishing.minimum_size": scenario.fishing.minimum_size,
        "per_recruit.minimum_sizes": max(scenario.per_recruit.minimum_sizes or [0]),
    }
    for key, value in highest.items():
        if value > edges[-2]:
            raise InputError(
                f"{key} is {value:g}, above the start of the last class at {edges[-2]:g}. Check "
                "that it is in the unit of the tag file, or give edges that go further."
            )
    size, sd = scenario.recruitment.size, scenario.recruitment.size_sd
    if size is None and sd:
        raise InputError("recruitment.size_sd needs recruitment.size.")
    smallest = edges[0] if size is None else max(size - 3 * sd, 0)
    added = max(math.ceil((edges[0] - smallest) / (edges[1] - edges[0]) - 1e-9), 0)
    if added + len(edges) - 1 > MAX_CLASSES:
        raise InputError(f"Recruits this small need over {MAX_CLASSES} classes. Widen the first.")
    return Classes(edges, added)


def growth(
    result: Result, scenario: Scenario, calendar: Calendar, classes: Classes, draws: int | None,
    seed: int | None,
) -> dict[str | None, np.ndarray]:  # fmt: skip
    """Each group's matrices (draw, season, from, to), under None in a fit with no groups."""
    groups = result.specification.structure.groups
    if scenario.group is not None and scenario.group not in groups:
        if not groups:
            raise InputError("The scenario names a group, and this fit has none.")
        raise unknown("group", scenario.group, groups)
    unstepped = replace(result, specification=replace(result.specification, step=None))
    at = {name: str(value) for name, value in scenario.at.items()}
    built = unstepped.matrices(classes.edges, calendar.step, draws, seed, at=at)

    def by_season(matrices: xr.DataArray) -> np.ndarray:
        values = matrices.to_numpy()
        values = values if "season" in matrices.dims else values[:, None]
        return np.broadcast_to(values, (len(values), len(calendar.lengths), *values.shape[2:]))

    if not groups:
        return {None: by_season(built)}
    return {x: by_season(built.sel(group=x)) for x in groups if scenario.group in (None, x)}


def build_stock(
    matrices: np.ndarray, natural: np.ndarray, scenario: Scenario, calendar: Calendar,
    classes: Classes,
) -> Stock:  # fmt: skip
    matrices, edges = extended_below(matrices, *classes)
    middles, lengths = (edges[1:] + edges[:-1]) / 2, calendar.lengths
    fishing, recruitment = scenario.fishing, scenario.recruitment
    effort = np.array(fishing.seasons or np.ones(len(lengths)))
    timing = np.array(recruitment.seasons or lengths)
    size = edges[0] if recruitment.size is None else recruitment.size
    inner = edges[1:-1]
    below = ndtr((inner - size) / recruitment.size_sd) if recruitment.size_sd else inner > size
    return Stock(
        matrices=matrices,
        natural_mortality=natural,
        edges=edges,
        lengths=lengths,
        effort=effort / np.average(effort, weights=lengths),
        recruits=np.outer(timing / timing.sum(), np.diff(1.0 * below, prepend=0, append=1)),
        weight=scenario.weight.a * middles**scenario.weight.b,
        maturity=scenario.maturity.at(middles),
        selectivity=scenario.selectivity.at(middles) if scenario.selectivity else 0 * middles + 1,
        minimum_size=fishing.minimum_size,
        discard_mortality=fishing.discard_mortality,
        steepness=recruitment.steepness,
    )
