"""Cells, rows and columns as every kind of file gives them, and the limits on their number."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from numbers import Integral, Real
from typing import NamedTuple

import pandas as pd

from bayesgrowth.errors import InputError, listed
from bayesgrowth.options import option

# A number that a workbook or DataFrame holds as such stays a float: it has no decimal mark.
Cell = str | float

UNSAVED = "#FORMULA!"  # stands for a formula that a workbook holds no value for
EPOCH = date(1899, 12, 30)  # from which most spreadsheets count their days
KEY_JOINT = "\x1f"  # between the parts of a key of several columns; no tidy cell holds it

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_TO_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | dict.fromkeys(
    map(ord, "−–—‐‑"), ord("-")
)
_MISSING = re.compile(
    r"[-.?*]*|<?na>?|#?n[/.]a\.?|n\.?d\.?|na[nt]|null|\\n|none|missing|unk(nown)?"
)


class Row(NamedTuple):
    """The cells of one row, and its line in the file, counted from 1."""

    line: int
    cells: list[Cell]


# Reads a sheet's first rows, or all of them. So a huge sheet that is not wanted does no harm.
Sheet = Callable[[int | None], list[Row]]


class FileLine(NamedTuple):
    """Where a record is. In a message it reads as "12", or as "12 of releases.csv"."""

    table: int  # the position of its file or sheet, where several are joined
    number: int
    capture: int = 0  # where a row holds several, side by side
    source: str = ""  # the name of its file or sheet, where several are joined

    def __str__(self) -> str:
        return f"{self.number} of {self.source}" if self.source else str(self.number)


class Column(NamedTuple):
    """A column's name, and its cell on each line."""

    name: str
    cells: dict[FileLine, Cell]
    origins: Mapping[FileLine, str] = {}  # each cell's own column, where several were stacked

    def name_at(self, line: FileLine) -> str:
        """The name of the column that this line's cell came from."""
        return self.origins.get(line, self.name)


Roles = dict[str, Column]  # the column that plays each role


class Original(NamedTuple):
    """A table as it was read."""

    source: str  # "" unless several were joined
    names: list[str]
    rows: dict[int, list[Cell]]  # by line
    epoch: date = EPOCH  # of any serial numbers that are dates


def tidy(text: str) -> str:
    """`text` on one line, without the spaces and invisible marks that nobody meant."""
    return " ".join((text if text.isprintable() else text.translate(_INVISIBLE)).split())


def as_cell(value: object) -> Cell:
    """A value from a workbook or DataFrame as a cell."""
    if isinstance(value, str):
        return tidy(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Integral):
        return str(value)  # a long tag number would lose digits as a float
    if isinstance(value, Real):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, timedelta):
        return f"{value / timedelta(days=1):.8f} days"
    return tidy(str(value))


def as_text(cell: Cell) -> str:
    """A cell as text, in which a whole number has no decimal point."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def plain(cell: Cell) -> str:
    """A cell in lower case, with ASCII digits and signs, for matching."""
    text = as_text(cell)
    return (text if text.isascii() else text.translate(_TO_ASCII)).lower()


def plain_texts(cells: Iterable[Cell]) -> pd.Series:
    """Each distinct cell as `plain` text, indexed by the cell. Most cells of a column repeat."""
    distinct_cells = pd.Index(list(dict.fromkeys(cells)), dtype=object)
    return pd.Series([*map(plain, distinct_cells)], distinct_cells, dtype=object)


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or is a mark for no value such as NA."""
    return _MISSING.fullmatch(plain(cell)) is not None


def quoted(cell: Cell) -> str:
    """A cell as a message shows it."""
    text = as_text(cell)
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


def all_quoted(cells: Iterable[Cell], most: int = 10) -> str:
    """The first few cells or names as a message lists them."""
    return listed(map(quoted, cells), most)


def distinct(names: list[str], taken: Iterable[str] = ()) -> list[str]:
    """`names`, with those that repeat or are `taken` numbered: "Length", "Length (#2)"."""
    counts = dict.fromkeys(taken, 1)
    result = []
    for name in names:
        new = name
        while new in counts:
            counts[name] += 1
            new = f"{name} (#{counts[name]})"
        counts[new] = 1
        result.append(new)
    return result


def on_lines(lines: Iterable[FileLine | int]) -> str:
    """Lines as a message names them: "line 4", or "lines 4, 7, 8, 9, 12 and 30 more"."""
    once = dict.fromkeys(str(line).partition(" of ") for line in lines)
    endings = {"".join(rest) for _, *rest in once}
    ending = endings.pop() if len(endings) == 1 else ""
    numbers = ("".join(each).removesuffix(ending) for each in once)
    return f"{'lines' if len(once) > 1 else 'line'} {listed(numbers, 5)}{ending}"


def column_option(role: str, name: str = "NAME") -> str:
    """The option that gives a role its column, as the user would type it."""
    return option("columns", {role: name})


def unreadable(column: Column, line: FileLine, expected: str) -> str:
    """Why a cell gave no value."""
    cell = column.cells[line]
    if is_missing(cell):
        return f"{column.name_at(line)} is missing"
    if cell == UNSAVED:
        return (
            f"{column.name_at(line)} is a formula with no saved value. "
            "Open the workbook in Excel and save it"
        )
    return f"{column.name_at(line)} is {quoted(cell)}, which is not {expected}"


# Limits on a tag file, far above real use, so that a wrong file cannot exhaust memory.

MAX_ROWS = 200_000
MAX_CELLS = 5_000_000
MAX_CELL_CHARACTERS = 80  # of a name, number or date; longer cells are only ever text
HEADER_ROWS = 100  # the header is looked for among this many rows


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a `count` of `what`, such as "rows", that is over its limit."""
    if count > limit:
        raise too_much(limit, what)


def too_much(limit: int, what: str) -> InputError:
    """The refusal of data that are over a limit."""
    return InputError(
        f"The tag data go past the limit of {limit:,} {what}. "
        "Save only the rows and columns that you need."
    )


def check_shape(rows: int, cells: int) -> None:
    """Refuse a table with too many rows or cells."""
    check_limit(rows, MAX_ROWS, "rows")
    check_limit(cells, MAX_CELLS, "cells")


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold anything. Stops reading as soon as a limit is passed."""
    kept, cells = [], 0
    for row in rows:
        if row.cells.count("") < len(row.cells):
            kept.append(row)
            cells += len(row.cells)
            check_shape(len(kept) - 1, cells)
    return kept
