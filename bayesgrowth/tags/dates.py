"""Read when animals were caught: dates, decimal years or plain numbers.

Day or month first is settled from the whole file. General date parsers guess cell by cell and fill
in missing parts. Here each cell gives all its possible readings, and the file chooses among them.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.cells import (
    EPOCH,
    MAX_CELL_CHARACTERS,
    Cell,
    Column,
    FileLine,
    column_option,
    is_missing,
    on_lines,
    plain_texts,
    quoted,
    unreadable,
)
from bayesgrowth.tags.grid import CellGrid
from bayesgrowth.tags.names import TIME_UNITS
from bayesgrowth.tags.notices import Log
from bayesgrowth.tags.numerals import NumberReader
from bayesgrowth.units import DAYS

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
SERIALS = (10_000, 73_000)  # spreadsheet day numbers from 1927 to 2099

_LANGUAGES = ("en", "fr", "es", "pt", "de", "it", "nl", "nb")
_TIME_OF_DAY = r"[t ,:_]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([a-z]{1,4})? ?([-+][\d:]{2,5})?$"
_FILLER = (
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|[\u0300-\u036f]"
)
_COMPACT = (r"^((?:19|20)\d\d)(0\d|1[012])(\d\d)$", r"^(\d\d)(\d\d)(\d\d|\d{4})$")
_THREE_PARTS = "^[^a-z0-9]*+" + "([a-z]++|[0-9]++)[^a-z0-9]*+" * 3 + "$"


class Clock(NamedTuple):
    """Moments on one scale, by role and line. Dates are counted in days."""

    moments: dict[str, dict[FileLine, float]]
    unit: str | None
    has_dates: bool

    def label(self, role: str, line: FileLine) -> str:
        """A moment as `Tags.table` has it: an ISO date, a number, or "" for none."""
        moment = self.moments[role].get(line)
        if moment is None:
            return ""
        return date.fromordinal(int(moment)).isoformat() if self.has_dates else repr(moment)


def read_clock(
    columns: dict[str, Column],
    grid: CellGrid,
    numbers: NumberReader,
    date_order: str | None,
    log: Log,
) -> Clock:
    """The moments in these columns, by role.

    What the cells hold decides, not their names: T1 may hold dates, and Date1 decimal years.
    """
    if not columns:
        return Clock({}, "day", has_dates=True)
    read = [numbers.read(column, TIME_UNITS) for column in columns.values()]
    values = [value for each in read for value in each.values.values()]
    filled = sum(not is_missing(cell) for c in columns.values() for cell in c.cells.values())
    if len(values) <= filled / 2 or median(values) >= SERIALS[0]:
        epochs = [each.epoch for each in grid.originals]
        days = _read_dates(list(columns.values()), date_order, epochs, log)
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
    """The start of each day as a decimal year, from ISO text. NaN where there is none."""
    days = pd.to_datetime(dates, errors="coerce").dt
    return (days.year + (days.day_of_year - 1) / (365 + days.is_leap_year)).to_numpy(dtype=float)


def require_moments(clock: Clock, columns: dict[str, Column], log: Log) -> None:
    """Set aside the rows for which one of these columns gave the clock no moment."""
    for role, column in columns.items():
        for line in column.cells.keys() - clock.moments[role].keys():
            log.set_aside(line, unreadable(column, line, "a date" if clock.has_dates else "a time"))


def compare_times(
    elapsed: dict[FileLine, float], clock: Clock, column: Column, numbers: NumberReader, log: Log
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
    differing = [line for line, error in zip(lines, errors(unit), strict=True) if error > 1]
    if differing:
        log.note(
            f"{what} disagrees with {source} in {len(differing)} of {len(lines)} rows "
            f"({on_lines(differing)}). "
            f"{column_option('time_at_liberty', column.name)} takes times from the column; "
            f"without it they come from {source}."
        )
    else:
        log.note(f"{what} agrees with {source}.")


def _read_dates(
    columns: list[Column], order: str | None, epochs: Sequence[date], log: Log
) -> list[dict[FileLine, float]]:
    """For each column, the dates by line, as ordinals. Cells that are not dates are left out.

    `epochs` has, for each table, the day from which its serial numbers count.
    """
    cells = (cell for column in columns for cell in column.cells.values())
    found = date_readings(cells).dropna(how="all")
    order = order or _settle_order(columns, found[list(ORDERS)], log)
    _note_swaps(found, log)
    days, serials = found[order].dropna().to_dict(), found["serial"].dropna().to_dict()
    return [
        {
            line: serials[cell] + epochs[line.table].toordinal() if cell in serials else days[cell]
            for line, cell in column.cells.items()
            if cell in days
        }
        for column in columns
    ]


def date_readings(cells: Iterable[Cell]) -> pd.DataFrame:
    """By distinct cell: its ordinal in each order, and its `serial` number, or NaN."""
    text = plain_texts(cells)
    text = text.where(text.str.len() <= MAX_CELL_CHARACTERS, "")
    text = text.str.normalize("NFKD").str.lstrip("'")
    serial = pd.to_numeric(text.str.extract(r"^([0-9]{5})(?:[.,]\d+)?$")[0]).astype(float)
    serial = serial.where(serial.between(*SERIALS))
    text = text.str.replace(_TIME_OF_DAY, "", regex=True).str.replace(_FILLER, "", regex=True)
    for form in _COMPACT:
        text = text.str.replace(form, r"\1 \2 \3", regex=True)
    parts = text.str.extract(_THREE_PARTS).astype(object).fillna("")
    found = pd.DataFrame({x: _ordinals(*(parts[x.index(n)] for n in "ymd")) for x in ORDERS})
    # A leading year or a month's name shows the order, whatever the rest of the file has.
    is_shown = (parts[0].str.len() == 4) | text.str.contains("[a-z]")
    shown = found.bfill(axis=1).iloc[:, 0].where(is_shown).fillna(serial + EPOCH.toordinal())
    return found.apply(lambda days: days.fillna(shown)).assign(serial=serial)


def _ordinals(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Series:
    years = {x: full_year(x) for x in set(year) if x.isdigit() and len(x) in (2, 4)}
    months = {x: x if x.isdigit() else month_named(x) for x in set(month)}
    # Years outside this range are slips, or what programs write for no date.
    iso = year.map({x: f"{y}-" for x, y in years.items() if 1900 < y < 2100}).astype(object)
    iso = iso.fillna("") + month.map({x: f"{y}-" for x, y in months.items()}).astype(object) + day
    days = pd.to_datetime(iso, format="%Y-%m-%d", errors="coerce") - pd.Timestamp(EPOCH)
    return days.dt.days.astype(float) + EPOCH.toordinal()


def full_year(digits: str) -> int:
    """A year of two digits is the latest such year that is not in the future."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if 2000 + year <= date.today().year else 1900)


def month_named(word: str) -> int:
    """The month that a word in plain lower case names, from 1 to 12, or 0 for none."""
    return _month_names().get(word, 0)


@cache
def _month_names() -> dict[str, int]:
    """Each name, and any three letters or more that begin the names of only one month."""
    from babel.dates import get_month_names

    months = {"mrz": {3}, "mrt": {3}}  # as Excel shortens March in German and Dutch
    for language in _LANGUAGES:
        for number, name in get_month_names(locale=language).items():
            bare = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
            for length in range(3, len(bare) + 1):
                months.setdefault(bare[:length], set()).add(number)
    return {word: min(numbers) for word, numbers in months.items() if len(numbers) == 1}


def _settle_order(columns: list[Column], found: pd.DataFrame, log: Log) -> str:
    fits = found.notna()
    fitting = [order for order in ORDERS if fits[order].all()]

    def example(which: pd.Series) -> str:
        cells = set(found.index[which])
        return next(
            f"{quoted(cell)} (column {quoted(column.name_at(line))}, line {line})"
            for column in columns
            for line, cell in column.cells.items()
            if cell in cells
        )

    def differ(orders: list[str]) -> pd.Series:
        return found[orders].max(axis=1) > found[orders].min(axis=1)

    if not fitting:
        likeliest = fits.sum().idxmax()
        raise InputError(
            f"The dates are in more than one order: {example(fits[likeliest] & ~fits.all(axis=1))} "
            f"is {ORDERS[likeliest]}, but {example(~fits[likeliest])} is not. Correct the file, or "
            f"give {option('date_order', likeliest)} to set aside the rows that do not fit."
        )
    if len(fitting) == len(ORDERS) and not differ(fitting).any():
        return fitting[0]
    # 17/03/19 could be year first. That is rare, and when wrong it scatters days over decades.
    spans = found.max() - found.min()
    if fitting[1:] and fitting[-1] == "ymd" and spans["ymd"] >= spans[fitting[0]]:
        fitting.pop()
    stated = _order_in_names(columns)
    if stated in fitting:
        fitting = [stated]
    if differ(fitting).any():
        raise InputError(
            f"The dates could be {' or '.join(ORDERS[order] for order in fitting)}, such as "
            f"{example(differ(fitting))}. "
            f"Give {' or '.join(option('date_order', x) for x in fitting)}."
        )
    log.note(f"Dates were read {ORDERS[fitting[0]]}.")
    return fitting[0]


def _order_in_names(columns: list[Column]) -> str:
    """The order that names such as "Date (dd/mm/yyyy)" state, if they all state the same."""
    forms = (re.search(r"\b([dmy])\1*\W([dmy])\2*\W([dmy])\3*\b", c.name.lower()) for c in columns)
    orders = {"".join(form.groups()) if form else "" for form in forms}
    return orders.pop() if len(orders) == 1 else ""


def _note_swaps(found: pd.DataFrame, log: Log) -> None:
    """A spreadsheet set to the wrong order converts days up to 12 and leaves the rest as text."""
    text = plain_texts(found.index)
    converted = found["ymd"][text.str.match(r"\d{4}-|\d{5}$").astype(bool)].dropna()
    typed = text.str.extract(r"^([0-9]{1,2})\D([0-9]{1,2})\D").dropna().astype(int).max(axis=1)
    days = [date.fromordinal(int(each)).day for each in converted]
    if days and len(typed) and max(days) <= 12 < typed.min():
        log.note(
            "Dates with a day above 12 are written one way and all others another. A spreadsheet "
            "may have swapped day and month in the others: check them against your records."
        )
