"""Rows that stand for several animals, and files of every animal released."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.tags.animals import read_sexes
from bayesgrowth.tags.cells import Column, Log, as_text
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import roles_of
from bayesgrowth.tags.numerals import NumberReader
from bayesgrowth.tags.sizes import read_sizes
from bayesgrowth.tags.sources import open_file
from bayesgrowth.tags.table import Tags
from bayesgrowth.tags.times import read_clock, require_moments

MAX_COUNTED = 1_000_000


def count_column(tags: Tags, name: str) -> str | None:
    return next((each for each in tags.table if each.lower() == name.lower()), None)


def counts_in(tags: Tags, column: str) -> np.ndarray:
    text = tags.table[column].astype(str)
    bad = ~text.str.fullmatch(r"[0-9]{1,9}(\.0{1,2})?").to_numpy(dtype=bool)
    if bad.any():
        raise InputError(
            f"In {tags.source}, {column} must be a whole number of animals, but line "
            f"{text.index[bad][0]} has '{text[bad].iloc[0]}'."
        )
    return text.astype(float).to_numpy(dtype="int64")


def one_row_each(tags: Tags, column: str) -> Tags:
    """Each row repeated as often as its count says. The copies keep its line."""
    counts = counts_in(tags, column)
    if counts.sum() > MAX_COUNTED:
        raise InputError(f"{tags.source} counts over {MAX_COUNTED:,} animals, which is too many.")
    table = tags.table.iloc[np.repeat(np.arange(len(tags)), counts)].assign(**{column: "1"})
    return replace(tags, table=table.drop(columns="tag", errors="ignore"))


def read_releases(path: Path) -> Tags:
    """Every release, as an animal recaught at once. It needs a size, and may have a date."""
    log = Log()
    grid = open_file(path, None, None, {}, log)
    size, day = _column(grid, "release_size", "size"), _column(grid, "release_date", "date")
    day, sex = day or _column(grid, "release_time"), _column(grid, "sex")
    if size is None:
        raise InputError(f"The file of releases, {path.name}, needs a column release_size.")
    numbers = NumberReader([size, day] if day else [size], None, grid.separator)
    sizes, unit = read_sizes(size, numbers, log)
    text = {
        name: [as_text(cell) for cell in column.cells.values()]
        for name, column in grid.columns.items()
        if column not in (size, day, sex)
    }
    if sex:
        text["sex"] = list(read_sexes(sex, grid.lines).values())
    if day:
        clock = read_clock({"release": day}, numbers, None, log)
        require_moments(clock, {"release": day}, log)
        name = "release_date" if clock.has_dates else "release_time"
        text[name] = [clock.label("release", line) for line in grid.lines]
    if log.reasons:
        line = min(log.reasons)
        raise InputError(f"On line {line} of {path.name}, {log.reasons[line]}. Mend or remove it.")

    table = pd.DataFrame(text, index=pd.Index(grid.lines, name="line"), dtype="str")
    if day and not clock.has_dates:
        table["recapture_time"] = table["release_time"]
    found = pd.Series(sizes)
    table = table.assign(release_size=found, recapture_size=found, time_at_liberty=0.0)
    return Tags(table, "year", unit, path.name)


def _column(grid: Grid, *roles: str) -> Column | None:
    for role in roles:
        names = [name for name in grid.filled() if role in roles_of(name)]
        if len(names) > 1:
            raise InputError(
                f"In the file of releases, both {' and '.join(names)} could be {role}."
            )
        if names:
            return grid.columns[names[0]]
    return None
