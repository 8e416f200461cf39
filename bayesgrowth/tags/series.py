"""A dated series, such as the temperature of the sea."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags import side_files
from bayesgrowth.tags.cells import Column, all_quoted, as_text, is_missing, quoted, unreadable
from bayesgrowth.tags.date_names import is_part, split_dates
from bayesgrowth.tags.dates import Clock, decimal_years, read_clock, require_moments
from bayesgrowth.tags.grid import CellGrid
from bayesgrowth.tags.names import roles_of
from bayesgrowth.tags.notices import Log
from bayesgrowth.tags.numerals import NumberReader

MAX_SERIES = 5
_BRIDGED = 0.1  # years without a value, or else one and a half times their usual spacing
_ODD = 6  # times the range of the middle 80%, from the median
_ROW_NUMBERS = re.compile(r"X(\.\d)?|\.{3}\d|(?i:index|id|row)")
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
        """The integral of the values between these moments, in which gaps count as zero."""
        totals = np.append(0, np.cumsum(self.values * (self.ends - self.starts)))
        knots, heights = np.column_stack([self.starts, self.ends]).ravel(), totals.repeat(2)[1:-1]
        return np.interp(upper, knots, heights) - np.interp(lower, knots, heights)


def read_series(source: Any) -> dict[str, Series]:
    """The series in a file, by column. One other column has their dates or years."""
    log = Log()
    grid = side_files.grid_of(source, log)
    when, parts = _moments(grid)
    columns = [grid.columns[name] for name in grid.filled() if name not in parts]
    columns = [x for x in columns if not _numbers_rows(x)]
    if not 1 <= len(columns) <= MAX_SERIES:
        raise InputError(f"Beside its dates it needs 1 to {MAX_SERIES} columns of numbers.")
    numbers = NumberReader([when, *columns], None, grid.separator)
    clock = _clock(when, grid, numbers, log)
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
    twice = np.flatnonzero(pd.Series(years).duplicated())
    if len(twice):
        raise InputError(f"Line {grid.lines[twice[0]]} repeats a date. Give one row for each.")
    values = {x: np.array([y.get(line, np.nan) for line in grid.lines]) for x, y in found.items()}
    return {name: _held(name, years, x, bool(opens)) for name, x in values.items()}


def _moments(grid: CellGrid) -> tuple[Column, list[str]]:
    """The column of dates, and the names of all that only say when."""
    names = [x for x in grid.filled() if is_part(x)]
    whole = [x for x in grid.filled() if "date" in roles_of(x)]
    others = [x for x in grid.filled() if re.fullmatch(r"(?i)time|(dec(imal)?\W?_?)?y(ea)?r", x)]
    # Beside another column of dates, T is the temperature.
    others += [x for x in grid.filled() if x.lower() == "t" and not (names or whole or others)]
    choices = [*split_dates(grid), *(grid.columns[x] for x in (*whole, *others, *names))]
    if not choices:
        has = all_quoted(grid.columns)
        raise InputError(f"It needs a column named date or year, and has {has}.")
    return _with_days(choices[0]), [*names, *whole, *others]


def _numbers_rows(column: Column) -> bool:
    """As R does, in a file that it has read and written again."""
    cells = [as_text(x) for x in column.cells.values()]
    return bool(_ROW_NUMBERS.fullmatch(column.name)) and all(map(str.isdigit, cells))


def _with_days(when: Column) -> Column:
    """A month, such as 2001-03, is its first day. Fishing years, such as 2001-02, are not dates."""
    months = {x: f"{y}-01" for x, y in when.cells.items() if re.fullmatch(r"\d{4}-\d\d", str(y))}
    are_years = all(int(x[5:7]) == (int(x[:4]) + 1) % 100 for x in months.values())
    return when if are_years else when._replace(cells=when.cells | months)


def _clock(when: Column, grid: CellGrid, numbers: NumberReader, log: Log) -> Clock:
    try:
        return read_clock({"date": when}, grid, numbers, None, log)
    except InputError as error:
        if option("date_order", "dmy") not in str(error):  # which is for the tags alone
            raise
    raise InputError("Its days cannot be told from its months. Write dates as 2001-02-28.")


def _refuse_odd(name: str, values: np.ndarray) -> None:
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    odd = values[np.abs(values - middle).argmax()]
    if abs(odd - middle) > _ODD * (high - low) > 0:
        raise InputError(
            f"Column {quoted(name)} is mostly from {low:.3g} to {high:.3g}, but has {odd:g}, which "
            "would outweigh the rest. Empty such cells if they are wrong, or else give logs."
        )


def _held(name: str, years: np.ndarray, values: np.ndarray, opens: bool) -> Series:
    """A value holds half-way to its neighbours, unless its date `opens` a month or a year."""
    order = np.argsort(years)
    order = order[np.isfinite(values[order]) & ~np.isin(values[order], _CODES)]
    if len(np.unique(values[order])) < 2:
        raise InputError(f"Column {quoted(name)} must have at least two different values.")
    _refuse_odd(name, values[order])
    usual = np.median(np.diff(np.sort(years)))
    years, gaps = years[order], np.diff(years[order])
    spans = np.pad(np.where(gaps > max(1.5 * usual, _BRIDGED), usual, gaps), 1, "constant")
    spans[[0, -1]] = usual
    before = 0 if opens else 0.5
    ends = years + (1 - before) * spans[1:]
    return Series(np.maximum(years - before * spans[:-1], [0, *ends[:-1]]), ends, values[order])
