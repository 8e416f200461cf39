"""Captures kept in several files or sheets: releases and recaptures, or one for each survey."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from bayesgrowth.errors import InputError, listed, unknown
from bayesgrowth.options import option
from bayesgrowth.tags.animals import read_tag_names
from bayesgrowth.tags.candidates import Candidates, column_named
from bayesgrowth.tags.cells import (
    Cell,
    Column,
    FileLine,
    Roles,
    all_quoted,
    check_limit,
    check_shape,
    quoted,
)
from bayesgrowth.tags.date_names import at_time, date_after_a_word, date_in, parts_in
from bayesgrowth.tags.grid import CellGrid, RawTable, make_grid
from bayesgrowth.tags.guessing import find_date, find_tags_and_sizes, propose_reading
from bayesgrowth.tags.names import TIMES, roles_of
from bayesgrowth.tags.notices import Log
from bayesgrowth.tags.roles import TableLayout, refuse_if_unsettled
from bayesgrowth.tags.sources import Book

MAX_TABLES = 200  # sheets or files that are joined
_STAGES = {
    "release": re.compile(
        r"(tags?|tagged)? ?(releases?d?|rels?|tagging|tagged|marked|marking)( data)?"
    ),
    "recapture": re.compile(
        r"(tags?)? ?(recap(ture)?[sd]?|recs?|recover(y|ies|ed)|returns?)( data)?"
    ),
}


class Occasion(NamedTuple):
    """Captures that share their columns: those of one survey, sheet or file."""

    grid: CellGrid
    roles: Roles  # as in a table with one row per capture
    lines: list[FileLine]
    is_release: bool = False  # False also where nothing says


def sheets_to_join(book: Book, chosen: Mapping[str, str], log: Log) -> list[RawTable]:
    """The sheets that each hold one survey, the releases or the recaptures, if several do."""
    names = _sheets_of_captures(book, chosen) if len(book.sheets) > 1 else []
    if len(names) < 2:
        return []
    tables = [book.table(name)._replace(stage=_stage(name)) for name in names]
    if not all(table.stage or date_after_a_word(table.name) for table in tables):
        if not _are_surveys(tables, chosen):
            return []
        log.warn(
            "The sheets were taken as surveys of the same animals. "
            f"If not, choose a {option('sheet')}."
        )
    unread = [x for x in book.sheets if x not in names and (_stage(x) or date_in(x))]
    if unread:
        log.warn(f"No tags and sizes were found in sheet {all_quoted(unread, 4)}.")
    return tables


def _sheets_of_captures(book: Book, chosen: Mapping[str, str]) -> list[str]:
    headers, names = {}, []
    for name in book.sheets:
        header = headers[name] = book.header_of(name, chosen)
        roles = {role for heading in header.names for role in roles_of(heading)}
        folded = {heading.casefold() for heading in header.names}
        roles |= {role for role, x in chosen.items() if {*x.casefold().split("+")} <= folded}
        has_first = roles & {"size", "release_size"}
        has_second = roles & {"recapture_size", "increment"}
        if has_first and has_second and not _stage(name):
            return []  # a whole table of pairs
        if (has_first or has_second) and roles & {"tag", "id", "recapture_tag"}:
            names.append(name)
    if names:
        return names
    # So their columns must be found from their cells.
    named = [name for name in book.sheets if _stage(name) or date_after_a_word(name)]
    return named if len(named) > 1 else [x for x in headers if headers[x].is_over_numbers]


def _stage(name: str) -> str | None:
    words = " ".join(re.findall("[a-z]+", name.lower()))
    return next((stage for stage, pattern in _STAGES.items() if pattern.fullmatch(words)), None)


def _are_surveys(tables: list[RawTable], chosen: Mapping[str, str]) -> bool:
    """Each has dates, but the first has no animal on two of them, as the sheet of a site would."""
    try:
        grids = [make_grid(table, chosen, Log(), n) for n, table in enumerate(tables)]
        first = _occasions([_candidates(x, None, chosen, Log()) for x in grids])[0]
        tags = read_tag_names(first.roles["tag"], first.lines, Log(), needed=False)
    except InputError:
        return False
    seen = {(tag, first.roles["date"].cells[line]) for line, tag in tags.items() if tag}
    return len(seen) == len({tag for tag, _ in seen})


def join(tables: Sequence[RawTable], chosen: Mapping[str, str], log: Log) -> TableLayout:
    """Several files or sheets of captures, as one table with a line for each capture."""
    check_limit(len(tables), MAX_TABLES, "files or sheets")
    found = []
    for position, table in enumerate(tables):
        try:
            grid = make_grid(table, chosen, log, position)
            found.append(_candidates(grid, table.stage, chosen, log))
        except InputError as error:
            raise InputError(f"In {table.name}: {error}") from None
    for role, name in chosen.items():
        if name and not any(_has_column(role, name, each.grid) for each in found):
            known = [column for each in found for column in each.grid.columns]
            raise unknown(f"{option('columns')} name", name, known)
    occasions = _occasions(found)
    log.note(f"Captures in {all_quoted((x.name for x in tables), 4)} were paired by tag.")
    return stacked(occasions)


def _has_column(role: str, name: str, grid: CellGrid) -> bool:
    """A name that the user gave need only be in one of the tables."""
    try:
        column_named(role, name, grid)
    except InputError:
        return False
    return True


def _with_year(name: str, grid: CellGrid) -> CellGrid:
    """For a sheet that is named by its year, and whose rows have the month and day."""
    year = date_in(name) or ""
    if len(year) != 4 or parts_in(grid):
        return grid
    column = Column("year", dict.fromkeys(grid.lines, year))
    whole = grid._replace(columns=grid.columns | {"year": column})
    return whole if parts_in(whole) else grid


def _candidates(
    grid: CellGrid, stage: str | None, chosen: Mapping[str, str], log: Log
) -> Candidates:
    """With a date: of a column's, or else the one in the table's name."""
    name = grid.originals[0].source
    grid = _with_year(name, grid)
    own = {role: x for role, x in chosen.items() if not x or _has_column(role, x, grid)}
    if stage:  # the other stage's roles do not apply, and its own outrank the general ones
        other = "recapture_" if stage == "release" else "release_"
        own = {role: x for role, x in own.items() if not role.startswith(other)}
        own = {role: x for role, x in own.items() if f"{stage}_{role}" not in own}
    found = Candidates(grid, own, log, stage=stage)
    if stage == "release" and found["recapture_size"]:
        raise InputError(
            f"{quoted(found['recapture_size'][0].name)} is a size at recapture. Give the releases "
            "first and the recaptures after them. A table that has both sizes is read alone."
        )
    found.add_split_dates()
    if not found.own("date"):
        found.assume("date", found.contents_of(*([f"{stage}_time"] if stage else TIMES)))
    find_date(found)
    path = PurePath(name)
    in_name = date_in(name) or (date_in(path.stem) if path.suffix else date_after_a_word(name))
    if in_name and ("date" in found.doubts or not found.own("date")):
        found.assume("date", [found.contents(at_time(in_name, grid))])
    return found


def _occasions(tables: list[Candidates]) -> list[Occasion]:
    if readings := find_tags_and_sizes(tables):
        propose_reading(tables, readings)
    occasions, missing = [], []
    for found in tables:
        roles = found.of_an_animal()
        for role in ("tag", "sex", "size", "date"):
            own = next((x for x in found.own_roles(role) if found[x]), None)
            if own:
                roles[role] = found.take(own)[own]
        if "size" in roles:
            roles |= found.take_unit("size_unit", roles["size"], *found.own_roles("size_unit"))
        missing.append([role for role in ("size", "date", "tag") if role not in roles])
        occasions.append(Occasion(found.grid, roles, found.grid.lines, found.stage == "release"))
    refuse_if_unsettled(tables, missing)
    return occasions


def stacked(occasions: Sequence[Occasion]) -> TableLayout:
    """The occasions one below another. Columns with no role are matched by name, in any case."""
    check_shape(sum(len(each.lines) for each in occasions), 0)
    moved = [{x: x._replace(capture=n) for x in each.lines} for n, each in enumerate(occasions)]
    lines = sorted(line for each in moved for line in each.values())
    taken = {column.name for each in occasions for column in each.roles.values()}

    def stack(columns: list[Column | None]) -> Column:
        check_shape(0, len(lines) * len(roles | others))
        names = dict.fromkeys(column.name for column in columns if column)
        cells: dict[FileLine, Cell] = dict.fromkeys(lines, "")
        origins: dict[FileLine, str] = {}
        for column, places in zip(columns, moved, strict=True):
            if column:
                cells |= {new: column.cells[old] for old, new in places.items()}
                origins |= dict.fromkeys(places.values(), column.name)
        return Column(listed(names, 3), cells, origins)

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
        name = next(iter(species.origins.values()), species.name)
        roles["species"] = others[name] = species._replace(name=name)

    grids = {id(each.grid): each.grid for each in occasions}.values()
    separators = {grid.separator for grid in grids}
    separator = separators.pop() if len(separators) == 1 else None
    grid = CellGrid(others, lines, separator, tuple(x for each in grids for x in each.originals))
    releases = frozenset(line for line in lines if occasions[line.capture].is_release)
    return TableLayout(grid, roles, releases=releases)
