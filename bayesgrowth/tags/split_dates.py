"""Dates whose year, month and day each have a column."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

from bayesgrowth.tags.cells import Cell, Column, as_text, is_missing, plain
from bayesgrowth.tags.dates import full_year
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.limits import MAX_CELL_CHARACTERS
from bayesgrowth.tags.names import RECAPTURE, RELEASE, words_in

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
