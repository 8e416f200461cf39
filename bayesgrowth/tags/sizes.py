"""Read sizes into one unit, and find those that seem to be in another."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.tags.animals import Recapture
from bayesgrowth.tags.candidates import Roles
from bayesgrowth.tags.cells import Column, Line, Log, quoted
from bayesgrowth.tags.names import SIZE_UNITS, tells_of_class
from bayesgrowth.tags.numerals import NumberReader, Quantities

# A slip between mm and cm changes recapture / release tenfold. These leave room for growth.
_LOWEST_RATIO, _HIGHEST_RATIO = 0.25, 8

Sizes = dict[Line, float]


class SizeReader(NamedTuple):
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
        units = dict.fromkeys(
            [start.unit or end.unit, *[self.wanted] * (not is_growth and bool(self.wanted))]
        )
        readings = [read_as(each) for each in units]
        before, after, ratios = min(
            readings, key=lambda x: abs(math.log(max(median(x[2] or [1]), 1e-9) / 1.2))
        )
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
        unit = self.wanted or next(iter(sorted(ranked, key=lambda x: x == "in")), None)
        if others := {x: n for x, n in sum(stated, Counter()).items() if x != unit}:
            counts = " and ".join(f"{n:,} from {x}" for x, n in others.items())
            self.log.note(f"Sizes were converted to {unit}: {counts.replace(' in', ' inches')}.")
        return unit


def refuse_other_units(ratios: list[float], columns: str) -> None:
    """`ratios` are of sizes at recapture to those at release."""
    if not _LOWEST_RATIO < (typical := median(ratios or [1])) < _HIGHEST_RATIO:
        raise InputError(
            f"Sizes at recapture are typically {typical:.2g} times those at release, so {columns} "
            "seem to be in different units. State each unit in its column's name, as in 'L1 (mm)' "
            "and 'L2 (cm)'."
        )


def in_one_unit(recaptures: list[Recapture], log: Log) -> list[Recapture]:
    """Set aside the recaptures, of one species, whose sizes seem to be in another unit.

    A juvenile may be far smaller than the rest, or grow tenfold. It is kept if its increment is
    under twice what their growth implies for its size.
    """
    if not recaptures:
        return []
    typical = median(each.recapture_size / each.release_size for each in recaptures)
    highest = max(_HIGHEST_RATIO, 4 * typical)
    low, high = _main_range(sorted(each.recapture_size for each in recaptures))
    ordinary = {
        x.line: x
        for x in recaptures
        if _LOWEST_RATIO < x.recapture_size / x.release_size < highest
        and low <= x.recapture_size <= high
    }
    kept = []
    expected = _expected_increment([*ordinary.values()])
    for each in recaptures:
        before, after = each.release_size, each.recapture_size
        is_juvenile = 1.5 * typical * before < after < before + 2 * expected(each) and after <= high
        if each.line in ordinary or is_juvenile:
            kept.append(each)
        else:
            log.set_aside(
                each.line, f"a size seems to be in another unit ({before:g} to {after:g})"
            )
    return kept


def _expected_increment(ordinary: list[Recapture]) -> Callable[[Recapture], float]:
    """By a growth rate that is linear in size, as the smallest juveniles would have it too."""
    if len(ordinary) < 5 or math.isnan(ordinary[0].time_at_liberty):
        return lambda _: 0
    before, after, time = np.array([x[2:5] for x in ordinary]).T
    rate, slope = np.linalg.lstsq(np.column_stack([time, time * before]), after - before)[0]
    return lambda x: (rate + slope * x.release_size) * x.time_at_liberty


def _main_range(sizes: list[float]) -> tuple[float, float]:
    """Bounds that leave out only sizes both far from the median and cut off from it by a gap."""
    if len(sizes) < 5:
        return sizes[0], sizes[-1]
    middle = median(sizes)
    gaps = [(below, above) for below, above in pairwise(sizes) if above > 3 * below]
    low = max((above for below, above in gaps if below < middle / 5), default=sizes[0])
    high = min((below for below, above in gaps if above > middle * 5), default=sizes[-1])
    return low, high
