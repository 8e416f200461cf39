"""Layouts that spread an animal over columns, sheets or files, made into one row per capture."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from bayesgrowth.tags.candidates import Roles
from bayesgrowth.tags.cells import MAX_CELL_CHARACTERS, Column, Line, check_shape, listed, plain
from bayesgrowth.tags.dates import full_year, month_named
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import (
    RECAPTURE,
    RELEASE,
    SIZE,
    SIZE_UNITS,
    TIME_UNITS,
    unit_spelt,
    words_in,
)
from bayesgrowth.tags.roles import Layout


class Occasion(NamedTuple):
    """Captures that share their columns: those of one survey, sheet or file."""

    grid: Grid
    roles: Roles  # as in a table with one row per capture
    lines: list[Line]
    is_release: bool = False  # False also where nothing says


class Captures(NamedTuple):
    grid: Grid
    layout: Layout
    releases: set[Line]  # those that are known to be
    is_paired: bool = False  # already, so that its tags are sound names and need no reading


def stacked(occasions: Sequence[Occasion]) -> Captures:
    """The occasions one below another. Columns with no role are matched by name, in any case."""
    check_shape(sum(len(each.lines) for each in occasions), 0)
    moved = [{x: x._replace(capture=n) for x in each.lines} for n, each in enumerate(occasions)]
    lines = sorted(line for each in moved for line in each.values())
    taken = {column.name for each in occasions for column in each.roles.values()}

    def stack(columns: list[Column | None]) -> Column:
        check_shape(0, len(lines) * len(roles | others))
        names = dict.fromkeys(column.name for column in columns if column)
        whole = Column(listed(names, 3), dict.fromkeys(lines, ""), origins := {})
        for column, places in zip(columns, moved, strict=True):
            if column:
                whole.cells.update({new: column.cells[old] for old, new in places.items()})
                origins.update(dict.fromkeys(places.values(), column.name))
        return whole

    roles: Roles = {}
    others: Roles = {}
    for role in dict.fromkeys(role for each in occasions for role in each.roles):
        roles[role] = stack([each.roles.get(role) for each in occasions])
    by_name = [
        {k.casefold(): x for k, x in each.grid.columns.items() if k not in taken}
        for each in occasions
    ]
    for key in dict.fromkeys(key for each in by_name for key in each):
        name = next(each[key].name for each in by_name if key in each)
        others[name] = stack([each.get(key) for each in by_name])._replace(name=name)
    if species := roles.get("species"):  # it is also a column to group by
        name = next(iter(species.origins.values()))
        roles["species"] = others[name] = species._replace(name=name)

    grids = {id(each.grid): each.grid for each in occasions}.values()
    separators = {grid.separator for grid in grids}
    separator = separators.pop() if len(separators) == 1 else None
    grid = Grid(others, lines, separator, tuple(x for each in grids for x in each.originals))
    releases = {
        x
        for each, own in zip(occasions, moved, strict=True)
        if each.is_release
        for x in own.values()
    }
    return Captures(grid, Layout(roles), releases)


def marked_releases(grid: Grid) -> set[Line]:
    """The lines marked as releases, if a column says "release" or "recapture" in every row."""
    for column in grid.columns.values():
        words = {plain(cell) for cell in set(column.cells.values())} - {""}
        releases = {word for word in words if word.isalpha() and re.fullmatch(RELEASE, word)}
        if releases and all(re.fullmatch(RECAPTURE, word) for word in words - releases):
            return {line for line, cell in column.cells.items() if plain(cell) in releases}
    return set()


def at_time(time: str, grid: Grid) -> Column:
    """A column that gives every row the time of one survey."""
    return Column("survey date", dict.fromkeys(grid.lines, time))


# MERGED: When a survey was made, from the name of its column, sheet or file.

_YEAR = r"(19|20)\d\d"


def survey_times(names: list[str]) -> dict[str, str]:
    """For the names that state one, a date or a time, as a cell would hold it."""
    dates = {name: day for name in names if (day := date_after_a_word(name))}
    if len(dates) > 1:
        return dates
    words = {name: _less_size(name) for name in names}
    return _short_years(words) or _months(words) or _elapsed(words)


def date_after_a_word(name: str) -> str | None:
    """As in "Talla 2016" or "Censo 2016". Not for a file, which may be dated by its export."""
    return date_in(name) or date_in(" ".join(words_in(name)[1:]) if name[:1].isalpha() else "")


def date_in(name: str) -> str | None:
    """The year or date in a name such as "Length_2019" or "May 2019"."""
    words = [word for word in _less_size(name) if not unit_spelt(word, TIME_UNITS)]
    if not all(word.isdecimal() or month_named(word) for word in words):
        return None
    if len(words) == 3 or re.fullmatch(rf"{_YEAR}(\d{{4}})?", " ".join(words)):
        return "-".join(words)
    for year, month in (words, words[::-1]) if len(words) == 2 else ():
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
        for unit, number in (own, own[::-1]) if len(own) == 2 else ():
            if number.isdecimal() and len(unit) > 1 and unit_spelt(unit, TIME_UNITS):
                found[name] = f"{number} {unit}"
    return found
