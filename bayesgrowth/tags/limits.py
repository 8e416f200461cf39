"""Limits on a tag file, far above real use, so that a wrong file cannot exhaust memory."""

from collections.abc import Iterable

from bayesgrowth.errors import InputError
from bayesgrowth.tags.cells import Row

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_ROWS = 200_000
MAX_CELLS = 5_000_000
MAX_TABLES = 200  # sheets or files that are joined
MAX_CELL_CHARACTERS = 80  # of a name, number or date; longer cells are only ever text
HEADER_ROWS = 100  # the header is looked for among this many rows


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise too_much(limit, what)


def too_much(limit: int, what: str) -> InputError:
    return InputError(
        f"The tag data go past the limit of {limit:,} {what}. "
        "Save only the rows and columns that you need."
    )


def check_shape(rows: int, cells: int) -> None:
    check_limit(rows, MAX_ROWS, "rows")
    check_limit(cells, MAX_CELLS, "cells")


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold anything. Stops reading as soon as a limit is passed."""
    kept, cells = [], 0
    for row in rows:
        if row.cells.count("") < len(row.cells):
            kept.append(row)
            cells += len(row.cells)
            check_shape(len(kept) - 1, cells)
    return kept
