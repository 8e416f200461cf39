"""Layouts that spread an animal over columns, sheets or files, made into one row per capture."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bayesgrowth.tags import limits
from bayesgrowth.tags.candidates import Roles
from bayesgrowth.tags.cells import Column, Line, listed, plain
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import RECAPTURE, RELEASE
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
    limits.check_shape(sum(len(each.lines) for each in occasions), 0)
    moved = [{x: x._replace(capture=n) for x in each.lines} for n, each in enumerate(occasions)]
    lines = sorted(line for each in moved for line in each.values())
    taken = {column.name for each in occasions for column in each.roles.values()}

    def stack(columns: list[Column | None]) -> Column:
        limits.check_shape(0, len(lines) * len(roles | others))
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
