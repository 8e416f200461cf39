"""From rows of cells to named columns, less the rows that are not data."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from datetime import date
from itertools import chain, repeat
from typing import NamedTuple

from bayesgrowth.errors import InputError
from bayesgrowth.tags.cells import (
    EPOCH,
    HEADER_ROWS,
    Cell,
    Column,
    FileLine,
    Original,
    Row,
    as_text,
    check_shape,
    distinct,
    is_missing,
    plain,
)
from bayesgrowth.tags.names import SIDE_ROLES, SIZE_UNITS, TIME_UNITS, roles_of, unit_spelt
from bayesgrowth.tags.notices import Log

_RULE = re.compile(r"[-=:+|~_ ]{3,}|```\w*")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # but not the errors of a spreadsheet
_NUMBER = re.compile(r"[-+.,]?\d")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median|sd|std|min|max|count):?")
_UNNAMED = re.compile(r"|Unnamed: \d+")
_SetAside = Callable[[Row, str], None]


class RawTable(NamedTuple):
    """The rows of one file, sheet or data frame."""

    name: str
    rows: list[Row]
    separator: str | None = None  # only text has one
    edges: tuple[float, ...] | None = None  # of size classes, if the file states any
    epoch: date = EPOCH
    stage: str | None = None  # "release" or "recapture", if it is joined and holds only those


class CellGrid(NamedTuple):
    """The named columns of a table, each with a cell on every one of its `lines` of data."""

    columns: dict[str, Column]
    lines: list[FileLine]
    separator: str | None
    originals: tuple[Original, ...]  # one for each table that it was made of
    edges: tuple[float, ...] | None = None

    @property
    def is_joined(self) -> bool:
        """Whether it is one of several tables, or is made of several."""
        return bool(self.originals[0].source)

    def filled(self) -> list[str]:
        """The names of the columns that hold any value."""
        return [c.name for c in self.columns.values() if not all(map(is_missing, c.cells.values()))]


def make_grid(
    table: RawTable, chosen: Mapping[str, str], log: Log, position: int | None = None
) -> CellGrid:
    """The columns of a table. `position` is its place among several that are joined."""
    rows, separator = table.rows, table.separator
    source = "" if position is None else table.name

    def at(number: int) -> FileLine:
        return FileLine(position or 0, number, source=source)

    def set_aside(row: Row, reason: str) -> None:
        log.set_aside(at(row.line), reason)

    if not rows:
        raise InputError("The tag file is empty.")
    header = find_header(rows, chosen)
    names, header_line = header.names, at(rows[header.position].line)
    if header.position:
        log.note(f"The column names are on line {header_line}. The lines above were skipped.")
    for above in rows[: header.position]:
        if len(above.cells) == len(names) and sum(map(_starts_a_number, above.cells)) >= 2:
            set_aside(above, "it is above the column names")
    body = _data_rows(rows[header.position + 1 :], rows[header.position], chosen, set_aside)
    if body and _states_units(body[0]):
        units = [as_text(cell).strip("()[]") for cell in body.pop(0).cells] + [""] * len(names)
        names = [f"{n} ({u})" if n and u else n for n, u in zip(names, units, strict=False)]
    if not body:
        raise InputError(f"There are no rows of data below the names on line {header_line}.")
    check_shape(len(body), len(body) * len(names))
    if separator and _has_row_names(body, len(names), separator):
        names = ["", *names]
    if separator:
        body = _aligned(body, len(names), separator, set_aside)
    columns, lines = {}, [at(row.line) for row in body]
    for index, name in enumerate(distinct(names)):
        if not _UNNAMED.fullmatch(names[index]):
            cells = (row[index] if index < len(row) else "" for _, row in body)
            columns[name] = Column(name, dict(zip(lines, cells, strict=True)))
    original = Original(source, names, dict(rows), table.epoch)
    return CellGrid(columns, lines, separator, (original,), table.edges)


def _data_rows(
    rows: list[Row], header: Row, chosen: Mapping[str, str], set_aside: _SetAside
) -> list[Row]:
    def is_marked(row: Row) -> bool:
        return _COMMENT.match(as_text(row.cells[0])) is not None

    # Where most rows begin with "#", it is part of the tag.
    marked = [row for row in rows if is_marked(row) and len(row.cells) == len(header.cells)]
    has_comments = len(marked) <= len(rows) / 2
    names = [plain(cell) for cell in header.cells if cell != ""]
    data = []
    for row in rows:
        texts = [as_text(cell) for cell in row.cells if cell != ""]
        has_numbers = any(map(_starts_a_number, texts))
        is_header = plain(texts[0]) == names[0] and [*map(plain, texts)] == names
        if is_header or all(map(_RULE.fullmatch, texts)):
            continue
        if has_comments and is_marked(row):
            if has_numbers and len(row.cells) >= len(header.cells):
                set_aside(row, "it is commented out with #")
        elif not has_numbers and _count_known(texts, chosen) >= _ENOUGH_NAMES:
            raise InputError(
                f"Line {row.line} starts a second table, whose columns differ from those on "
                f"line {header.line}. Give the file one set of column names."
            )
        elif _SUMMARY.fullmatch(texts[0].lower()):
            set_aside(row, f"it is a summary row ('{texts[0]}')")
        else:
            data.append(row)
    return data


def _starts_a_number(cell: Cell) -> bool:
    return isinstance(cell, float) or _NUMBER.match(cell) is not None


def _states_units(row: Row) -> bool:
    words = [plain(cell).strip("()[]") for cell in row.cells]
    return not any(map(_starts_a_number, words)) and any(
        len(word) > 1 and unit_spelt(word, SIZE_UNITS | TIME_UNITS) for word in words
    )


def _has_row_names(rows: list[Row], width: int, separator: str) -> bool:
    """R's write.table numbers the rows in a column that has no place in the header."""
    firsts = [as_text(row.cells[0]) for row in rows]
    return (
        _usual_width(rows) == width + 1
        and any(row.cells[-1] != "" for row in rows)
        and all(first.isdigit() for first in firsts)
        and len(set(firsts)) == len(rows)
        and (firsts[0] in ("0", "1") or separator == " ")
    )


def _aligned(rows: list[Row], width: int, separator: str, set_aside: _SetAside) -> list[Row]:
    """The rows whose cells can be trusted to lie under their names."""
    # Separators may be added or left off at the end of every row, but an empty cell cannot be
    # told from none in a file separated by spaces.
    widths = {width} if separator == " " else {width, _usual_width(rows)}
    kept = []
    for row in rows:
        count = len(row.cells)
        # An unquoted decimal comma pushes cells along, even if the last of them is empty.
        fits = count in widths or (count > width and separator not in ", ")
        if fits and not any(row.cells[width:]):
            kept.append(row)
        else:
            cells = "1 cell" if count == 1 else f"{count} cells"
            set_aside(row, f"it has {cells}, but the header has {width}")
    if not kept:
        raise InputError(
            f"No row fits the header: line {rows[0].line} has {len(rows[0].cells)} cells, and the "
            f"header has {width}. Name every column, and quote any cell that holds a separator."
        )
    return kept


# Finding the row of column names among titles, comments and data.

_ENOUGH_NAMES = 3  # two sizes and a time; or a tag, a date and a size
_NUMERAL = re.compile(r"[-+]?\d[\d.,:/-]*")  # or date
_YEAR = re.compile(r"(19|20)\d\d")


class Header(NamedTuple):
    """A row that could hold the column names, and how well it suits that."""

    position: int  # among the rows
    names: list[str]
    is_known: bool  # enough of its names are
    is_over_numbers: bool  # it has three names or more, and a row below has two numbers
    merit: tuple[int, ...]


def find_header(rows: list[Row], chosen: Mapping[str, str]) -> Header:
    """The first row that names enough known columns and is as wide as the rows below it.

    Failing that it is the fullest row of words, or of words and years.
    """
    top = rows[:HEADER_ROWS]
    has_numbers = any(sum(map(is_number, map(as_text, x.cells))) >= 2 for x in top[1:])
    headers = []
    for position, row in enumerate(top):
        names = [as_text(cell) for cell in row.cells] or [""]
        usual = _usual_width(top[position + 1 :] or [row])
        is_comment = names[0].startswith("#")
        if names[0] == "#" and len(names) == usual + 1:  # as NumPy writes a header
            names = names[1:]
        if position and _is_under_groups(names, top[position - 1]):
            grouped = _under_groups(names, top[position - 1])
            are_years = any(_YEAR.match(name) for name in grouped)
            if are_years or _count_known(grouped, chosen) >= _count_known(names, chosen):
                names = grouped
        # More than enough is no better: a sentence about the columns is full of their names.
        is_known = _count_known(names, chosen) >= _ENOUGH_NAMES
        as_wide = len(names) > 1 and usual - len(names) in (0, 1)  # R leaves out one name
        filled = [name for name in names if not is_missing(name)]
        is_words = len(filled) > 1 and all(map(_is_a_name, filled))
        is_full = len(filled) > usual / 2
        words = len(filled) if is_words and not is_known else 0
        merit = (is_known, as_wide, is_known or is_full, words, not is_comment)
        headers.append(Header(position, names, is_known, has_numbers and len(filled) > 2, merit))
    return max(headers, key=lambda header: header.merit)


def is_number(text: str) -> bool:
    """Whether text is all a number, or a date in digits."""
    return _NUMERAL.fullmatch(text) is not None


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def _count_known(names: list[str], chosen: Mapping[str, str]) -> int:
    wanted = {part.casefold() for name in chosen.values() for part in (name, *name.split("+"))}
    by_key = {name.casefold(): name for name in names if name}
    return sum(
        key in wanted or (not name[0].isdigit() and bool(roles_of(name) - SIDE_ROLES))
        for key, name in by_key.items()
    )


def _is_under_groups(names: list[str], above: Row) -> bool:
    """Names repeat, below a row that has words over them and no numbers."""
    groups = [as_text(cell) for cell in above.cells if cell != ""]
    words = [name for name in names if not is_missing(name)]
    return len({*words}) < len(words) and len(groups) > 1 and all(map(_is_a_name, groups + words))


def _is_a_name(text: str) -> bool:
    return not is_number(text) or _YEAR.fullmatch(text) is not None


def _under_groups(names: list[str], above: Row) -> list[str]:
    """Join "Release" and "Recapture", merged across a row, to the "Date" and "Length" below."""
    counts = Counter(names)
    group, joined = "", []
    for name, cell in zip(names, chain(above.cells, repeat("")), strict=False):
        group = as_text(cell) or group
        joined.append(
            f"{group} {name}".strip() if name and counts[name] > 1 else name or as_text(cell)
        )
    return joined
