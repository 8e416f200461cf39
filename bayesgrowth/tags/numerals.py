"""Read numbers, whatever their decimal mark and thousands separator, and sizes into one unit."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.cells import (
    MAX_CELL_CHARACTERS,
    Cell,
    Column,
    FileLine,
    Roles,
    is_missing,
    plain,
    plain_texts,
    quoted,
    unreadable,
)
from bayesgrowth.tags.names import SIZE_UNITS, tells_of_class, unit_in, unit_spelt
from bayesgrowth.tags.notices import Log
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
    is_stored = np.array([isinstance(x, float) for x in text.index], dtype=bool)  # so with no mark
    found = parts[["suffix"]].copy()
    for mark, form in _FORMS.items():
        digits = parts["digits"].where(parts["digits"].str.fullmatch(form), "nan")
        digits = digits.str.replace(f"[{_OTHER[mark]} '’]", "", regex=True).str.replace(",", ".")
        values = digits.mask(is_stored, text).astype(float)
        found[mark] = values.where(values.abs() < _HUGE)
    return found


class Quantities(NamedTuple):
    """The numbers in a column, and their units, by line."""

    values: dict[FileLine, float]
    units: dict[FileLine, str]  # of those values that have one

    @property
    def unit(self) -> str | None:
        """The commonest of the units."""
        return next((unit for unit, _ in Counter(self.units.values()).most_common(1)), None)

    def in_unit(self, wanted: str | None, unstated: str | None = None) -> dict[FileLine, float]:
        """The values in the unit `wanted`. Those that have no unit are in `unstated`."""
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
        is_readable = (found["suffix"] == "") | found.index.isin(list(typed))
        by_cell = numbers[is_readable].dropna().to_dict()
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
            elif abs(values[line]) in _NINES and not 0 < values[line] < 1.5 * largest:
                name = column.name_at(line)
                log.set_aside(line, f"{name} is {quoted(cell)}, a code for a missing value")
                del values[line]
        if unit_column:
            units |= _units_by_row(unit_column, values, spellings, log)
        units = {line: unit for line, unit in units.items() if line in values}
        bare = values.keys() - units.keys()
        if units and bare:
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
        own = _marks_shown(found)
        if len(own) == 1:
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
    column: Column, values: dict[FileLine, float], spellings: dict[str, str], log: Log
) -> dict[FileLine, str]:
    """A row whose unit is not known leaves `values`."""
    spelt = {cell: unit_of_cell(cell, spellings) for cell in set(column.cells.values())}
    units = {}
    for line in list(values):
        cell = column.cells[line]
        if unit := spelt[cell]:
            units[line] = unit
        elif not is_missing(cell):
            log.set_aside(line, unreadable(column, line, f"one of {', '.join(spellings)}"))
            del values[line]
    return units


def unit_of_cell(cell: Cell, spellings: dict[str, str]) -> str | None:
    """The unit that a cell names, as "cm", "In." and "mm FL" do."""
    words = re.findall(r'[a-z]+|"', plain(cell))
    return unit_spelt(words[0], spellings) if 0 < len(words) <= 2 else None


# A slip between mm and cm changes recapture / release tenfold. These leave room for growth.
LOWEST_RATIO, HIGHEST_RATIO = 0.25, 8

Sizes = dict[FileLine, float]


class SizeReader(NamedTuple):
    """Reads a file's columns of sizes into one unit, and sets aside rows that have none."""

    numbers: NumberReader
    wanted: str | None  # the unit that the user gave, for the result and for sizes that state none
    log: Log

    def one(self, column: Column, units: Column | None = None) -> tuple[Sizes, str | None]:
        """The sizes in a column, and their one unit."""
        sizes = self._read(column, units)
        unit = self._settle(sizes)
        return sizes.in_unit(unit), unit

    def pair(self, roles: Roles) -> tuple[Sizes, Sizes, str | None]:
        """Sizes at release and at recapture, and their one unit."""
        first, second = roles["release_size"], roles.get("recapture_size") or roles["increment"]
        is_growth = "increment" in roles
        start = self._read(first, roles.get("release_size_unit"))
        end = self._read(second, roles.get("recapture_size_unit"), may_be_negative=is_growth)
        unit = self._settle(start, end)

        def read_as(unstated: str | None) -> tuple[Sizes, Sizes, list[float]]:
            before, after = start.in_unit(unit, unstated), end.in_unit(unit, unstated)
            if is_growth:
                after = {n: before[n] + growth for n, growth in after.items() if n in before}
            return before, after, [after[n] / before[n] for n in after if n not in self.log.reasons]

        # A column that states no unit is in its partner's, unless the user's makes more sense.
        readings = [read_as(start.unit or end.unit)]
        if self.wanted and not is_growth and not (start.units and end.units):
            readings.append(read_as(self.wanted))
        before, after, ratios = min(readings, key=lambda each: _oddness(each[2]))
        if not (start.units and end.units):
            refuse_other_units(ratios, f"{quoted(first.name)} and {quoted(second.name)}")
        return before, after, unit

    def _read(
        self, column: Column, units: Column | None, may_be_negative: bool = False
    ) -> Quantities:
        sizes = self.numbers.require(column, SIZE_UNITS, self.log, units, self.wanted)
        for line, size in sizes.values.items():
            if size <= 0 and not may_be_negative:
                cell = quoted(column.cells[line])
                if tells_of_class(column.name):
                    raise InputError(f"Classes are numbered from 1, but line {line} has {cell}.")
                self.log.set_aside(line, f"{column.name_at(line)} is {cell}, not above zero")
        return sizes

    def _settle(self, *columns: Quantities) -> str | None:
        """The user's unit, or the file's. Of several, the commonest metric one at release."""
        stated = [Counter(each.units.values()) for each in columns]
        ranked = [unit for each in stated for unit, _ in each.most_common()]
        unit = self.wanted or min(ranked, key=lambda x: x == "in", default=None)
        others = {x: n for x, n in sum(stated, Counter()).items() if x != unit}
        if others:
            counts = " and ".join(f"{n:,} from {x}" for x, n in others.items())
            self.log.note(f"Sizes were converted to {unit}: {counts.replace(' in', ' inches')}.")
        return unit


def _oddness(ratios: list[float]) -> float:
    """How far, in logs, the typical animal is from having grown by a fifth."""
    return abs(math.log(max(median(ratios or [1]), 1e-9) / 1.2))


def refuse_other_units(ratios: list[float], columns: str) -> None:
    """Refuse sizes whose `ratios`, at recapture to at release, show that they are in two units."""
    typical = median(ratios or [1])
    if not LOWEST_RATIO < typical < HIGHEST_RATIO:
        raise InputError(
            f"Sizes at recapture are typically {typical:.2g} times those at release, so {columns} "
            "seem to be in different units. State each unit in its column's name, as in 'L1 (mm)' "
            "and 'L2 (cm)'."
        )
