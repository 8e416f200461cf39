"""Cells and rows as every container gives them, and the log of what was done with them."""

import math
import re
from dataclasses import dataclass, field
from datetime import date, timedelta
from numbers import Integral, Real
from typing import NamedTuple

import pandas as pd

# A number that a workbook or DataFrame holds as such stays a float: it has no decimal mark.
Cell = str | float

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_TO_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | dict.fromkeys(
    map(ord, "−–—‐‑"), ord("-")
)
_MISSING = re.compile(
    r"[-.?*]*|<?na>?|#?n[/.]a\.?|n\.?d\.?|na[nt]|null|\\n|none|missing|unk(nown)?"
)


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Column(NamedTuple):
    name: str
    cells: dict[int, Cell]  # by line


@dataclass
class Log:
    """What the user must be told: the rows not used, and anything else of note."""

    reasons: dict[int, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def set_aside(self, line: int, reason: str) -> None:
        self.reasons.setdefault(line, reason)

    def note(self, sentence: str) -> None:
        self.notices.append(sentence)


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
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def plain(cell: Cell) -> str:
    """A cell in lower case, with ASCII digits and signs, for matching."""
    text = as_text(cell)
    return (text if text.isascii() else text.translate(_TO_ASCII)).lower()


def is_missing(cell: Cell) -> bool:
    return _MISSING.fullmatch(plain(cell)) is not None


def quoted(cell: Cell) -> str:
    """A cell as a message shows it."""
    text = as_text(cell)
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


def listed(items: list[str] | list[int], most: int = 10) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def unreadable(column: Column, line: int, expected: str) -> str:
    """Why a cell gave no value."""
    cell = column.cells[line]
    if is_missing(cell):
        return f"{column.name} is missing"
    return f"{column.name} is {quoted(cell)}, which is not {expected}"
