"""From an xlsx workbook to rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.tags import limits
from bayesgrowth.tags.cells import Log, Row, as_cell, listed, quoted
from bayesgrowth.tags.header import ENOUGH_NAMES, find_header

_ROWS_IN_A_SHEET = 1_048_576


def read_workbook(data: bytes, sheet: str | None, chosen: Mapping[str, str], log: Log) -> list[Row]:
    import openpyxl  # slow to import, and most tag files are text

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        limits.check_limit(unpacked, limits.MAX_UNPACKED_BYTES, "bytes in an unpacked workbook")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {each.title: each for each in book.worksheets}
            name = _sheet_with_tags(sheets, chosen) if sheet is None else sheet
            if name not in sheets:
                raise unknown("--sheet", str(name), sheets)
            if len(sheets) > 1:
                log.note(f"Sheet {quoted(name)} was read. Choose another with --sheet.")
            return limits.filled_rows(_rows(sheets[name], _ROWS_IN_A_SHEET))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways, none of them documented
        raise InputError(
            "The file is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error


def _sheet_with_tags(sheets: dict[str, Any], chosen: Mapping[str, str]) -> str:
    known = {}
    for name, sheet in sheets.items():
        rows = limits.filled_rows(_rows(sheet, limits.HEADER_ROWS))
        known[name] = find_header(rows, chosen).known if rows else -1
    tables = [quoted(name) for name in known if known[name] >= ENOUGH_NAMES]
    if len(tables) > 1:
        raise InputError(f"Several sheets hold tags: {listed(tables)}. Choose one with --sheet.")
    return max(known, key=known.__getitem__)


def _rows(sheet: Any, most: int) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state the wrong size, which would cut rows off
    cells = 0
    for line, values in enumerate(islice(sheet.iter_rows(values_only=True), most), start=1):
        cells += len(values)
        limits.check_limit(cells, limits.MAX_CELLS, "cells")
        yield Row(line, [*map(as_cell, values)])
