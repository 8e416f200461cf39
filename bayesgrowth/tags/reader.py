"""Read a tag file or DataFrame into checked tags."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.options import option
from bayesgrowth.provenance import DataFile
from bayesgrowth.tags.animals import Recapture, by_animal, first_and_later
from bayesgrowth.tags.candidates import Candidates, column_named
from bayesgrowth.tags.cells import as_text, column_option, distinct, quoted
from bayesgrowth.tags.counts import at_midpoints, names_classes, with_counts
from bayesgrowth.tags.dates import ORDERS, Clock
from bayesgrowth.tags.doubts import doubt_species
from bayesgrowth.tags.grid import CellGrid, make_grid
from bayesgrowth.tags.joining import join_files, join_sheets
from bayesgrowth.tags.names import DATES, ROLES, SIZE_ROLES, TIMES, UNIT_ROLES
from bayesgrowth.tags.notices import (
    ALONE,
    LATER,
    WARNING,
    Log,
    SetAside,
    count_set_aside,
    kind_of,
    no_time_unit,
    only_first,
)
from bayesgrowth.tags.numerals import NumberReader, SizeReader
from bayesgrowth.tags.pairing import from_capture_rows, from_recapture_rows
from bayesgrowth.tags.roles import (
    Captures,
    TableLayout,
    assign_roles,
    marked_releases,
    warn_of_other_sizes,
    warn_of_two_measures,
)
from bayesgrowth.tags.sources import Book, open_source
from bayesgrowth.tags.table import MEASURED, Origin, Tags, hash_of, refuse_impossible_times
from bayesgrowth.tags.wide import side_by_side
from bayesgrowth.units import (
    DAYS,
    describe,
    duration,
    size_unit_named,
    unit_in_duration,
    unit_named,
)

_NUMERIC_ROLES = {*SIZE_ROLES, *DATES, *TIMES, "date", "time_at_liberty"}

Source: TypeAlias = Path | pd.DataFrame
TagFile: TypeAlias = str | PathLike[str] | pd.DataFrame


def read_tags(
    source: TagFile | Sequence[TagFile],
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    recaptures: str | None = None,
    size_unit: str | None = None,
    interval: float | str | None = None,
) -> Tags:
    """Read tag-recapture data from a text file, a workbook, an R or GMACS file, or a DataFrame.

    Args:
        source: A path or a DataFrame, with one row for each recapture, capture or animal. Or a
            list of them, to be joined by tag: the releases, and then the recaptures.
        time_unit: "day", "week", "month" or "year": the unit of the result, and of numeric times
            whose column states none. Dates give years by default.
        columns: The file's column for any role, such as `{"release_size": "Lt"}`.
        date_order: "dmy", "mdy" or "ymd", where the dates do not show it.
        decimal: "." or ",", where the numbers do not show it.
        encoding: That of a text file, where the guess is wrong.
        sheet: The name of a workbook's sheet or an R file's data frame, where several hold tags.
        recaptures: "first" keeps each animal's first recapture. "all" keeps every one, measured
            from the first release. By default `table` has the first, and `auto` uses them all.
        size_unit: "mm", "cm", "m" or "in": the unit of the result, and of sizes that state none.
        interval: Every row's time at liberty, for a table of censuses that has none: "1y", "6m",
            or a number of `time_unit`.

    Raises:
        InputError: If the data cannot be read, or can be read in two ways.
    """
    time_unit = None if time_unit is None else unit_named(time_unit)
    chosen = {role: str(name) for role, name in (columns or {}).items()}
    for role in chosen:
        _check_choice(f"{option('columns')} role", role, ROLES)
    if recaptures is not None:
        _check_choice(option("recaptures"), recaptures, ("first", "all"))
    if date_order is not None:
        _check_choice(option("date_order"), date_order, ORDERS)
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')} must be a point or a comma, not '{decimal}'.")

    size_unit = None if size_unit is None else size_unit_named(size_unit)

    log, sources = Log(), _sources(source)
    laid_out = lay_out(sources, encoding, sheet, chosen, interval is not None, log)
    grid, layout = laid_out[:2]
    if interval is not None:
        layout = _with_interval(layout, interval, time_unit, log)
    warn_of_two_measures(layout, log)
    numeric = [column for role, column in layout.roles.items() if role in _NUMERIC_ROLES]
    numbers = NumberReader([*numeric, *layout.spare_times], decimal, grid.separator)
    sizes = SizeReader(numbers, size_unit, log)
    if isinstance(laid_out, Captures):
        paired = from_capture_rows(laid_out, sizes, date_order, log)
    else:
        paired = from_recapture_rows(grid, layout, sizes, date_order, log)
    used, later = _select(paired.recaptures, recaptures, grid, layout, log)

    file_unit = paired.time_unit or time_unit
    by_dates = (
        len(paired.clock.moments) == 2
        and paired.clock.has_dates
        and "time_at_liberty" not in layout.roles
    )
    unit = time_unit or ("year" if by_dates else file_unit)
    table = _measurements(used, file_unit, unit)
    if not by_dates:
        refuse_impossible_times(table, unit, is_stated=paired.time_unit is not None)
    if unit is None and table["time_at_liberty"].notna().all():
        log.note(no_time_unit())
    table = pd.concat(
        [table, _text_columns(used, grid, layout, paired.clock).set_axis(table.index)], axis=1
    )
    if (species := layout.roles.get("species")) and species.name in table:
        doubt_species(species.name, table[species.name].tolist(), log)
    tags = Tags(
        table=table,
        time_unit=unit,
        size_unit=paired.size_unit,
        source=" and ".join(names_of(sources)),
        columns={role: x.name for role, x in layout.roles.items() if role != "species"},
        set_aside=tuple(
            SetAside.of(x.source, x.number, why) for x, why in sorted(log.reasons.items())
        ),
        later=_measurements(later, file_unit, unit).assign(
            tag=pd.array([each.tag for each in later], dtype="str")
        ),
        originals=grid.originals,
        edges=grid.edges,
        successive=layout.interval is not None and len(by_animal(used)) < len(used),
    )
    count = chosen.get("count")
    tags = with_counts(tags, count and column_named("count", count, grid).name, log)
    tags = replace(tags, notices=tuple(log.notices))
    if grid.edges and names_classes(tags):
        tags = at_midpoints(tags, np.array(grid.edges))
    given = {
        "time_unit": time_unit, "size_unit": size_unit, "columns": chosen, "date_order": date_order,
        "decimal": decimal, "encoding": encoding, "sheet": sheet,
        "recaptures": recaptures, "interval": interval,
    }  # fmt: skip
    files = (DataFile.of(x, f"tags-{n + 1}" if n else "tags") for n, x in enumerate(sources))
    options = {key: value for key, value in given.items() if value}
    return replace(tags, origin=Origin(tuple(files), options, hash_of(tags.table)))


def _sources(given: Any) -> list[Source]:
    several = given if isinstance(given, list | tuple) and given else [given]
    for each in several:
        if not isinstance(each, str | PathLike | pd.DataFrame):
            raise InputError(
                f"Tags are read from a path or a DataFrame, not {type(each).__name__}."
            )
    return [each if isinstance(each, pd.DataFrame) else Path(each) for each in several]


def _check_choice(kind: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise unknown(kind, str(value), choices)


def _with_interval(
    layout: TableLayout, interval: float | str, time_unit: str | None, log: Log
) -> TableLayout:
    own = layout.roles.keys() & {"time_at_liberty", "date", "recapture_date", "recapture_time"}
    if own:
        raise InputError(
            f"{option('interval')} is for rows that have two sizes and no times, but "
            f"{quoted(layout.roles[min(own)].name)} gives these their own. Leave it out, or turn "
            f"that column off with {column_option(min(own), '')}."
        )
    unit = time_unit or unit_in_duration(interval)
    amount = duration(interval, unit, option("interval"))
    log.note(f"Every row spans {describe(amount, unit)}.")
    return layout._replace(interval=(amount, unit))


def _select(
    recaptures: list[Recapture], which: str | None, grid: CellGrid, layout: TableLayout, log: Log
) -> tuple[list[Recapture], list[Recapture]]:
    """The recaptures to use and the later ones left out. Every other row gets its reason."""
    if layout.interval:  # each row stands alone, though an animal may have several
        used, later = recaptures, list[Recapture]()
        if which == "first":
            used = [animal[0] for animal in by_animal(recaptures)]
            for each in set(recaptures) - set(used):
                log.set_aside(each.line, LATER)
    else:
        used, later = first_and_later(recaptures, log)
    if which == "all":
        used, later = used + later, []
    for each in later:
        log.set_aside(each.line, LATER)
    if later:
        log.note(only_first(len(later), is_chosen=which == "first"))
    used_lines = {line for each in used for line in (each.line, each.release_line)}
    for line in set(grid.lines) - used_lines:
        log.set_aside(line, "no usable recapture goes with this release")
    if not used:
        kinds = {line: kind_of(reason) for line, reason in sorted(log.reasons.items())}
        counts = Counter(kinds.values())
        line = max(kinds, key=lambda each: counts[kinds[each]])
        reason = log.reasons[line]
        hint = "".join(f" {x.removeprefix(WARNING)}" for x in log.notices if x.startswith(WARNING))
        if not hint and len(grid.originals) > 1:
            hint = " The tables must share their tags. With files, give the releases first."
        elif not hint and reason == ALONE:
            hint = " If the recaptures are in another file, give it after that of the releases."
        raise InputError(f"No row can be used. For example, on line {line}, {reason}.{hint}")
    if count := len(log.reasons):
        total = count + len(used_lines - log.reasons.keys())
        records = (
            "captures"
            if len({x._replace(capture=0) for x in grid.lines}) < len(grid.lines)
            else "rows"
        )
        log.note(count_set_aside(count, f"{total:,} {records}"))
    return sorted(used, key=lambda each: (each.release_line, each.time_at_liberty)), sorted(later)


def _measurements(
    recaptures: list[Recapture], file_unit: str | None, unit: str | None
) -> pd.DataFrame:
    lines = pd.Index([each.line.number for each in recaptures], dtype="int64", name="line")
    frame = pd.DataFrame(recaptures, lines, Recapture._fields)[list(MEASURED)].astype(float)
    if file_unit and unit and file_unit != unit:
        frame["time_at_liberty"] = frame["time_at_liberty"] * DAYS[file_unit] / DAYS[unit]
    return frame


def _text_columns(
    used: list[Recapture], grid: CellGrid, layout: TableLayout, clock: Clock
) -> pd.DataFrame:
    text = {}
    release, recapture = DATES if clock.has_dates else TIMES
    if "release" in clock.moments:
        text[release] = [clock.label("release", each.release_line) for each in used]
    if "recapture" in clock.moments:
        text[recapture] = [clock.label("recapture", each.line) for each in used]
    if "tag" in layout.roles:
        text["tag"] = [each.tag for each in used]
    if layout.roles.keys() & {"sex", "recapture_sex"}:
        text["sex"] = [each.sex for each in used]
    if len(grid.originals) > 1:
        text["source"] = [each.line.source for each in used]

    read = [
        column
        for role, column in layout.roles.items()
        if role != "species" and role not in UNIT_ROLES
    ]
    taken = {column.name for column in (*read, *layout.spare_times)}
    others = [name for name in grid.filled() if name not in taken]
    # These names promise a meaning, so a column that was not read as one may not bear it.
    names = distinct(others, taken=("line", *MEASURED, *DATES, *TIMES, "tag", "sex", *text))
    for name, other in zip(names, others, strict=True):
        cells = grid.columns[other].cells
        text[name] = [as_text(cells[e.release_line]) or as_text(cells[e.line]) for e in used]
    return pd.DataFrame(text, index=range(len(used)), dtype="str")


# MERGED: Work out how the source lays out its captures.


def names_of(sources: list[Source]) -> list[str]:
    return distinct([each.name if isinstance(each, Path) else "table" for each in sources])


def lay_out(
    sources: list[Source],
    encoding: str | None,
    sheet: str | None,
    chosen: Mapping[str, str],
    has_interval: bool,
    log: Log,
) -> Captures | tuple[CellGrid, TableLayout]:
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
    warn_of_other_sizes(found, layout, log)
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
