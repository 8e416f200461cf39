"""Open whatever holds the tags: a text file, a workbook or a DataFrame."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.tags import limits, text
from bayesgrowth.tags.cells import Log, Row, as_cell
from bayesgrowth.tags.grid import Grid, make_grid
from bayesgrowth.tags.workbook import read_workbook


def open_file(
    path: Path, encoding: str | None, sheet: str | None, chosen: Mapping[str, str], log: Log
) -> Grid:
    return make_grid(*file_rows(path, encoding, sheet, chosen, log), chosen, log)


def file_rows(
    path: Path, encoding: str | None, sheet: str | None, chosen: Mapping[str, str], log: Log
) -> tuple[list[Row], str | None]:
    """The rows that hold anything, and the separator if the file is text."""
    data = _bytes_of(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name} is an old (xls) or password-protected workbook. Save it as xlsx or CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, sheet, chosen, log), None
    if sheet is not None:
        raise InputError(f"--sheet is for xlsx workbooks, and {path.name} is not one.")
    content = text.decode(data, encoding, log)
    separator = text.find_separator(content, chosen)
    return limits.filled_rows(text.split(content, separator)), separator


def open_frame(frame: pd.DataFrame, chosen: Mapping[str, str], log: Log) -> Grid:
    return make_grid(frame_rows(frame), None, chosen, log)


def frame_rows(frame: pd.DataFrame) -> list[Row]:
    """Lines are numbered as if the frame were saved with its header on line 1."""
    limits.check_shape(len(frame), frame.size)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    values = [names, *frame.itertuples(index=False, name=None)]
    rows = (Row(line, [*map(as_cell, row)]) for line, row in enumerate(values, start=1))
    return limits.filled_rows(rows)


def _bytes_of(path: Path) -> bytes:
    try:
        limits.check_limit(path.stat().st_size, limits.MAX_FILE_BYTES, "bytes in a file")
        with path.open("rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)  # a pipe states no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes in a file")
    return data
