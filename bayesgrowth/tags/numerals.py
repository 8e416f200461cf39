"""Read numbers, whatever their decimal mark and thousands separator."""

import math
import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from bayesgrowth.errors import InputError
from bayesgrowth.tags.cells import Cell, Column, Log, plain, quoted, unreadable
from bayesgrowth.tags.limits import MAX_CELL_CHARACTERS
from bayesgrowth.tags.names import unit_in, unit_spelt

_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other} '’]\d{{3}})+|\d*)([{mark}]\d*)?(e[-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_UNMISTAKABLE = re.compile(r"\d{1,9}(\.\d\d?|\.\d{4,})?")  # a short cut for the usual cell
_WITH_SUFFIX = re.compile(r"'?(.*?) ?([a-z]*)")
_HUGE = 1e15  # no measurement, and small enough that no later arithmetic overflows
_NINES = {999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0}


class Numeral(NamedTuple):
    values: dict[str, float]  # by the decimal marks with which the cell makes sense
    suffix: str = ""


class Quantities(NamedTuple):
    values: dict[int, float]  # by line
    unit: str | None


class NumberReader:
    """Reads the numeric columns of one file, which settle its decimal mark between them."""

    def __init__(self, columns: Iterable[Column], decimal: str | None, separator: str | None):
        self._decimal, self._separator = decimal, separator
        numeral = cache(_numeral)  # most cells repeat
        self._numerals = {
            column.name: {line: numeral(cell) for line, cell in column.cells.items()}
            for column in columns
        }
        self._marks = {
            name: {mark for each in found.values() if len(each.values) == 1 for mark in each.values}
            for name, found in self._numerals.items()
        }

    def read(self, column: Column, units: dict[str, str]) -> Quantities:
        """The cells that are numbers, and the unit that the name, or else the cells, state."""
        numerals = {line: each for line, each in self._numerals[column.name].items() if each.values}
        spelt = {
            suffix: unit_spelt(suffix, units) for suffix in {n.suffix for n in numerals.values()}
        }
        in_cells = set(spelt.values())
        unit = unit_in(column.name, units) or (in_cells.pop() if len(in_cells) == 1 else None)
        mark = self._decimal or self._mark(column, numerals)
        values = {}
        for line, (readings, suffix) in numerals.items():
            if suffix and (unit is None or spelt[suffix] != unit):
                continue
            if mark in readings:
                values[line] = readings[mark]
            elif not self._decimal:
                (values[line],) = readings.values()
        return Quantities(values, unit)

    def require(self, column: Column, units: dict[str, str], log: Log) -> Quantities:
        """As `read`, and rows with no number, or a code for none, are set aside."""
        values, unit = self.read(column, units)
        # 999 is a fair size for some fish, so it is a code only when far above all the rest.
        largest = max((value for value in values.values() if value not in _NINES), default=math.inf)
        expected = f"a number with --decimal '{self._decimal}'" if self._decimal else "a number"
        for line, cell in column.cells.items():
            if line not in values:
                log.set_aside(line, unreadable(column, line, expected))
            elif abs(value := values[line]) in _NINES and not 0 < value < 1.5 * largest:
                log.set_aside(line, f"{column.name} is {quoted(cell)}, a code for a missing value")
                del values[line]
        return Quantities(values, unit)

    def _mark(self, column: Column, numerals: dict[int, Numeral]) -> str:
        """The decimal mark for cells such as 1,234, which make sense with either."""
        if len(own := self._marks[column.name]) == 1:
            return min(own)
        doubtful = [line for line, each in numerals.items() if len(set(each.values.values())) > 1]
        if not doubtful:
            return "."
        cell = column.cells[doubtful[0]]
        mark = "," if "," in plain(cell) else "."
        shown = set().union(*self._marks.values()) or ({"."} if self._separator == "," else set())
        # 950 beside 1.020 suggests thousands; a column of nothing but 1.020 and the like does not.
        has_hundreds = any(re.fullmatch(r"\d{3}", plain(each)) for each in column.cells.values())
        if shown == {mark} or (not shown and mark == "." and not has_hundreds):
            return mark
        if shown == {_OTHER[mark]} and has_hundreds:
            return _OTHER[mark]
        raise InputError(
            f"In column {quoted(column.name)}, {quoted(cell)} on line {doubtful[0]} could have a "
            "decimal mark or a thousands separator. Give --decimal . or --decimal , to settle it."
        )


def _numeral(cell: Cell) -> Numeral:
    if isinstance(cell, float):
        return Numeral(dict.fromkeys(_FORMS, cell) if abs(cell) < _HUGE else {})
    if _UNMISTAKABLE.fullmatch(cell):
        return Numeral(dict.fromkeys("." if "." in cell else _FORMS, float(cell)))
    parts = _WITH_SUFFIX.fullmatch(plain(cell)) if len(cell) <= MAX_CELL_CHARACTERS else None
    digits, suffix = parts.groups() if parts else ("", "")
    values = {
        mark: float(re.sub(f"[{_OTHER[mark]} '’]", "", digits).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(digits)
    }
    return Numeral({mark: value for mark, value in values.items() if abs(value) < _HUGE}, suffix)
