"""Read dates, with day or month first settled from the whole file.

General date parsers guess cell by cell and fill in missing parts. Here each cell gives all its
possible readings, and the file chooses among them.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cache

import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.cells import (
    EPOCH,
    MAX_CELL_CHARACTERS,
    Cell,
    Column,
    Line,
    Log,
    as_text,
    is_missing,
    plain,
    plain_texts,
    quoted,
)
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import RECAPTURE, RELEASE, words_in

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
SERIALS = (10_000, 73_000)  # spreadsheet day numbers from 1927 to 2099

_LANGUAGES = ("en", "fr", "es", "pt", "de", "it", "nl", "nb")
_TIME_OF_DAY = r"[t ,:_]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([a-z]{1,4})? ?([-+][\d:]{2,5})?$"
_FILLER = (
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|[\u0300-\u036f]"
)
_COMPACT = (r"^((?:19|20)\d\d)(0\d|1[012])(\d\d)$", r"^(\d\d)(\d\d)(\d\d|\d{4})$")
_THREE_PARTS = "^[^a-z0-9]*+" + "([a-z]++|[0-9]++)[^a-z0-9]*+" * 3 + "$"


def read_dates(
    columns: list[Column], order: str | None, epochs: Sequence[date], log: Log
) -> list[dict[Line, float]]:
    """For each column, the dates by line, as ordinals. Cells that are not dates are left out.

    `epochs` has, for each table, the day from which its serial numbers count.
    """
    found = readings(cell for column in columns for cell in column.cells.values()).dropna(how="all")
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


def readings(cells: Iterable[Cell]) -> pd.DataFrame:
    """By distinct cell: its ordinal in each order, and its `serial` number, or NaN."""
    text = plain_texts(cells)
    text = (
        text.where(text.str.len() <= MAX_CELL_CHARACTERS, "").str.normalize("NFKD").str.lstrip("'")
    )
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
    iso = (
        year.map({x: f"{y}-" for x, y in years.items() if 1900 < y < 2100})
        .astype(object)
        .fillna("")
    )
    iso += month.map({x: f"{y}-" for x, y in months.items()}).astype(object) + day
    days = pd.to_datetime(iso, format="%Y-%m-%d", errors="coerce") - pd.Timestamp(EPOCH)
    return days.dt.days.astype(float) + EPOCH.toordinal()


def full_year(digits: str) -> int:
    """A year of two digits is the latest such year that is not in the future."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if 2000 + year <= date.today().year else 1900)


def month_named(word: str) -> int:
    """From 1 to 12, or 0 if it is no month. `word` is in lower case, with no accents."""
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
    if (stated := _order_in_names(columns)) in fitting:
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


# MERGED: Dates whose year, month and day each have a column.

_PARTS = {
    "day of year": "day(of)?y(ea)?r|doy|yday|jday|jdate|julian(day|date)?",
    "year": "year|yr|yy(yy)?|y|annee|ano",
    "month": "month|mon|mth|mo|mm|m|mois|mes",
    "day": "day|date|dy|dd|d|jour|dia",
}
_STAGE = f"{RELEASE}|{RECAPTURE}|capture|cap|catch|sample|survey"
_NAMES = {
    part: re.compile(
        rf"(?P<before>({_STAGE})?\d?)(date)?({words})(at|of)?(?P<after>({_STAGE})?\d*)"
    )
    for part, words in _PARTS.items()
}
_MID_MONTH = "15"


def find(grid: Grid) -> list[Column]:
    """Each date that has a year and at least a month, named like "Year+Month+Day"."""
    return [joined(parts) for parts in parts_in(grid)]


def parts_in(grid: Grid) -> list[list[Column]]:
    dates: dict[str, dict[str, Column]] = {}
    for column in grid.columns.values():
        found = _part_of(column.name)
        if found and (
            "date" not in column.name.lower() or found[0] != "day" or _holds_days(column)
        ):
            dates.setdefault(found[1], {}).setdefault(found[0], column)
    ways = (("year", "month", "day"), ("year", "day of year"), ("year", "month"))
    return [
        [parts[part] for part in way]
        for parts in dates.values()
        for way in [each for each in ways if parts.keys() >= {*each}][:1]
    ]


def _holds_days(column: Column) -> bool:
    """A "Date" beside a year and a month may be the whole date, or only its day."""
    cells = [as_text(cell) for cell in set(column.cells.values()) if not is_missing(cell)]
    return sum(len(cell) <= 2 for cell in cells) > len(cells) / 2


def as_one_name(column: Column) -> str:
    """What a single column for this date would be called."""
    _, stem = _part_of(column.name.split("+")[0]) or ("", "")
    return re.sub(r"^cap\b", "capture", stem.replace("|", " date "))


def joined(columns: list[Column]) -> Column:
    """Parts that their names do not explain are joined in order, and read like any other date."""
    name, lines = "+".join(column.name for column in columns), columns[0].cells
    parts = {found[0]: x for x in columns if (found := _part_of(x.name))}
    if parts.keys() == {"year", "day"}:
        parts["day of year"] = parts.pop("day")
    if len(parts) < len(columns) or "year" not in parts:
        return Column(name, {n: "/".join(as_text(x.cells[n]) for x in columns) for n in lines})
    return Column(name, {n: _iso({k: x.cells[n] for k, x in parts.items()}) for n in lines})


def lacks_a_day(column: Column, grid: Grid) -> bool:
    parts = [found[0] for name in column.name.split("+") if (found := _part_of(name))]
    return column.name not in grid.columns and sorted(parts) == ["month", "year"]


def is_part(name: str) -> bool:
    return _part_of(name) is not None


def year_columns(names: Iterable[str]) -> dict[str, str]:
    """By "release" and "recapture", the first of these names that is of such a year."""
    found: dict[str, str] = {}
    for name in names:
        part, stem = _part_of(name) or ("", "")
        for stage, words in (("release", RELEASE), ("recapture", RECAPTURE)):
            if part == "year" and re.fullmatch(words, stem.replace("|", "")):
                found.setdefault(stage, name)
    return found


def _part_of(name: str) -> tuple[str, str] | None:
    """Which part of a date the column holds, and the rest of its name."""
    bare = "".join(words_in(name)) if len(name) <= MAX_CELL_CHARACTERS else ""
    for part, pattern in _NAMES.items():
        if found := pattern.fullmatch(bare):
            return part, f"{found['before']}|{found['after']}"
    return None


def _iso(cells: dict[str, Cell]) -> str:
    """What makes no date is left as text, for the reader of dates to refuse."""
    if all(map(is_missing, cells.values())):
        return ""
    parts = {part: re.sub(r"(?<=\d)[.,]0+$", "", plain(cell)) for part, cell in cells.items()}
    with suppress(ValueError, OverflowError):
        year = full_year(parts["year"])
        if "day of year" not in parts:
            return f"{year}-{parts.get('month', '')}-{parts.get('day', _MID_MONTH)}"
        day = date(year, 1, 1) + timedelta(int(parts["day of year"]) - 1)
        if day.year == year:
            return day.isoformat()
    return "-".join(parts.values())
