"""The files that go beside the tags: all the releases, and sizes at known ages."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.animals import read_sexes
from bayesgrowth.tags.cells import Column, FileLine, all_quoted, as_text, is_missing, on_lines
from bayesgrowth.tags.dates import read_clock, require_moments
from bayesgrowth.tags.grid import CellGrid, make_grid
from bayesgrowth.tags.names import (
    RECAPTURE,
    RELEASE,
    TIME_UNITS,
    bare_name,
    is_unusual_size,
    roles_of,
    unit_in,
)
from bayesgrowth.tags.notices import Log
from bayesgrowth.tags.numerals import NumberReader, SizeReader
from bayesgrowth.tags.sources import only_table
from bayesgrowth.tags.table import MEASURED, Tags
from bayesgrowth.units import DAYS, converted


def name_of(source: Any, keyword: str) -> str:
    """The name of a file, or "table" for a DataFrame. `keyword` is the option that gave it."""
    if isinstance(source, pd.DataFrame):
        return "table"
    if not isinstance(source, str | PathLike) or not str(source):
        raise InputError(f"{option(keyword)} must be a file or a DataFrame, not {source!r}.")
    return Path(source).name


@contextmanager
def naming(words: str) -> Iterator[None]:
    """A context in which a refusal says, in these words, which of the files it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {words}: " + re.sub("(?i)the tag file", "It", str(error))) from None


def grid_of(source: Any, log: Log) -> CellGrid:
    """The columns of a file or DataFrame that takes no options."""
    table = only_table(source if isinstance(source, pd.DataFrame) else Path(source))
    return make_grid(table, {}, log)


def _one_column(grid: CellGrid, what: str, names: list[str]) -> Column | None:
    names = [name for name in names if not is_unusual_size(name)] or names
    if len(names) > 1:
        raise InputError(f"Each of {all_quoted(names)} could be {what}. Keep only one.")
    return grid.columns[names[0]] if names else None


def _column_for(grid: CellGrid, *roles: str) -> Column | None:
    """That of the first role that has one."""
    for role in roles:
        names = [name for name in grid.filled() if role in roles_of(name)]
        if names:
            return _one_column(grid, role, names)
    return None


def _other_columns(grid: CellGrid, lines: list[FileLine], *used: Column | None) -> pd.DataFrame:
    """As text, by line, for groups to be made of."""
    sex = _column_for(grid, "sex")
    text = {
        name: [as_text(column.cells[line]) for line in lines]
        for name, column in grid.columns.items()
        if column not in (*used, sex)
    }
    if sex:
        sexes = read_sexes(sex, grid.lines)
        text["sex"] = [sexes[line] for line in lines]
    return pd.DataFrame(text, pd.Index([x.number for x in lines], name="line"), dtype="str")


def refuse_faulty_rows(log: Log) -> None:
    """Refuse a file of which any row was set aside."""
    if log.reasons:
        line = min(log.reasons)
        raise InputError(f"On line {line}, {log.reasons[line]}. Mend or remove it.")


def read_releases(path: Path) -> Tags:
    """Every release, as an animal recaptured at once. It needs a size, and may have a date."""
    log = Log()
    with naming(f"the file of releases, {path.name}"):
        grid = grid_of(path, log)
        size = _column_for(grid, "release_size", "size")
        day = _column_for(grid, "release_date", "date", "release_time")
        if size is None:
            raise InputError("It needs a column release_size.")
        numbers = NumberReader([size, day] if day else [size], None, grid.separator)
        sizes, unit = SizeReader(numbers, None, log).one(size)
        table = _other_columns(grid, grid.lines, size, day)
        if day:
            clock = read_clock({"release": day}, grid, numbers, None, log)
            require_moments(clock, {"release": day}, log)
            names = ["release_date"] if clock.has_dates else ["release_time", "recapture_time"]
            labels = [clock.label("release", line) for line in grid.lines]
            table = table.assign(**dict.fromkeys(names, labels))
        refuse_faulty_rows(log)
    found = [sizes[line] for line in grid.lines]
    table = table.assign(release_size=found, recapture_size=found, time_at_liberty=0.0)
    return Tags(table, "year", unit, path.name)


# Sizes at known ages: a file of aged animals, and tagged animals whose own age was read.

_AGE = "(otolith|shell|read|est(imated)?|final|known|frac(tional)?)?ages?"


def read_aged(source: Any, name: str, like: Tags) -> Tags:
    """A file of aged animals, in the units of `like`. Each is as if released at age and size 0."""
    log = Log()
    grid = grid_of(source, log)
    age = _one_column(grid, "age", [name for name in grid.filled() if is_age(name)])
    size = _column_for(grid, "size")
    if age is None or size is None:
        names = all_quoted(grid.columns)
        raise InputError(f"It needs the columns age and size, and has {names}. Rename them.")
    numbers = NumberReader([age, size], None, grid.separator)
    sizes, size_unit = SizeReader(numbers, like.size_unit, log).one(size)
    stated = numbers.require(age, TIME_UNITS, log)
    time_unit = like.time_unit or stated.unit
    ages = stated.in_unit(time_unit)
    for line, value in ages.items():
        if value < 0:
            log.set_aside(line, f"{age.name} is below zero")
    lines = [line for line in grid.lines if line not in log.reasons]
    if faulty := sorted(log.reasons):
        log.warn(
            f"{name} has no usable age and size on {on_lines(faulty)}. For example, "
            f"{log.reasons[faulty[0]]}."
        )
    table = _other_columns(grid, lines, age, size)
    table = table.drop(columns=["tag", *MEASURED], errors="ignore")
    table = table.assign(
        release_size=0.0,
        recapture_size=[sizes[line] for line in lines],
        time_at_liberty=[ages[line] for line in lines],
    )
    columns = {"age": age.name, "size": size.name}
    return Tags(table, time_unit, size_unit, name, columns, notices=tuple(log.notices))


def is_age(name: str, stage: str = "(capture)?") -> bool:
    """Whether a name is that of an age at `stage`, which is a pattern such as `RELEASE`."""
    return bool(re.fullmatch(f"{stage}{_AGE}|{_AGE}(at|on)?{stage}", bare_name(name)))


class AgeColumn(NamedTuple):
    """Where a table of tags gives its animals' own ages."""

    name: str
    at_release: bool
    unit: float  # in that of the times at liberty

    def at_recapture(self, tags: Tags) -> np.ndarray:
        """Each animal's age at recapture, in the unit of time. NaN where it is not known."""
        ages = _numbers(tags, self.name) * self.unit + tags.time_at_liberty * self.at_release
        return np.where(ages > 0, ages, np.nan)

    def cells(self, at_recapture: np.ndarray, tags: Tags) -> list[str]:
        """The column's cells that would give these ages at recapture."""
        ages = (at_recapture - tags.time_at_liberty * self.at_release) / self.unit
        return ["" if np.isnan(x) else f"{x:.8f}" for x in ages]


def age_column(tags: Tags) -> AgeColumn | None:
    """The tags' column of ages. Of two it is that at recapture, when an otolith is read."""
    first, second = (
        next((x for x in tags.table if is_age(x, stage) and (_numbers(tags, x) > 0).any()), None)
        for stage in (RELEASE, RECAPTURE)
    )
    name = second or first
    if name is None:
        return None
    unit = converted(1, unit_in(name, TIME_UNITS), tags.time_unit)
    if first and second and tags.time_unit and not unit_in(name, TIME_UNITS):
        # The two ages differ by the time at liberty, which shows their unit.
        older = _numbers(tags, second) - _numbers(tags, first)
        known = np.isfinite(older)
        if older[known].sum() > 0:
            ratio = tags.time_at_liberty[known].sum() / older[known].sum()
            units = (converted(1, each, tags.time_unit) for each in DAYS)
            unit = min(units, key=lambda x: abs(np.log(x / max(ratio, 1e-9))))
    return AgeColumn(name, name == first, unit)


def _numbers(tags: Tags, name: str) -> np.ndarray:
    """NaN for a cell that holds none."""
    lines = [FileLine(0, number) for number in range(len(tags))]
    column = Column(name, dict(zip(lines, tags.table[name], strict=True)))
    if all(map(is_missing, column.cells.values())):
        return np.full(len(tags), np.nan)
    found = NumberReader([column], None, ",").require(column, TIME_UNITS, Log()).values
    return np.array([found.get(line, np.nan) for line in lines])
