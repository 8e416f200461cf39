"""Sizes at known ages: a file of aged animals, and tagged animals whose own age was read."""

import re
from typing import Any, NamedTuple

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.tags import side_files
from bayesgrowth.tags.cells import Column, Line, Log, is_missing, listed, on_lines, quoted
from bayesgrowth.tags.names import RECAPTURE, RELEASE, TIME_UNITS, bare_name, unit_in
from bayesgrowth.tags.numerals import NumberReader
from bayesgrowth.tags.sizes import SizeReader
from bayesgrowth.tags.table import MEASURED, Tags
from bayesgrowth.units import DAYS, converted

_AGE = "(otolith|shell|read|est(imated)?|final|known|frac(tional)?)?ages?"


def read_aged(source: Any, name: str, like: Tags) -> Tags:
    """In the units of `like`. Each animal is as if released with no size at the age of zero."""
    log = Log()
    grid = side_files.grid_of(source, log)
    age = side_files.one_column(grid, "age", is_age)
    size = side_files.column_for(grid, "size")
    if age is None or size is None:
        names = listed(map(quoted, grid.columns))
        raise InputError(f"It needs the columns age and size, and has {names}. Rename them.")
    numbers = NumberReader([age, size], None, grid.separator)
    sizes, size_unit = SizeReader(numbers, like.size_unit, log).one(size)
    stated = numbers.require(age, TIME_UNITS, log)
    ages = stated.in_unit(time_unit := like.time_unit or stated.unit)
    for line in (x for x in ages if ages[x] < 0):
        log.set_aside(line, f"{age.name} is below zero")
    lines = [line for line in grid.lines if line not in log.reasons]
    if faulty := sorted(log.reasons):
        log.warn(
            f"{name} has no usable age and size on {on_lines(faulty)}. For example, "
            f"{log.reasons[faulty[0]]}."
        )
    table = side_files.other_columns(grid, lines, age, size)
    table = table.drop(columns=["tag", *MEASURED], errors="ignore")
    table = table.assign(
        release_size=0.0,
        recapture_size=[sizes[line] for line in lines],
        time_at_liberty=[ages[line] for line in lines],
    )
    columns = {"age": age.name, "size": size.name}
    return Tags(table, time_unit, size_unit, name, columns, notices=tuple(log.notices))


def is_age(name: str, stage: str = "(capture)?") -> bool:
    return bool(re.fullmatch(f"{stage}{_AGE}|{_AGE}(at|on)?{stage}", bare_name(name)))


class AgeColumn(NamedTuple):
    """Where a table of tags gives its animals' own ages."""

    name: str
    at_release: bool
    unit: float  # in that of the times at liberty

    def at_recapture(self, tags: Tags) -> np.ndarray:
        """NaN where the age is not known."""
        ages = _numbers(tags, self.name) * self.unit + tags.time_at_liberty * self.at_release
        return np.where(ages > 0, ages, np.nan)

    def cells(self, at_recapture: np.ndarray, tags: Tags) -> list[str]:
        ages = (at_recapture - tags.time_at_liberty * self.at_release) / self.unit
        return ["" if np.isnan(x) else f"{x:.8f}" for x in ages]


def age_column(tags: Tags) -> AgeColumn | None:
    """That of the recaptures if there are both, since that is when an otolith is read."""
    first, second = (
        next((x for x in tags.table if is_age(x, stage) and (_numbers(tags, x) > 0).any()), None)
        for stage in (RELEASE, RECAPTURE)
    )
    if (name := second or first) is None:
        return None
    unit = converted(1, unit_in(name, TIME_UNITS), tags.time_unit)
    if first and second and tags.time_unit and not unit_in(name, TIME_UNITS):
        # The two ages differ by the time at liberty, which shows their unit.
        older = _numbers(tags, second) - _numbers(tags, first)
        if (known := np.isfinite(older)).any() and older[known].sum() > 0:
            ratio = tags.time_at_liberty[known].sum() / older[known].sum()
            units = (converted(1, each, tags.time_unit) for each in DAYS)
            unit = min(units, key=lambda x: abs(np.log(x / max(ratio, 1e-9))))
    return AgeColumn(name, name == first, unit)


def _numbers(tags: Tags, name: str) -> np.ndarray:
    """NaN for a cell that holds none."""
    lines = [Line(0, number) for number in range(len(tags))]
    column = Column(name, dict(zip(lines, tags.table[name], strict=True)))
    if all(map(is_missing, column.cells.values())):
        return np.full(len(tags), np.nan)
    found = NumberReader([column], None, ",").require(column, TIME_UNITS, Log()).values
    return np.array([found.get(line, np.nan) for line in lines])
