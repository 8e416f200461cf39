"""Read a tag file or DataFrame: load its tables, find the roles, pair the captures, and doubt."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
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
from bayesgrowth.tags.grid import CellGrid, RawTable, make_grid
from bayesgrowth.tags.joining import join, sheets_to_join
from bayesgrowth.tags.names import DATES, ROLES, TIMES, UNIT_ROLES
from bayesgrowth.tags.notices import (
    ALONE,
    LATER,
    Log,
    SetAside,
    count_set_aside,
    kind_of,
    no_time_unit,
    only_first,
    warnings_in,
)
from bayesgrowth.tags.pairing import pair_up
from bayesgrowth.tags.roles import (
    TableLayout,
    assign_roles,
    warn_of_other_sizes,
    warn_of_two_measures,
)
from bayesgrowth.tags.sources import Source, open_source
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
    _check_choices(chosen, recaptures, date_order, decimal)
    size_unit = None if size_unit is None else size_unit_named(size_unit)
    sources, log = _as_sources(source), Log()
    names = distinct([each.name if isinstance(each, Path) else "table" for each in sources])

    # Load the tables, and find the role of each column.
    tables = _load(sources, names, encoding, sheet, chosen, log)
    if len(tables) > 1:
        layout = join(tables, chosen, log)
    else:
        layout = _lay_out(make_grid(tables[0], chosen, log), chosen, interval is not None, log)
    if interval is not None:
        layout = _with_interval(layout, interval, time_unit, log)
    warn_of_two_measures(layout, log)
    grid, roles = layout.grid, layout.roles

    # Pair each recapture with its release. Rows that cannot be believed are set aside or doubted.
    paired = pair_up(layout, decimal, date_order, size_unit, log)
    used, later = _select(paired.recaptures, recaptures, layout, log)
    _account_for_rows(used, grid, log)
    file_unit = paired.time_unit or time_unit
    unit = time_unit or ("year" if paired.by_dates else file_unit)
    table = _measurements(used, file_unit, unit)
    table = pd.concat([table, _text_columns(used, layout, paired.clock)], axis=1)

    # Doubt the table as a whole.
    if not paired.by_dates:
        refuse_impossible_times(table, unit, is_stated=paired.time_unit is not None)
    if unit is None and table["time_at_liberty"].notna().all():
        log.note(no_time_unit())
    if "species" in roles and roles["species"].name in table:
        doubt_species(table[roles["species"].name], log)

    later_tags = pd.array([each.tag for each in later], dtype="str")
    tags = Tags(
        table=table,
        time_unit=unit,
        size_unit=paired.size_unit,
        source=" and ".join(names),
        columns={role: column.name for role, column in roles.items() if role != "species"},
        set_aside=tuple(
            SetAside.of(line.source, line.number, why) for line, why in sorted(log.reasons.items())
        ),
        later=_measurements(later, file_unit, unit).assign(tag=later_tags),
        originals=grid.originals,
        edges=grid.edges,
        successive=layout.interval is not None and len(by_animal(used)) < len(used),
    )
    count = chosen.get("count")
    tags = with_counts(tags, count and column_named("count", count, grid).name, log)
    tags = replace(tags, notices=tuple(log.notices))
    if grid.edges and names_classes(tags):
        tags = at_midpoints(tags, np.array(grid.edges))

    # Record how they were read, so that a fit can say how to repeat it.
    given = {
        "time_unit": time_unit, "size_unit": size_unit, "columns": chosen, "date_order": date_order,
        "decimal": decimal, "encoding": encoding, "sheet": sheet,
        "recaptures": recaptures, "interval": interval,
    }  # fmt: skip
    files = (DataFile.of(x, f"tags-{n + 1}" if n else "tags") for n, x in enumerate(sources))
    options = {key: value for key, value in given.items() if value}
    return replace(tags, origin=Origin(tuple(files), options, hash_of(tags.table)))


def _check_choices(
    roles: Iterable[str], recaptures: str | None, date_order: str | None, decimal: str | None
) -> None:
    for role in roles:
        if role not in ROLES:
            raise unknown(f"{option('columns')} role", str(role), ROLES)
    if recaptures not in (None, "first", "all"):
        raise unknown(option("recaptures"), str(recaptures), ("first", "all"))
    if date_order not in (None, *ORDERS):
        raise unknown(option("date_order"), str(date_order), ORDERS)
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')} must be a point or a comma, not '{decimal}'.")


def _as_sources(given: Any) -> list[Source]:
    several = given if isinstance(given, list | tuple) and given else [given]
    for each in several:
        if not isinstance(each, str | PathLike | pd.DataFrame):
            raise InputError(
                f"Tags are read from a path or a DataFrame, not {type(each).__name__}."
            )
    return [each if isinstance(each, pd.DataFrame) else Path(each) for each in several]


def _load(
    sources: list[Source],
    names: list[str],
    encoding: str | None,
    sheet: str | None,
    chosen: Mapping[str, str],
    log: Log,
) -> list[RawTable]:
    """The one table of tags, or the several files or sheets that are to be joined."""
    books = [open_source(source, encoding, chosen, log) for source in sources]
    if sheet is not None and not any(book.has_sheets for book in books):
        raise InputError(
            f"{option('sheet')} is for workbooks and R files, and {names[0]} is not one."
        )
    if len(books) == 1:
        sheets = sheets_to_join(books[0], chosen, log) if sheet is None else []
        return sheets or [books[0].with_tags(sheet, chosen, log)]
    tables: list[RawTable] = []
    for book, name in zip(books, names, strict=True):
        table = book.with_tags(sheet if book.has_sheets else None, chosen, log)
        tables.append(table._replace(name=name, stage="recapture" if tables else "release"))
    return tables


def _lay_out(
    grid: CellGrid, chosen: Mapping[str, str], has_interval: bool, log: Log
) -> TableLayout:
    """The roles in one table, whose rows are recaptures, captures or whole animals.

    Two sizes side by side are also a row of recaptures. They are read as that if the names alone
    settle it, so captures side by side must then number three.
    """
    found = Candidates(grid, chosen, log, has_interval=has_interval)
    trial = found.copy()
    try:
        layout = assign_roles(trial)
    except InputError:
        if wide := side_by_side(found, least=2):
            return wide
        raise
    if wide := side_by_side(found, least=2 if trial.proposed else 3):
        return wide
    for notice in trial.log.notices:
        log.note(notice)
    warn_of_other_sizes(trial, layout, log)
    if "size" in layout.roles:
        log.note("The file has one row per capture. Captures were paired by tag.")
    return layout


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
    recaptures: list[Recapture], which: str | None, layout: TableLayout, log: Log
) -> tuple[list[Recapture], list[Recapture]]:
    """The recaptures to use, and the later ones that are left out."""
    used, later = recaptures, list[Recapture]()
    if not layout.interval:
        used, later = first_and_later(recaptures, log)
    elif which == "first":  # or else each row stands alone, though an animal may have several
        used = [animal[0] for animal in by_animal(recaptures)]
        for each in set(recaptures) - set(used):
            log.set_aside(each.line, LATER)
    if which == "all":
        used, later = used + later, []
    for each in later:
        log.set_aside(each.line, LATER)
    if later:
        log.note(only_first(len(later), is_chosen=which == "first"))
    return sorted(used, key=lambda each: (each.release_line, each.time_at_liberty)), sorted(later)


def _account_for_rows(used: list[Recapture], grid: CellGrid, log: Log) -> None:
    """Give every row that is not used its reason, and say how many they are."""
    used_lines = {line for each in used for line in (each.line, each.release_line)}
    for line in set(grid.lines) - used_lines:
        log.set_aside(line, "no usable recapture goes with this release")
    if not used:
        raise _nothing_usable(grid, log)
    if log.reasons:
        rows = {(line.table, line.number) for line in grid.lines}
        records = "captures" if len(rows) < len(grid.lines) else "rows"
        total = len(used_lines | log.reasons.keys())
        log.note(count_set_aside(len(log.reasons), f"{total:,} {records}"))


def _nothing_usable(grid: CellGrid, log: Log) -> InputError:
    """The refusal, with an example of the commonest kind of reason."""
    kinds = {line: kind_of(reason) for line, reason in sorted(log.reasons.items())}
    counts = Counter(kinds.values())
    line = max(kinds, key=lambda each: counts[kinds[each]])
    reason, hints = log.reasons[line], warnings_in(log.notices)
    if not hints and len(grid.originals) > 1:
        hints = ["The tables must share their tags. With files, give the releases first."]
    elif not hints and reason == ALONE:
        hints = ["If the recaptures are in another file, give it after that of the releases."]
    example = f"No row can be used. For example, on line {line}, {reason}."
    return InputError(" ".join([example, *hints]))


def _lines_of(recaptures: list[Recapture]) -> pd.Index:
    return pd.Index([each.line.number for each in recaptures], dtype="int64", name="line")


def _measurements(
    recaptures: list[Recapture], file_unit: str | None, unit: str | None
) -> pd.DataFrame:
    frame = pd.DataFrame(recaptures, _lines_of(recaptures), Recapture._fields)
    frame = frame[list(MEASURED)].astype(float)
    if file_unit and unit and file_unit != unit:
        frame["time_at_liberty"] = frame["time_at_liberty"] * DAYS[file_unit] / DAYS[unit]
    return frame


def _text_columns(used: list[Recapture], layout: TableLayout, clock: Clock) -> pd.DataFrame:
    grid, roles, text = layout.grid, layout.roles, {}
    release, recapture = DATES if clock.has_dates else TIMES
    if "release" in clock.moments:
        text[release] = [clock.label("release", each.release_line) for each in used]
    if "recapture" in clock.moments:
        text[recapture] = [clock.label("recapture", each.line) for each in used]
    if "tag" in roles:
        text["tag"] = [each.tag for each in used]
    if roles.keys() & {"sex", "recapture_sex"}:
        text["sex"] = [each.sex for each in used]
    if len(grid.originals) > 1:
        text["source"] = [each.line.source for each in used]

    read = [column for role, column in roles.items() if role not in ("species", *UNIT_ROLES)]
    taken = {column.name for column in (*read, *layout.spare_times)}
    others = [name for name in grid.filled() if name not in taken]
    # These names promise a meaning, so a column that was not read as one may not bear it.
    names = distinct(others, taken=("line", *MEASURED, *DATES, *TIMES, "tag", "sex", *text))
    for name, other in zip(names, others, strict=True):
        cells = grid.columns[other].cells
        text[name] = [as_text(cells[x.release_line]) or as_text(cells[x.line]) for x in used]
    return pd.DataFrame(text, _lines_of(used), dtype="str")
