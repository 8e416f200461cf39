"""Tables with one row for each animal, and its captures side by side."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import Unsettled
from bayesgrowth.tags.animals import read_tag_names
from bayesgrowth.tags.candidates import Candidates, holds_units
from bayesgrowth.tags.cells import Column, FileLine, Roles, all_quoted, distinct, is_missing
from bayesgrowth.tags.contents import Contents, GrowthSigns, less_weights
from bayesgrowth.tags.date_names import as_one_name, at_time, split_dates, survey_times
from bayesgrowth.tags.dates import month_named
from bayesgrowth.tags.joining import Occasion, stacked
from bayesgrowth.tags.names import (
    DATES,
    SIZE_UNITS,
    TIMES,
    SeriesName,
    hints_at,
    roles_of,
    series_of,
    states_a_time_unit,
    words_in,
)
from bayesgrowth.tags.roles import TableLayout, refuse_if_unsettled

_OF_ONE_PAIR = {"release_size", "recapture_size", "increment", "time_at_liberty", *DATES, *TIMES}


class _Member(NamedTuple):
    column: Column
    series: SeriesName


def side_by_side(found: Candidates, *, least: int) -> TableLayout | None:
    """The captures in such a table, one to a line, if at least `least` sizes each have a date.

    The date may be in a column of its own, or in the size's name.
    """
    if found.has_interval or found.chosen.keys() & {*_OF_ONE_PAIR, "date"}:
        return None
    grid, log = found.grid, found.log
    captures = _with_date_columns(found, least) or _with_dated_names(found) or _by_cells(found)
    if len(captures) < least:
        return None

    shared = found.of_an_animal()
    shared["tag"] = _each_row_an_animal(found, shared.get("tag"), captures)
    units = _unit_columns(found, captures)
    occasions = []
    for position, roles in enumerate(captures):
        if len(units) > 1:
            roles |= {"size_unit": units[position]}
        else:
            roles |= found.take_unit("size_unit", roles["size"])
        # An empty cell is a survey that missed the animal. A date with no size is a fault.
        own = [x for x in (roles["size"], roles["date"]) if x.name in grid.columns]
        lines = [
            n
            for n in grid.lines
            if n not in log.reasons and not all(is_missing(x.cells[n]) for x in own)
        ]
        is_release = position == 0 and "release_date" in roles_of(roles["date"].name)
        occasions.append(Occasion(grid, shared | roles, lines, is_release))
    for line in set(grid.lines).difference(*(each.lines for each in occasions)):
        log.set_aside(line, "it has no size")
    refuse_if_unsettled([found], [[]])
    _warn_of_unread_surveys(found, captures)
    log.note(f"Each row holds up to {len(captures)} captures of one animal, side by side.")
    return stacked(occasions)._replace(is_paired=True)


def _with_date_columns(found: Candidates, least: int) -> list[Roles]:
    named = [(x, x.name) for x in found.grid.columns.values()]
    named += [(x, as_one_name(x)) for x in split_dates(found.grid)]
    placed = [(column, series_of(name)) for column, name in named]
    members = [_Member(column, series) for column, series in placed if series]
    dates = [x for x in members if x.series.role == "date"]
    dates = [x for x in dates if "date" in x.series.stem] or dates  # beside dates, times are of day
    if len(dates) < least:
        return []
    sizes = [x for x in members if x.series.role == "size"]
    by_stem: dict[str, list[_Member]] = {}
    for each in sizes:
        by_stem.setdefault(each.series.stem, []).append(each)
    measures = [each for each in by_stem.values() if len(each) == len(dates)]
    recaptures = sum(x.series.order[0] for x in sizes)
    if not measures and len(sizes) == len(dates) == recaptures + 1:
        measures = [sizes]  # as in Length, RecapL1, RecapL2
    return _one_measure([_matched(each, dates) for each in measures], found)


def _matched(sizes: list[_Member], dates: list[_Member]) -> list[Roles]:
    """By their names where these tell them apart, or else from left to right."""
    if all(len({x.series.order for x in each}) == len(each) for each in (sizes, dates)):
        sizes, dates = (sorted(each, key=lambda x: x.series.order) for each in (sizes, dates))
    return [{"size": x.column, "date": day.column} for x, day in zip(sizes, dates, strict=True)]


def _with_dated_names(found: Candidates) -> list[Roles]:
    if (found["size"] or found["release_size"]) and not found.chosen.get("size"):
        return []
    by_measure: dict[str, list[Roles]] = {}
    for name, time in survey_times(list(found.grid.columns)).items():
        words = (x for x in words_in(name) if x.isalpha() and not month_named(x))
        measure = next((x for x in words if x != "x"), "")
        roles = {"size": found.grid.columns[name], "date": at_time(time, found.grid)}
        by_measure.setdefault(measure, []).append(roles)
    # Where the name does not say, the cells must: bare years may head a table of recoveries.
    sizes = less_weights(found.contents(x["size"]) for own in by_measure.values() for x in own)
    for measure, own in list(by_measure.items()):
        may_be = any(found.contents(x["size"]) in sizes for x in own) or states_a_time_unit(measure)
        if not (hints_at(measure, "size") or (may_be and _grow(own, found))):
            del by_measure[measure]
    return _one_measure([each for each in by_measure.values() if len(each) > 1], found)


def _by_cells(found: Candidates) -> list[Roles]:
    """Three or more dates that follow one another, and as many sizes that do."""
    if len(found.unclaimed()) < 2:
        return []
    columns = [found.contents(x) for x in found.grid.columns.values()]
    dates = [n for n, x in enumerate(columns) if x.holds_dates]
    if len(dates) < 3 or not all(columns[a].precedes(columns[b]) for a, b in pairwise(dates)):
        return []
    # Each size is as far from its date as the others are from theirs, or its name shows it.
    places = [[n + shift for n in dates] for shift in range(-dates[0], len(columns) - dates[-1])]
    hinted = [n for n, x in enumerate(columns) if hints_at(x.name, "size")]
    if len(hinted) == len(dates):
        places = [hinted]
    measures = []
    for own in places:
        if all(columns[n].may_be_sizes for n in own):
            captures = [
                {"size": columns[n].column, "date": columns[day].column}
                for n, day in zip(own, dates, strict=True)
            ]
            if _grow(captures, found):
                measures.append(captures)
    return _one_measure(measures, found)


def _grow(captures: list[Roles], found: Candidates) -> bool:
    """Whether each animal's sizes, in order of time, are those of one that grows."""
    in_order = sorted(captures, key=lambda roles: Contents(roles["date"]).typical)
    columns = [found.contents(roles["size"]) for roles in in_order]
    if len(columns) < 2 or any(x.holds_years for x in columns):
        return False
    sizes = pd.DataFrame(np.column_stack([x.numbers for x in columns]))
    before, after = sizes.ffill(axis=1).iloc[:, :-1], sizes.iloc[:, 1:]
    return GrowthSigns.of(before.to_numpy().ravel(), after.to_numpy().ravel()).is_possible


def _one_measure(measures: list[list[Roles]], found: Candidates) -> list[Roles]:
    """The captures of the size that the user named one column of, or of the only one."""
    if found.chosen.get("size"):
        measures = [each for each in measures if any(x["size"] is found["size"][0] for x in each)]
    if len(measures) > 1:
        names = [each[0]["size"].name for each in measures]
        cause = f"More than one size was measured at each capture: {all_quoted(names)}."
        raise Unsettled(cause, "For the first", columns={**found.chosen, "size": names[0]})
    return measures[0] if measures else []


def _warn_of_unread_surveys(found: Candidates, captures: list[Roles]) -> None:
    read = {roles["size"].name for roles in captures}
    openings = {words_in(name)[0] for name in read}
    alike = [
        x.name for x in found.free if x.name not in read and {*words_in(x.name)[:1]} & openings
    ]
    alike = [x for x in alike if not hints_at(x, "other quantity")]
    unread = [x for x in alike if re.search(r"\d", x) and not series_of(x) and not roles_of(x)]
    if unread:
        found.log.warn(f"{all_quoted(unread, 4)} went unread. Name surveys like Length_2019-03.")


def _unit_columns(found: Candidates, captures: list[Roles]) -> list[Column]:
    """One for each capture, in order; or one for all; or none."""
    units = [
        x
        for x in found.free
        if {"unit", "units"} & {*words_in(x.name)} and holds_units(x, found.grid, SIZE_UNITS)
    ]
    if len(units) > 1 and len(units) != len(captures):
        raise InputError(
            f"There are {len(captures)} sizes, but {len(units)} columns of units: "
            f"{all_quoted(x.name for x in units)}. Give each size its own, in the same order."
        )
    return units


def _each_row_an_animal(found: Candidates, tag: Column | None, captures: list[Roles]) -> Column:
    """The row pairs the captures, so a missing or repeated tag needs only a name of its own."""
    log, lines, seen = found.log, found.grid.lines, dict[tuple[object, ...], FileLine]()
    tags = read_tag_names(tag, lines, log, needed=False)
    for line in filter(tags.get, lines):
        key = tags[line], *(x.cells[line] for roles in captures for x in roles.values())
        first = seen.setdefault(key, line)
        if first != line:
            log.set_aside(line, f"it repeats line {first}")
    names = distinct([tags[line] or f"row {line}" for line in lines])
    return Column(tag.name if tag else "the row", dict(zip(lines, names, strict=True)))
