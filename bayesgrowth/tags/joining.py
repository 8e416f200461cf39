"""Captures kept in several files or sheets: releases and recaptures, or one for each survey."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.options import option
from bayesgrowth.tags import limits, split_dates
from bayesgrowth.tags.candidates import Candidates, Roles, column_named
from bayesgrowth.tags.captures import Captures, Occasion, date_in, dated, stacked
from bayesgrowth.tags.cells import Column, Log, listed, quoted
from bayesgrowth.tags.grid import Grid, Table, make_grid
from bayesgrowth.tags.names import roles_of
from bayesgrowth.tags.sources import Book
from bayesgrowth.tags.tag_names import read_tag_names

_STAGES = {
    "release": re.compile(
        r"(tags?|tagged)? ?(releases?d?|rels?|tagging|tagged|marked|marking)( data)?"
    ),
    "recapture": re.compile(
        r"(tags?)? ?(recap(ture)?[sd]?|recs?|recover(y|ies|ed)|returns?)( data)?"
    ),
}


def join_files(tables: Sequence[Table], chosen: Mapping[str, str], log: Log) -> Captures:
    """The first holds the releases, and the others recaptures."""
    return _joined(tables, ["release", *["recapture"] * (len(tables) - 1)], chosen, log)


def join_sheets(book: Book, chosen: Mapping[str, str], log: Log) -> Captures | None:
    """If two or more sheets each hold one survey, or the releases, or the recaptures."""
    names = []
    for name in book.sheets if len(book.sheets) > 1 else ():
        headings = book.names_in(name, chosen)[0]
        roles = {role for heading in headings for role in roles_of(heading)}
        folded = {heading.casefold() for heading in headings}
        roles |= {role for role, x in chosen.items() if {*x.casefold().split("+")} <= folded}
        has_first, has_second = (
            roles & {"size", "release_size"},
            roles & {"recapture_size", "increment"},
        )
        if has_first and has_second and not _stage(name):
            return None  # a whole table of pairs
        if (has_first or has_second) and roles & {"tag", "id", "recapture_tag"}:
            names.append(name)
    if len(names) < 2:
        return None
    tables, stages = [book.table(name) for name in names], [_stage(name) for name in names]
    is_named = all(stage or date_in(name) for name, stage in zip(names, stages, strict=True))
    if not is_named and not all(_is_one_survey(table, chosen) for table in tables):
        return None
    if not is_named:
        log.warn(
            "The sheets were taken as surveys of the same animals. "
            f"If not, choose a {option('sheet')}."
        )
    if unread := [x for x in book.sheets if x not in names and (_stage(x) or date_in(x))]:
        log.warn(f"No tags and sizes were found in sheet {listed(map(quoted, unread), 4)}.")
    return _joined(tables, stages, chosen, log)


def _stage(name: str) -> str | None:
    words = " ".join(re.findall("[a-z]+", name.lower()))
    return next((stage for stage, pattern in _STAGES.items() if pattern.fullmatch(words)), None)


def _is_one_survey(table: Table, chosen: Mapping[str, str]) -> bool:
    """It has dates, but no animal on two of them, as the sheet of a site would."""
    with suppress(InputError):
        grid = make_grid(table, chosen, Log())
        roles = _occasion(table.name, grid, None, _that_apply(chosen, grid), Log()).roles
        tags = read_tag_names(roles["tag"], grid.lines, Log(), needed=False)
        seen = {(tag, roles["date"].cells[line]) for line, tag in tags.items() if tag}
        return len(seen) == len({tag for tag, _ in seen})
    return False


def _joined(
    tables: Sequence[Table], stages: Sequence[str | None], chosen: Mapping[str, str], log: Log
) -> Captures:
    limits.check_limit(len(tables), limits.MAX_TABLES, "files or sheets")
    occasions, applied = [], set[str]()
    for position, (table, stage) in enumerate(zip(tables, stages, strict=True)):
        try:
            grid = make_grid(table, chosen, log, position)
            own = _that_apply(chosen, grid)
            applied |= own.keys()
            occasions.append(_occasion(table.name, grid, stage, own, log))
        except InputError as error:
            raise InputError(f"In {table.name}: {error}") from None
    for role in chosen.keys() - applied:
        known = [x for y in occasions for x in y.grid.columns]
        raise unknown(f"{option('columns')} name", chosen[role], known)
    log.note(f"Captures in {listed((quoted(x.name) for x in tables), 4)} were paired by tag.")
    return stacked(occasions)


def _that_apply(chosen: Mapping[str, str], grid: Grid) -> dict[str, str]:
    """A name that the user gave need only be in one of the tables."""
    own = {}
    for role, name in chosen.items():
        with suppress(InputError):
            if name:
                column_named(role, name, grid)
            own[role] = name
    return own


def _with_year(name: str, grid: Grid) -> Grid:
    """For a sheet that is named by its year, and whose rows have the month and day."""
    if len(year := date_in(name) or "") != 4 or split_dates.parts_in(grid):
        return grid
    column = Column("year", dict.fromkeys(grid.lines, year))
    whole = grid._replace(columns=grid.columns | {"year": column})
    return whole if split_dates.parts_in(whole) else grid


def _occasion(
    name: str, grid: Grid, stage: str | None, chosen: Mapping[str, str], log: Log
) -> Occasion:
    other = {"release": "recapture_", "recapture": "release_"}.get(stage or "", "-")
    grid = _with_year(name, grid)
    found = Candidates(grid, {k: x for k, x in chosen.items() if not k.startswith(other)}, log)
    found.add_split_dates()
    if stage == "release" and found["recapture_size"]:
        raise InputError(
            f"{quoted(found['recapture_size'][0].name)} is a size at recapture. Give the releases "
            "first and the recaptures after them. A table that has both sizes is read alone."
        )
    stages = [stage] if stage else ["release", "recapture"]

    def take(role: str, *more: str) -> Roles:
        # What the user chose comes first, and then the name that says more.
        order = sorted(
            [*(f"{x}_{role}" for x in stages), role, *more], key=lambda x: x not in found.chosen
        )
        taken = (found.take(each) for each in order if found.knows(each))
        return dict(zip([role], next(filter(None, taken), {}).values(), strict=False))

    roles = found.species() | take("tag", "id") | take("sex") | take("size")
    roles |= (
        take("date", *(f"{x}_time" for x in stages))
        or dated(name, grid)
        or dated(PurePath(name).stem, grid)
    )
    if missing := [role for role in ("size", "date", "tag") if role not in roles]:
        # Each table can then be given a name of its own.
        raise found.lacking(f"{stage}_{x}" if found.knows(f"{stage}_{x}") else x for x in missing)
    roles |= found.take_unit("size_unit", roles["size"], *(f"{x}_size_unit" for x in stages))
    return Occasion(grid, roles, grid.lines, stage == "release")
