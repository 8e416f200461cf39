"""Read numbers, whatever their decimal mark and thousands separator."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.cells import (
    MAX_CELL_CHARACTERS,
    Cell,
    Column,
    Line,
    Log,
    is_missing,
    plain,
    plain_texts,
    quoted,
    unreadable,
)
from bayesgrowth.tags.names import unit_in, unit_spelt
from bayesgrowth.units import converted

_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other} '’]\d{{3}})+|\d*)([{mark}]\d*)?(e[-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_WITH_SUFFIX = r"^'?(?P<digits>.*?) ?(?P<suffix>[a-z]*|\")$"
_HUGE = 1e15  # no measurement, and small enough that no later arithmetic overflows
_NINES = {999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0}


def numerals(cells: Iterable[Cell]) -> pd.DataFrame:
    """By distinct cell: its `suffix`, and its value with each decimal mark, or NaN for none."""
    text = plain_texts(cells)
    parts = text.where(text.str.len() <= MAX_CELL_CHARACTERS, "").str.extract(_WITH_SUFFIX)
    is_stored = [isinstance(cell, float) for cell in text.index]  # as a number, with no mark
    found = parts[["suffix"]].copy()
    for mark, form in _FORMS.items():
        digits = parts["digits"].where(parts["digits"].str.fullmatch(form), "nan")
        digits = digits.str.replace(f"[{_OTHER[mark]} '’]", "", regex=True).str.replace(",", ".")
        values = digits.mask(is_stored, text).astype(float)
        found[mark] = values.where(values.abs() < _HUGE)
    return found


class Quantities(NamedTuple):
    values: dict[Line, float]
    units: dict[Line, str]  # of those values that have one

    @property
    def unit(self) -> str | None:
        """The commonest."""
        return next((unit for unit, _ in Counter(self.units.values()).most_common(1)), None)

    def in_unit(self, wanted: str | None, unstated: str | None = None) -> dict[Line, float]:
        return {
            line: converted(value, self.units.get(line, unstated), wanted)
            for line, value in self.values.items()
        }


class NumberReader:
    """Reads the numeric columns of one file, which settle its decimal mark between them."""

    def __init__(self, columns: Iterable[Column], decimal: str | None, separator: str | None):
        self._decimal, self._separator = decimal, separator
        # By identity, since columns of two tables may share a name.
        self._numerals = {id(x.cells): numerals(x.cells.values()) for x in columns}

    def read(self, column: Column, spellings: dict[str, str]) -> Quantities:
        """The cells that are numbers, each with the unit that it, or else its column, states."""
        found = self._numerals[id(column.cells)]
        mark = self._decimal or self._mark(column)
        numbers = found[mark] if self._decimal else found[mark].fillna(found[_OTHER[mark]])
        spelt = {x: unit_spelt(x, spellings) for x in set(found["suffix"])}
        typed = found["suffix"].map(spelt).dropna().to_dict()
        by_cell = (
            numbers[(found["suffix"] == "") | found.index.isin(list(typed))].dropna().to_dict()
        )
        values = {line: by_cell[cell] for line, cell in column.cells.items() if cell in by_cell}
        in_name = cache(lambda name: unit_in(name, spellings))
        units = {n: typed.get(column.cells[n]) or in_name(column.name_at(n)) for n in values}
        return Quantities(values, {line: unit for line, unit in units.items() if unit})

    def require(
        self,
        column: Column,
        spellings: dict[str, str],
        log: Log,
        unit_column: Column | None = None,
        unstated: str | None = None,
    ) -> Quantities:
        """As `read`, and rows with no number, a code for none, or a doubtful unit are set aside.

        `unit_column` gives each row's unit. `unstated` is the user's, for rows that have none.
        """
        values, units = self.read(column, spellings)
        # 999 is a fair size for some fish, so it is a code only when far above all the rest.
        largest = max((value for value in values.values() if value not in _NINES), default=math.inf)
        expected = "a number"
        if self._decimal:
            expected += f" with {option('decimal', self._decimal)}"
        for line, cell in column.cells.items():
            if line not in values:
                log.set_aside(line, unreadable(column, line, expected))
            elif abs(value := values[line]) in _NINES and not 0 < value < 1.5 * largest:
                name = column.name_at(line)
                log.set_aside(line, f"{name} is {quoted(cell)}, a code for a missing value")
                del values[line]
        if unit_column:
            units |= _units_by_row(unit_column, values, spellings, log)
        units = {line: unit for line, unit in units.items() if line in values}
        if units and (bare := values.keys() - units.keys()):
            suffixes = self._numerals[id(column.cells)]["suffix"].to_dict()
            typed = {line for line in units if suffixes[column.cells[line]]}
            if unstated or (not typed and len({*units.values()}) == 1):
                units |= dict.fromkeys(bare, unstated or next(iter(units.values())))
            elif len(bare) > len(units) == len(typed):
                for line in typed:
                    log.set_aside(line, unreadable(column, line, "a number like the others"))
                    del values[line], units[line]
            else:
                for line in bare:
                    log.set_aside(line, f"{column.name_at(line)} has no unit, and other rows do")
                    del values[line]
        return Quantities(values, units)

    def _mark(self, column: Column) -> str:
        """The decimal mark for cells such as 1,234, which make sense with either."""
        found = self._numerals[id(column.cells)]
        if len(own := _marks_shown(found)) == 1:
            return min(own)
        doubtful = found.index[(found["."] - found[","]).abs() > 0]
        if doubtful.empty:
            return "."
        line, cell = next(x for x in column.cells.items() if x[1] == doubtful[0])
        mark = "," if "," in plain(cell) else "."
        shown = set().union(*map(_marks_shown, self._numerals.values()))
        shown = shown or ({"."} if self._separator == "," else set())
        # 950 beside 1.020 suggests thousands; a column of nothing but 1.020 and the like does not.
        has_hundreds = any(re.fullmatch(r"\d{3}", plain(each)) for each in column.cells.values())
        if shown == {mark} or (not shown and mark == "." and not has_hundreds):
            return mark
        if shown == {_OTHER[mark]} and has_hundreds:
            return _OTHER[mark]
        raise InputError(
            f"In column {quoted(column.name)}, {quoted(cell)} on line {line} could have a "
            "decimal mark or a thousands separator. Give "
            f"{option('decimal', '.')} or {option('decimal', ',')} to settle it."
        )


def _marks_shown(found: pd.DataFrame) -> set[str]:
    """Those that some of these numerals need."""
    return {x for x in _OTHER if (found[x].notna() & found[_OTHER[x]].isna()).any()}


def _units_by_row(
    column: Column, values: dict[Line, float], spellings: dict[str, str], log: Log
) -> dict[Line, str]:
    """A row whose unit is not known leaves `values`."""
    spelt = {cell: unit_of_cell(cell, spellings) for cell in set(column.cells.values())}
    units = {}
    for line in list(values):
        if unit := spelt[cell := column.cells[line]]:
            units[line] = unit
        elif not is_missing(cell):
            log.set_aside(line, unreadable(column, line, f"one of {', '.join(spellings)}"))
            del values[line]
    return units


def unit_of_cell(cell: Cell, spellings: dict[str, str]) -> str | None:
    """As in "cm", "In." or "mm FL"."""
    words = re.findall(r'[a-z]+|"', plain(cell))
    return unit_spelt(words[0], spellings) if 0 < len(words) <= 2 else None
