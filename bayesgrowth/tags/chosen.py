"""The column that a user means by a name."""

from bayesgrowth.errors import unknown
from bayesgrowth.options import option
from bayesgrowth.tags import split_dates
from bayesgrowth.tags.cells import KEY_JOINT, Cell, Column, Line, as_text, tidy
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import MOMENTS
from bayesgrowth.text import as_argument

_KEYS = ("tag", "recapture_tag", "previous_tag")


def column_named(role: str, name: str, grid: Grid) -> Column:
    """Names joined by + make one key, or one date."""
    if whole := _alike(name, grid):
        column = grid.columns[whole]
        # A year whose month and day are beside it stands for the whole date.
        dates = split_dates.find(grid) if role in MOMENTS else []
        return next((x for x in dates if x.name.split("+")[0] == whole), column)
    parts = name.split("+") if role in (*_KEYS, *MOMENTS) else [name]
    names = [_alike(part, grid) for part in parts]
    if None in names:
        raise unknown(f"{option('columns')} name", parts[names.index(None)], grid.columns)
    columns = [grid.columns[each] for each in names if each]
    if role in MOMENTS:
        return split_dates.joined(columns)
    cells: dict[Line, Cell] = {
        n: KEY_JOINT.join(as_text(x.cells[n]) for x in columns) for n in grid.lines
    }
    return Column("+".join(x.name for x in columns), cells)


def _alike(name: str, grid: Grid) -> str | None:
    """The one column that `name` means, in any case, and less what a shell cannot pass."""
    if name in grid.columns:
        return name
    wanted = as_argument(tidy(name)).casefold()
    # A row of units adds brackets to the names that the user sees.
    for shorten in (str, lambda text: text.split(" (")[0]):
        alike = [x for x in grid.columns if as_argument(shorten(x)).casefold() == wanted]
        if len(alike) == 1:
            return alike[0]
    return None
