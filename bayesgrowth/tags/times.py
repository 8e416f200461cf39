"""When animals were caught: dates, decimal years or plain numbers, and times at liberty."""

from datetime import date
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.tags.cells import (
    Column,
    Line,
    Log,
    column_option,
    is_missing,
    on_lines,
    quoted,
    unreadable,
)
from bayesgrowth.tags.dates import SERIALS, read_dates
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import TIME_UNITS
from bayesgrowth.tags.numerals import NumberReader
from bayesgrowth.units import DAYS


class Clock(NamedTuple):
    """Moments on one scale, by role and line. Dates are counted in days."""

    moments: dict[str, dict[Line, float]]
    unit: str | None
    has_dates: bool

    def label(self, role: str, line: Line) -> str:
        if (moment := self.moments[role].get(line)) is None:
            return ""
        return date.fromordinal(int(moment)).isoformat() if self.has_dates else repr(moment)


def read_clock(
    columns: dict[str, Column], grid: Grid, numbers: NumberReader, date_order: str | None, log: Log
) -> Clock:
    """What the cells hold decides, not their names: T1 may hold dates, and Date1 decimal years."""
    if not columns:
        return Clock({}, "day", has_dates=True)
    read = [numbers.read(column, TIME_UNITS) for column in columns.values()]
    values = [value for each in read for value in each.values.values()]
    filled = sum(not is_missing(cell) for c in columns.values() for cell in c.cells.values())
    if len(values) <= filled / 2 or median(values) >= SERIALS[0]:
        epochs = [each.epoch for each in grid.originals]
        days = read_dates(list(columns.values()), date_order, epochs, log)
        return Clock(dict(zip(columns, days, strict=True)), "day", has_dates=True)

    moments = {role: each.values for role, each in zip(columns, read, strict=True)}
    names = " and ".join(quoted(column.name) for column in columns.values())
    units = {unit for each in read for unit in each.units.values()}
    if len(units) > 1:
        raise InputError(f"{names} are in different units. Give them the same one.")
    unit, low, high = next(iter(units), None), -999, SERIALS[0] - 1
    if unit in (None, "year") and 1900 < median(values) < 2100:
        unit, low, high = "year", 1900, 2100
        whole = all(value.is_integer() for value in values)
        log.note(f"The numbers in {names} were read as {'whole' if whole else 'decimal'} years.")
    else:
        log.note(f"The values in {names} were read as plain numbers, not as dates.")
    for role, each in moments.items():
        moments[role] = {line: value for line, value in each.items() if low < value < high}
    return Clock(moments, unit, has_dates=False)


def decimal_years(dates: pd.Series) -> np.ndarray:
    """The start of each day, from ISO text. NaN where there is none."""
    days = pd.to_datetime(dates, errors="coerce").dt
    return (days.year + (days.day_of_year - 1) / (365 + days.is_leap_year)).to_numpy(dtype=float)


def require_moments(clock: Clock, columns: dict[str, Column], log: Log) -> None:
    for role, column in columns.items():
        for line in column.cells.keys() - clock.moments[role].keys():
            log.set_aside(line, unreadable(column, line, "a date" if clock.has_dates else "a time"))


def compare_times(
    elapsed: dict[Line, float], clock: Clock, column: Column, numbers: NumberReader, log: Log
) -> None:
    """Say whether a column of times at liberty agrees with the `elapsed` times of the clock."""
    given = numbers.read(column, TIME_UNITS)
    stated, stated_unit = given.in_unit(given.unit), given.unit
    lines = [line for line in elapsed if line in stated and line not in log.reasons]
    if not lines:
        return

    def errors(unit: str | None) -> list[float]:
        """In multiples of what rounding and lengths of month or year could explain."""
        if clock.unit is None or unit is None:
            return [abs(stated[n] - elapsed[n]) / (0.01 + 0.02 * abs(elapsed[n])) for n in lines]
        rounding = 1 + min(DAYS[unit] / 2, 18)
        days = ((stated[n] * DAYS[unit], elapsed[n] * DAYS[clock.unit]) for n in lines)
        return [abs(given - true) / (rounding + 0.02 * abs(true)) for given, true in days]

    unit = clock.unit and (stated_unit or min(DAYS, key=lambda unit: median(errors(unit))))
    what = f"Column {quoted(column.name)}" + (f", read as {unit}s," if unit else "")
    source = "the dates" if clock.has_dates else "the release and recapture times"
    if differing := [line for line, error in zip(lines, errors(unit), strict=True) if error > 1]:
        log.note(
            f"{what} disagrees with {source} in {len(differing)} of {len(lines)} rows "
            f"({on_lines(differing)}). "
            f"{column_option('time_at_liberty', column.name)} takes times from the column; "
            f"without it they come from {source}."
        )
    else:
        log.note(f"{what} agrees with {source}.")
