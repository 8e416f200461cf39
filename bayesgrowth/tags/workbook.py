"""From an Excel workbook, new or old, to rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from bayesgrowth.errors import InputError
from bayesgrowth.tags import limits
from bayesgrowth.tags.cells import Row, as_cell

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how each begins
_ROWS_IN_A_SHEET = 1_048_576

# Reads a sheet's first rows, or all of them. So a huge sheet that is not wanted does no harm.
Sheet = Callable[[int | None], list[Row]]


def xlsx_sheets(data: bytes) -> dict[str, Sheet]:
    import openpyxl  # slow to import, and most tag files are text

    def values(sheet: Any) -> Iterable[Any]:
        sheet.reset_dimensions()  # some programs state the wrong size, which would cut rows off
        return sheet.iter_rows(values_only=True)

    with _reading():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        limits.check_limit(unpacked, limits.MAX_UNPACKED_BYTES, "bytes in an unpacked workbook")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return _sheets({each.title: partial(values, each) for each in book.worksheets})


def xls_sheets(data: bytes) -> dict[str, Sheet]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        # An error's value is its code, which would pass for a size.
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def values(sheet: Any) -> Iterable[Any]:
        return (map(value, row) for row in sheet.get_rows())

    with _reading():
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
        return _sheets({each.name: partial(values, each) for each in book.sheets()})


def _sheets(readers: dict[str, Callable[[], Iterable[Any]]]) -> dict[str, Sheet]:
    def rows(name: str, most: int | None) -> list[Row]:
        with _reading():
            return limits.filled_rows(_rows(islice(readers[name](), most or _ROWS_IN_A_SHEET)))

    if not readers:
        raise InputError("The workbook has no sheet of data.")
    return {name: partial(rows, name) for name in readers}


def _rows(sheet: Iterable[Any]) -> Iterator[Row]:
    count = 0
    for line, values in enumerate(sheet, start=1):
        cells = [*map(as_cell, values)]
        limits.check_limit(count := count + len(cells), limits.MAX_CELLS, "cells")
        yield Row(line, cells)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways, none of them documented
        raise InputError(
            "The file is damaged, has a password, or is not an Excel workbook. "
            "Save it as xlsx or CSV, with no password."
        ) from error
