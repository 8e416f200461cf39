"""A dated series, such as the temperature of the sea."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.tags import side_files, split_dates
from bayesgrowth.tags.cells import Column, Log, is_missing, listed, quoted, unreadable
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import roles_of
from bayesgrowth.tags.numerals import NumberReader
from bayesgrowth.tags.times import decimal_years, read_clock, require_moments

MAX_SERIES = 5
_BRIDGED = 0.1  # years without a value, or else one and a half times their usual spacing
_CODES = (-9.99, -99, -99.9, -99.99, -999, -999.9, -9999, 999, 999.9, 9999)  # for a missing value


class Series(NamedTuple):
    """Each value holds from its start to its end, in decimal years."""

    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray

    def covered(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """The years between these moments that have a value."""
        return self._replace(values=np.ones(len(self.values))).integral(lower, upper)

    def integral(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        totals = np.append(0, np.cumsum(self.values * (self.ends - self.starts)))
        knots, heights = np.column_stack([self.starts, self.ends]).ravel(), totals.repeat(2)[1:-1]
        return np.interp(upper, knots, heights) - np.interp(lower, knots, heights)


def read_series(source: Any) -> dict[str, Series]:
    """By column. One is of dates, years or decimal years, and each of the others is a series."""
    log = Log()
    grid = side_files.grid_of(source, log)
    when, parts = _moments(grid)
    columns = [grid.columns[name] for name in grid.filled() if name not in parts]
    if not 1 <= len(columns) <= MAX_SERIES:
        raise InputError(f"Beside its dates it needs 1 to {MAX_SERIES} columns of numbers.")
    numbers = NumberReader([when, *columns], None, grid.separator)
    clock = read_clock({"date": when}, numbers, None, log)
    require_moments(clock, {"date": when}, log)
    found = {column.name: numbers.read(column, {}).values for column in columns}
    for column in columns:
        for line in column.cells.keys() - found[column.name].keys():
            if not is_missing(column.cells[line]):
                log.set_aside(line, unreadable(column, line, "a number"))
    side_files.refuse_faulty_rows(log)

    labels = pd.Series([clock.label("date", line) for line in grid.lines])
    if clock.has_dates:
        years, opens = decimal_years(labels), labels.str.endswith("-01").all()
    elif clock.unit == "year":
        years = labels.astype(float).to_numpy()
        opens = not (years % 1).any()
    else:
        raise InputError(f"Column {quoted(when.name)} must hold dates or years.")
    if len(twice := np.flatnonzero(pd.Series(years).duplicated())):
        raise InputError(f"Line {grid.lines[twice[0]]} repeats a date. Give one row for each.")
    values = {x: np.array([y.get(line, np.nan) for line in grid.lines]) for x, y in found.items()}
    return {name: _held(name, years, x, bool(opens)) for name, x in values.items()}


def _moments(grid: Grid) -> tuple[Column, list[str]]:
    """The column of dates, and the names of all that only say when."""
    names = [x for x in grid.filled() if split_dates.is_part(x)]
    whole = [x for x in grid.filled() if "date" in roles_of(x)]
    others = [x for x in grid.filled() if re.fullmatch(r"(?i)time|t|(dec(imal)?\W?_?)?y(ea)?r", x)]
    choices = [*split_dates.find(grid), *(grid.columns[x] for x in (*whole, *others, *names))]
    if not choices:
        has = listed(map(quoted, grid.columns))
        raise InputError(f"It needs a column named date or year, and has {has}.")
    return choices[0], [*names, *whole, *others]


def _held(name: str, years: np.ndarray, values: np.ndarray, opens: bool) -> Series:
    """A value holds half-way to its neighbours, unless its date `opens` a month or a year."""
    order = np.argsort(years)
    order = order[np.isfinite(values[order]) & ~np.isin(values[order], _CODES)]
    if len(np.unique(values[order])) < 2:
        raise InputError(f"Column {quoted(name)} must have at least two different values.")
    usual = np.median(np.diff(np.sort(years)))
    years, gaps = years[order], np.diff(years[order])
    spans = np.pad(np.where(gaps > max(1.5 * usual, _BRIDGED), usual, gaps), 1, "constant")
    spans[[0, -1]] = usual
    before = 0 if opens else 0.5
    ends = years + (1 - before) * spans[1:]
    return Series(np.maximum(years - before * spans[:-1], [0, *ends[:-1]]), ends, values[order])
