"""What the readers share of the files that go beside the tags: releases, ages and series."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.animals import read_sexes
from bayesgrowth.tags.cells import Column, Line, Log, as_text, listed, quoted
from bayesgrowth.tags.grid import Grid, make_grid
from bayesgrowth.tags.names import is_unusual_size, roles_of
from bayesgrowth.tags.sources import only_table


def name_of(source: Any, keyword: str) -> str:
    """`keyword` is the option that gave it."""
    if isinstance(source, pd.DataFrame):
        return "table"
    if not isinstance(source, str | PathLike) or not str(source):
        raise InputError(f"{option(keyword)} must be a file or a DataFrame, not {source!r}.")
    return Path(source).name


@contextmanager
def naming(words: str) -> Iterator[None]:
    """So that an error says which of the files it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {words}: " + re.sub("(?i)the tag file", "It", str(error))) from None


def grid_of(source: Any, log: Log) -> Grid:
    table = only_table(source if isinstance(source, pd.DataFrame) else Path(source))
    return make_grid(table, {}, log)


def one_column(grid: Grid, what: str, matches: Callable[[str], object]) -> Column | None:
    names = [name for name in grid.filled() if matches(name)]
    names = [name for name in names if not is_unusual_size(name)] or names
    if len(names) > 1:
        raise InputError(f"Each of {listed(map(quoted, names))} could be {what}. Keep only one.")
    return grid.columns[names[0]] if names else None


def column_for(grid: Grid, *roles: str) -> Column | None:
    """That of the first role that has one."""
    found = (one_column(grid, x, lambda name, x=x: x in roles_of(name)) for x in roles)  # type: ignore[misc]
    return next(filter(None, found), None)


def other_columns(grid: Grid, lines: list[Line], *used: Column | None) -> pd.DataFrame:
    """As text, by line, for groups to be made of."""
    sex = column_for(grid, "sex")
    text = {
        name: [as_text(column.cells[line]) for line in lines]
        for name, column in grid.columns.items()
        if column not in (*used, sex)
    }
    if sex:
        text["sex"] = [*map(read_sexes(sex, grid.lines).__getitem__, lines)]
    return pd.DataFrame(text, pd.Index([x.number for x in lines], name="line"), dtype="str")


def refuse_faulty_rows(log: Log) -> None:
    if log.reasons:
        line = min(log.reasons)
        raise InputError(f"On line {line}, {log.reasons[line]}. Mend or remove it.")
