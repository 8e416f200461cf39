"""A file of every animal released, recaptured or not."""

from pathlib import Path

import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.tags.animals import read_sexes
from bayesgrowth.tags.cells import Column, Log, as_text
from bayesgrowth.tags.grid import Grid, make_grid
from bayesgrowth.tags.names import is_unusual_size, roles_of
from bayesgrowth.tags.numerals import NumberReader
from bayesgrowth.tags.sizes import SizeReader
from bayesgrowth.tags.sources import only_table
from bayesgrowth.tags.table import Tags
from bayesgrowth.tags.times import read_clock, require_moments


def read_releases(path: Path) -> Tags:
    """Every release, as an animal recaptured at once. It needs a size, and may have a date."""
    log = Log()
    grid = make_grid(only_table(path), {}, log)
    size, day = _column(grid, "release_size", "size"), _column(grid, "release_date", "date")
    day, sex = day or _column(grid, "release_time"), _column(grid, "sex")
    if size is None:
        raise InputError(f"The file of releases, {path.name}, needs a column release_size.")
    numbers = NumberReader([size, day] if day else [size], None, grid.separator)
    sizes, unit = SizeReader(numbers, None, log).one(size)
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

    table = pd.DataFrame(
        text, index=pd.Index([x.number for x in grid.lines], name="line"), dtype="str"
    )
    if day and not clock.has_dates:
        table["recapture_time"] = table["release_time"]
    found = [sizes[line] for line in grid.lines]
    table = table.assign(release_size=found, recapture_size=found, time_at_liberty=0.0)
    return Tags(table, "year", unit, path.name)


def _column(grid: Grid, *roles: str) -> Column | None:
    for role in roles:
        names = [name for name in grid.filled() if role in roles_of(name)]
        names = [name for name in names if not is_unusual_size(name)] or names
        if len(names) > 1:
            raise InputError(
                f"In the file of releases, both {' and '.join(names)} could be {role}."
            )
        if names:
            return grid.columns[names[0]]
    return None
