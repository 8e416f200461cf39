"""Dates that names give: a year, month and day in columns of their own, and dated surveys."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from itertools import accumulate, pairwise

from bayesgrowth.tags.cells import MAX_CELL_CHARACTERS, Cell, Column, as_text, is_missing, plain
from bayesgrowth.tags.dates import full_year, month_named
from bayesgrowth.tags.grid import CellGrid
from bayesgrowth.tags.names import (
    RECAPTURE,
    RELEASE,
    SIZE,
    SIZE_UNITS,
    TIME_UNITS,
    unit_spelt,
    words_in,
)

# Dates whose year, month and day each have a column.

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


def split_dates(grid: CellGrid) -> list[Column]:
    """Each date that has a year and at least a month, named like "Year+Month+Day"."""
    return [joined_date(parts) for parts in parts_in(grid)]


def parts_in(grid: CellGrid) -> list[list[Column]]:
    """For each date that is split over columns, those columns, from the year down."""
    dates: dict[str, dict[str, Column]] = {}
    for column in grid.columns.values():
        part, stem = _part_of(column.name)
        is_whole = part == "day" and "date" in column.name.lower() and not _holds_days(column)
        if part and not is_whole:
            dates.setdefault(stem, {}).setdefault(part, column)
    found = []
    for parts in dates.values():
        for way in (("year", "month", "day"), ("year", "day of year"), ("year", "month")):
            if parts.keys() >= {*way}:
                found.append([parts[part] for part in way])
                break
    return found


def _holds_days(column: Column) -> bool:
    """A "Date" beside a year and a month may be the whole date, or only its day."""
    cells = [as_text(cell) for cell in set(column.cells.values()) if not is_missing(cell)]
    return sum(len(cell) <= 2 for cell in cells) > len(cells) / 2


def as_one_name(column: Column) -> str:
    """What a single column for this date would be called."""
    _, stem = _part_of(column.name.split("+")[0])
    return re.sub(r"^cap\b", "capture", stem.replace("|", " date "))


def joined_date(columns: list[Column]) -> Column:
    """One column of dates from its parts. Any that their names do not explain go in order."""
    name, lines = "+".join(column.name for column in columns), columns[0].cells
    parts = {_part_of(x.name)[0]: x for x in columns if is_part(x.name)}
    if parts.keys() == {"year", "day"}:
        parts["day of year"] = parts.pop("day")
    if len(parts) < len(columns) or "year" not in parts:
        return Column(name, {n: "/".join(as_text(x.cells[n]) for x in columns) for n in lines})
    return Column(name, {n: _iso({k: x.cells[n] for k, x in parts.items()}) for n in lines})


def lacks_a_day(column: Column, grid: CellGrid) -> bool:
    """Whether a date was joined from only a year and a month."""
    parts = [_part_of(name)[0] for name in column.name.split("+") if is_part(name)]
    return column.name not in grid.columns and sorted(parts) == ["month", "year"]


def is_part(name: str) -> bool:
    """Whether a name is that of a year, month or day."""
    return _part_of(name)[0] != ""


def year_columns(names: Iterable[str]) -> dict[str, str]:
    """By "release" and "recapture", the first of these names that is of such a year."""
    found: dict[str, str] = {}
    for name in names:
        part, stem = _part_of(name)
        for stage, words in (("release", RELEASE), ("recapture", RECAPTURE)):
            if part == "year" and re.fullmatch(words, stem.replace("|", "")):
                found.setdefault(stage, name)
    return found


def _part_of(name: str) -> tuple[str, str]:
    """Which part of a date the column holds, and the rest of its name. Both are "" for none."""
    bare = "".join(words_in(name)) if len(name) <= MAX_CELL_CHARACTERS else ""
    for part, pattern in _NAMES.items():
        if found := pattern.fullmatch(bare):
            return part, f"{found['before']}|{found['after']}"
    return "", ""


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


def at_time(time: str, grid: CellGrid) -> Column:
    """A column that gives every row the time of one survey."""
    return Column("survey date", dict.fromkeys(grid.lines, time))


# When a survey was made, from the name of its column, sheet or file.

_YEAR = r"(19|20)\d\d"


def survey_times(names: list[str]) -> dict[str, str]:
    """For the names that state one, a date or a time, as a cell would hold it."""
    stated = {name: date_after_a_word(name) for name in names}
    dates = {name: day for name, day in stated.items() if day}
    if len(dates) > 1:
        return dates
    words = {name: _less_size(name) for name in names}
    return _short_years(words) or _months(words) or _elapsed(words)


def date_after_a_word(name: str) -> str | None:
    """The date in a name such as "Censo 2016". Not for a file, which may be dated by its export."""
    return date_in(name) or date_in(" ".join(words_in(name)[1:]) if name[:1].isalpha() else "")


def date_in(name: str) -> str | None:
    """The year or date in a name such as "Length_2019" or "May 2019"."""
    words = [word for word in _less_size(name) if not unit_spelt(word, TIME_UNITS)]
    if not all(word.isdecimal() or month_named(word) for word in words):
        return None
    if len(words) == 3 or re.fullmatch(rf"{_YEAR}(\d{{4}})?", " ".join(words)):
        return "-".join(words)
    if len(words) != 2:
        return None
    for year, month in (words, words[::-1]):
        # 2010-11 is as likely a fishing season.
        if re.fullmatch(_YEAR, year) and month != str(int(year) + 1)[2:]:
            return None if month.isdecimal() and int(month) > 12 else f"{year}-{month}-15"
    return None


def _less_size(name: str) -> list[str]:
    """The words of a name, less a size at either end. R puts an X before a digit."""
    bare = re.sub(r"(?i)survey|census|\(.*?\)|\[.*?\]", " ", name[:MAX_CELL_CHARACTERS])
    words = [word for word in words_in(bare) if not unit_spelt(word, SIZE_UNITS)]
    for count in range(len(words) - 1, 0, -1):
        for size, rest in ((words[:count], words[count:]), (words[-count:], words[:-count])):
            if re.fullmatch(f"x|{SIZE}", "".join(size)):
                return rest
    return words


def _short_years(words: dict[str, list[str]]) -> dict[str, str]:
    """Jan-19 and Jul-19, as Excel shows months. Days, taken so, would be many years apart."""
    found = {
        name: (full_year(own[1]), month_named(own[0]))
        for name, own in words.items()
        if len(own) == 2 and re.fullmatch(r"[0-9]{2}", own[1]) and month_named(own[0])
    }
    months = [12 * year + month for year, month in found.values()]
    if not all(0 < later - earlier <= 24 for earlier, later in pairwise(months)):
        return {}
    return {name: f"{year}-{month}-15" for name, (year, month) in found.items()}


def _months(words: dict[str, list[str]]) -> dict[str, str]:
    """With no years, each survey is in the next month of its name."""
    found = {name: month_named(own[0]) for name, own in words.items() if len(own) == 1}
    found = {name: month for name, month in found.items() if month}
    gaps = ((later - earlier) % 12 or 12 for earlier, later in pairwise(found.values()))
    return {
        name: f"{n} months" for name, n in zip(found, accumulate(gaps, initial=0), strict=False)
    }


def _elapsed(words: dict[str, list[str]]) -> dict[str, str]:
    """Month 0, Month 6 and so on."""
    found = {}
    for name, own in words.items():
        if len(own) != 2:
            continue
        for unit, number in (own, own[::-1]):
            if number.isdecimal() and len(unit) > 1 and unit_spelt(unit, TIME_UNITS):
                found[name] = f"{number} {unit}"
    return found
