"""The sheets of a workbook, as rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from itertools import islice
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

from bayesgrowth.errors import InputError
from bayesgrowth.tags import limits
from bayesgrowth.tags.cells import EPOCH, UNSAVED, Row, Sheet, as_cell

ENDINGS = (".xlsx", ".xlsm", ".xls")
_MAC_EPOCH = date(1904, 1, 1)

Formulas = dict[str, list[tuple[int, int]]]  # by sheet: the line and column of those near its top


def read_workbook(data: bytes) -> tuple[dict[str, Sheet], date]:
    """The sheets by name, and the day from which the workbook's serial numbers count."""
    with _reading():
        is_xlsx = zipfile.is_zipfile(io.BytesIO(data))
        epoch, formulas = _about_xlsx(data) if is_xlsx else (_epoch_of_xls(data), {})
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [x.name for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
    if not names:
        raise InputError("The workbook has no sheet of data.")
    return {x: partial(_rows, book, x, formulas.get(x, [])) for x in names}, epoch


def _about_xlsx(data: bytes) -> tuple[date, Formulas]:
    """What calamine, which reads the cells much faster, does not tell."""
    import openpyxl  # slow to import

    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
    limits.check_limit(unpacked, limits.MAX_UNPACKED_BYTES, "bytes in an unpacked workbook")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    formulas = {
        sheet.title: [
            (cell.row, cell.column - 1)
            for row in sheet.iter_rows(max_row=2 * limits.HEADER_ROWS)
            for cell in row
            if cell.data_type == "f"
        ]
        for sheet in book.worksheets
    }
    return book.epoch.date(), formulas


def _epoch_of_xls(data: bytes) -> date:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True)
    return _MAC_EPOCH if book.datemode else EPOCH


def _rows(book: Any, name: str, formulas: list[tuple[int, int]], most: int | None) -> list[Row]:
    with _reading():
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        margin = [""] * sheet.start[1] if sheet.start else []
        rows = limits.filled_rows(
            Row(line, [*margin, *map(as_cell, values)])
            for line, values in enumerate(islice(sheet.iter_rows(), most), start=1)
            if values.count("") < len(values)
        )
    cells = dict(rows)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges:
        merged = [
            cells[n] for n in range(top + 1, min(bottom, sheet.total_height) + 2) if n in cells
        ]
        for row in merged if top + 1 in cells else ():
            row[column : column + 1] = merged[0][column : column + 1]
    _mark_unsaved(cells, formulas)
    return rows


def _mark_unsaved(cells: dict[int, list[Any]], formulas: list[tuple[int, int]]) -> None:
    """A script that writes formulas gives them no value, or zero. Excel works them out."""
    values = [x for line, column in formulas for x in cells.get(line, [])[column : column + 1]]
    if any(values):
        return
    for column, first in {column: line for line, column in reversed(formulas)}.items():
        for row in (row for line, row in cells.items() if line >= first):
            row += [""] * (column + 1 - len(row))
            row[column] = row[column] or UNSAVED


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways, none of them documented
        if "limit" in str(error):
            raise limits.too_much(limits.MAX_CELLS, "cells, counting the empty ones") from None
        raise InputError(
            "The file is damaged, has a password, or is not an Excel workbook. Save it as xlsx or "
            "CSV, with no password. If it is text already, end its name in .csv."
        ) from error
