"""Work out how the source lays out its captures."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.candidates import Candidates
from bayesgrowth.tags.captures import Captures, marked_releases
from bayesgrowth.tags.cells import Log, distinct, listed, quoted
from bayesgrowth.tags.grid import Grid, make_grid
from bayesgrowth.tags.joining import join_files, join_sheets
from bayesgrowth.tags.names import is_unusual_size, series_of
from bayesgrowth.tags.roles import Layout, assign_roles
from bayesgrowth.tags.sources import Book, open_source
from bayesgrowth.tags.wide import side_by_side

Source: TypeAlias = Path | pd.DataFrame
_MEASURES = {"fl", "tl", "sl", "cl", "cw", "svl", "scl", "ccl", "pcl"}


def names_of(sources: list[Source]) -> list[str]:
    return distinct([each.name if isinstance(each, Path) else "table" for each in sources])


def lay_out(
    sources: list[Source],
    encoding: str | None,
    sheet: str | None,
    chosen: Mapping[str, str],
    has_interval: bool,
    log: Log,
) -> Captures | tuple[Grid, Layout]:
    """One row for each capture, or else one for each recapture."""
    books = [open_source(source, encoding, chosen, log) for source in sources]
    if sheet is not None and not any(map(_has_sheets, books)):
        raise InputError(
            f"{option('sheet')} is for workbooks and R files, "
            f"and {names_of(sources)[0]} is not one."
        )
    tables = (each.with_tags(sheet if _has_sheets(each) else None, chosen, log) for each in books)
    if len(books) > 1:
        named = [x._replace(name=name) for x, name in zip(tables, names_of(sources), strict=True)]
        return join_files(named, chosen, log)
    if sheet is None and (joined := join_sheets(books[0], chosen, log)):
        return joined

    grid = make_grid(next(tables), chosen, log)
    found = Candidates(grid, chosen, log)
    found.has_interval = has_interval
    if not has_interval and (wide := side_by_side(found, log, least=3 if _is_named(found) else 2)):
        return wide
    layout = assign_roles(found)
    _warn_of_other_sizes(found, layout, log)
    if "size" not in layout.roles:
        return grid, layout
    log.note("The file has one row per capture. Captures were paired by tag.")
    return Captures(grid, layout, marked_releases(grid))


def _is_named(found: Candidates) -> bool:
    """Whether the names alone give a table of recaptures or of captures, with no doubt."""
    try:
        assign_roles(trial := Candidates(found.grid, found.chosen, Log()))
    except InputError:
        return False
    return not trial.proposed


def _has_sheets(book: Book) -> bool:
    return list(book.sheets) != [""]


def _warn_of_other_sizes(found: Candidates, layout: Layout, log: Log) -> None:
    """Sizes that are left over may be later captures, or the measure that the user wanted."""
    used = {role: x.name for role, x in layout.roles.items() if role.endswith("size")}
    stems = {_measure(name) for name in used.values()}
    left = [x.name for x in found.free if x.name not in used.values() and _measure(x.name)]
    if later := [name for name in left if _measure(name) in stems]:
        log.warn(
            f"{listed(map(quoted, later), 4)} may hold more captures, and went unread. "
            "Sizes side by side are read if each has a date of its own."
        )
    others = [name for name in left if is_unusual_size(name) and name not in later]
    if others and not used.keys() & {*found.chosen, *found.proposed}:
        advice = option("columns", dict(zip(used, others, strict=False)))
        log.warn(
            f"Sizes were read from {listed(map(quoted, used.values()))}, and not from "
            f"{listed(map(quoted, others), 4)}. To change that, give {advice}."
        )


def warn_of_two_measures(layout: Layout, log: Log) -> None:
    sizes = [x for role, x in layout.roles.items() if role.endswith("size")]
    names = dict.fromkeys(name for x in sizes for name in x.origins.values() or [x.name])
    if len({_measure(name) for name in names} & _MEASURES) > 1:
        log.warn(f"{listed(map(quoted, names), 4)} seem to be different measures of size.")


def _measure(name: str) -> str | None:
    series = series_of(name)
    return series.stem if series and series.role == "size" else None
