"""A file of every animal released, recaptured or not."""

from pathlib import Path

from bayesgrowth.errors import InputError
from bayesgrowth.tags import side_files
from bayesgrowth.tags.cells import Log
from bayesgrowth.tags.numerals import NumberReader
from bayesgrowth.tags.side_files import column_for
from bayesgrowth.tags.sizes import SizeReader
from bayesgrowth.tags.table import Tags
from bayesgrowth.tags.times import read_clock, require_moments


def read_releases(path: Path) -> Tags:
    """Every release, as an animal recaptured at once. It needs a size, and may have a date."""
    log = Log()
    with side_files.naming(f"the file of releases, {path.name}"):
        grid = side_files.grid_of(path, log)
        size = column_for(grid, "release_size", "size")
        day = column_for(grid, "release_date", "date", "release_time")
        if size is None:
            raise InputError("It needs a column release_size.")
        numbers = NumberReader([size, day] if day else [size], None, grid.separator)
        sizes, unit = SizeReader(numbers, None, log).one(size)
        table = side_files.other_columns(grid, grid.lines, size, day)
        if day:
            clock = read_clock({"release": day}, grid, numbers, None, log)
            require_moments(clock, {"release": day}, log)
            names = ["release_date"] if clock.has_dates else ["release_time", "recapture_time"]
            labels = [clock.label("release", line) for line in grid.lines]
            table = table.assign(**dict.fromkeys(names, labels))
        side_files.refuse_faulty_rows(log)
    found = [sizes[line] for line in grid.lines]
    table = table.assign(release_size=found, recapture_size=found, time_at_liberty=0.0)
    return Tags(table, "year", unit, path.name)
