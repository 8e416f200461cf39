"""Read a tag file or DataFrame into checked tags."""

from collections import Counter
from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.tags.animals import Recapture, first_and_later
from bayesgrowth.tags.cells import Log, as_text
from bayesgrowth.tags.dates import ORDERS
from bayesgrowth.tags.grid import Grid, distinct
from bayesgrowth.tags.names import ROLES
from bayesgrowth.tags.numerals import NumberReader
from bayesgrowth.tags.pairing import from_capture_rows, from_recapture_rows
from bayesgrowth.tags.roles import DATES, TIMES, Layout, assign_roles
from bayesgrowth.tags.sources import open_file, open_frame
from bayesgrowth.tags.table import MEASURED, NO_UNIT, SetAside, Tags
from bayesgrowth.tags.times import Clock
from bayesgrowth.units import DAYS, unit_named

_TEXT_ROLES = ("tag", "sex", "recapture_sex")


def read_tags(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    recaptures: str = "first",
) -> Tags:
    """Read tag-recapture data from a text file, an xlsx workbook or a DataFrame.

    Args:
        source: A path or a DataFrame, with one row for each recapture or for each capture.
        time_unit: "day", "week", "month" or "year": the unit of the result, and of numeric times
            whose column states none. Dates give years by default.
        columns: The file's column for any role, such as `{"release_size": "Lt"}`.
        date_order: "dmy", "mdy" or "ymd", where the dates do not show it.
        decimal: "." or ",", where the numbers do not show it.
        encoding: That of a text file, where the guess is wrong.
        sheet: The name of a workbook's sheet, where several hold tags.
        recaptures: "first" keeps each animal's first recapture. "all" keeps every one, measured
            from the first release.

    Raises:
        InputError: If the data cannot be read, or can be read in two ways.
    """
    time_unit = None if time_unit is None else unit_named(time_unit)
    chosen = {role: str(name) for role, name in (columns or {}).items()}
    for role in chosen:
        _check_choice("--column role", role, ROLES)
    _check_choice("--recaptures", recaptures, ("first", "all"))
    if date_order is not None:
        _check_choice("--date-order", date_order, ORDERS)
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ',', not '{decimal}'.")

    log = Log()
    if isinstance(source, pd.DataFrame):
        name, grid = "table", open_frame(source, chosen, log)
    elif isinstance(source, str | PathLike):
        name, grid = Path(source).name, open_file(Path(source), encoding, sheet, chosen, log)
    else:
        raise InputError(f"Tags are read from a path or a DataFrame, not {type(source).__name__}.")

    layout = assign_roles(grid, chosen)
    numeric = [column for role, column in layout.roles.items() if role not in _TEXT_ROLES]
    numbers = NumberReader(numeric + layout.spare_times, decimal, grid.separator)
    pair = from_capture_rows if "size" in layout.roles else from_recapture_rows
    paired = pair(grid, layout, numbers, date_order, log)
    used, later = _select(paired.recaptures, recaptures, grid, log)

    file_unit = paired.time_unit or time_unit
    by_dates = paired.clock.has_dates and "time_at_liberty" not in layout.roles
    unit = time_unit or ("year" if by_dates else file_unit)
    if unit is None:
        log.note(NO_UNIT)
    table = _measurements(used, file_unit, unit)
    return Tags(
        table=table.join(_text_columns(used, grid, layout, paired.clock)),
        time_unit=unit,
        size_unit=paired.size_unit,
        source=name,
        columns={role: column.name for role, column in layout.roles.items()},
        set_aside=tuple(SetAside(*each) for each in sorted(log.reasons.items())),
        notices=tuple(log.notices),
        later=_measurements(later, file_unit, unit).assign(
            tag=pd.array([each.tag for each in later], dtype="str")
        ),
    )


def _check_choice(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise unknown(option, str(value), choices)


def _select(
    recaptures: list[Recapture], which: str, grid: Grid, log: Log
) -> tuple[list[Recapture], list[Recapture]]:
    """The recaptures to use and the later ones left out. Every other row gets its reason."""
    used, later = first_and_later(recaptures, log)
    if which == "all":
        used, later = used + later, []
    for each in later:
        log.set_aside(each.line, "it is a later recapture of its animal")
    if later:
        log.note(
            "Only each animal's first recapture is used. "
            f"--recaptures all would add {len(later)} more."
        )
    used_lines = {line for each in used for line in (each.line, each.release_line)}
    for line in set(grid.lines) - used_lines:
        log.set_aside(line, "no usable recapture goes with this release")
    if not used:
        reason, _ = Counter(log.reasons.values()).most_common(1)[0]
        line = min(line for line in log.reasons if log.reasons[line] == reason)
        raise InputError(f"No row can be used. For example, on line {line}, {reason}.")
    if count := len(log.reasons):
        total = count + len(used_lines - log.reasons.keys())
        log.note(f"{count} of {total} rows {'was' if count == 1 else 'were'} set aside.")
    return sorted(used, key=lambda each: (each.release_line, each.time_at_liberty)), sorted(later)


def _measurements(
    recaptures: list[Recapture], file_unit: str | None, unit: str | None
) -> pd.DataFrame:
    frame = pd.DataFrame(recaptures, columns=Recapture._fields).astype({"line": "int64"})
    frame = frame.set_index("line")[list(MEASURED)].astype(float)
    if file_unit and unit and file_unit != unit:
        frame["time_at_liberty"] = frame["time_at_liberty"] * DAYS[file_unit] / DAYS[unit]
    return frame


def _text_columns(used: list[Recapture], grid: Grid, layout: Layout, clock: Clock) -> pd.DataFrame:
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

    taken = {column.name for column in (*layout.roles.values(), *layout.spare_times)}
    others = [name for name in grid.filled() if name not in taken]
    # These names promise a meaning, so a column that was not read as one may not bear it.
    names = distinct(others, taken=("line", *MEASURED, *DATES, *TIMES, "tag", "sex"))
    for name, other in zip(names, others, strict=True):
        cells = grid.columns[other].cells
        text[name] = [as_text(cells[e.release_line]) or as_text(cells[e.line]) for e in used]
    return pd.DataFrame(text, index=[each.line for each in used], dtype="str")
