"""Open whatever holds the tags: a text file, a workbook, a file of R's, or a DataFrame."""

import bz2
import csv
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import chardet
import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.options import Unsettled, option
from bayesgrowth.tags import gmacs
from bayesgrowth.tags.cells import (
    EPOCH,
    HEADER_ROWS,
    MAX_CELLS,
    UNSAVED,
    Row,
    Sheet,
    all_quoted,
    as_cell,
    check_limit,
    check_shape,
    filled_rows,
    quoted,
    tidy,
    too_much,
)
from bayesgrowth.tags.grid import Header, RawTable, find_header
from bayesgrowth.tags.notices import Log

Source: TypeAlias = Path | pd.DataFrame

# Far above real use, so that a wrong file cannot exhaust memory.
MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_LINE_CHARACTERS = 100_000

_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls")
_R_ENDINGS = (".rds", ".rda", ".rdata")
_PACKED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


class Book(NamedTuple):
    """The sheets of a workbook, or the data frames of an R file. Anything else is one sheet."""

    sheets: dict[str, Sheet]
    separator: str | None = None
    edges: tuple[float, ...] | None = None
    epoch: date = EPOCH  # from which its serial numbers count days

    @property
    def has_sheets(self) -> bool:
        """Whether its tables have names, by which the user can choose one."""
        return list(self.sheets) != [""]

    def table(self, name: str) -> RawTable:
        """All the rows of one sheet."""
        return RawTable(name, self.sheets[name](None), self.separator, self.edges, self.epoch)

    def header_of(self, name: str, chosen: Mapping[str, str]) -> Header:
        """A sheet's header, for which only its first rows are read."""
        return find_header(self.sheets[name](HEADER_ROWS) or [Row(1, [""])], chosen)

    def with_tags(self, sheet: str | None, chosen: Mapping[str, str], log: Log) -> RawTable:
        """The sheet that the user chose, or else the only one that looks like a table of tags."""
        if sheet is None and len(self.sheets) == 1:
            return self.table(*self.sheets)
        if sheet is None:
            headers = {name: self.header_of(name, chosen) for name in self.sheets}
            full = [name for name, x in headers.items() if x.is_known]
            full = full or [name for name, x in headers.items() if x.is_over_numbers]
            if len(full) > 1:
                names = all_quoted(full)
                raise Unsettled(
                    f"Several sheets hold tags: {names}.", "To read the first", sheet=full[0]
                )
            sheet = full[0] if full else max(headers, key=lambda name: headers[name].merit)
        if sheet not in self.sheets:
            raise unknown(option("sheet"), str(sheet), self.sheets)
        if len(self.sheets) > 1:
            log.note(f"Sheet {quoted(sheet)} was read. Choose another with {option('sheet')}.")
        return self.table(sheet)


def open_source(source: Source, encoding: str | None, chosen: Mapping[str, str], log: Log) -> Book:
    """The tables in a file or DataFrame. A file's ending says what kind it is."""
    if isinstance(source, pd.DataFrame):
        return Book({"": _sheet_of(source)})
    data, ending = _bytes_of(source), source.suffix.lower()
    if ending in _WORKBOOK_ENDINGS:
        return _workbook(data)
    data = _unpacked(data)
    if ending in _R_ENDINGS:
        from bayesgrowth.tags.r_files import data_frames  # slow to import

        return Book({name: _sheet_of(x) for name, x in data_frames(data).items()})
    check_limit(len(data), MAX_FILE_BYTES, "bytes in a file")
    content = _decode(data, encoding, log)
    is_dat, wants_moults = ending == ".dat", chosen.get("time_at_liberty") == ""
    if found := gmacs.growth_data(content, is_dat, wants_moults, log):
        return Book({"": lambda _: filled_rows(found.rows)}, ",", found.edges)
    separator = _find_separator(content, chosen)
    return Book({"": lambda _: filled_rows(_split(content, separator))}, separator)


def only_table(source: Source) -> RawTable:
    """The table in a file or DataFrame that takes no options."""
    return open_source(source, None, {}, Log()).with_tags(None, {}, Log())


def _sheet_of(frame: pd.DataFrame) -> Sheet:
    """Lines are numbered as if the frame were saved with its header on line 1."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]

    def rows(most: int | None) -> list[Row]:
        part = frame.iloc[:most]
        check_shape(len(part), part.size)
        values = enumerate([names, *part.itertuples(index=False, name=None)], start=1)
        return filled_rows(Row(line, [*map(as_cell, row)]) for line, row in values)

    return rows


def _bytes_of(path: Path) -> bytes:
    try:
        check_limit(path.stat().st_size, MAX_FILE_BYTES, "bytes in a file")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)  # a pipe states no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    check_limit(len(data), MAX_FILE_BYTES, "bytes in a file")
    return data


def _unpacked(data: bytes) -> bytes:
    """R compresses its files in any of three ways, and rdata would unpack them with no limit."""
    for opening, unpack in _PACKED.items():
        if data.startswith(opening):
            try:
                data = unpack(io.BytesIO(data)).read(MAX_UNPACKED_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise InputError("The file is compressed, and damaged. Save it again.") from None
            check_limit(len(data), MAX_UNPACKED_BYTES, "bytes in an unpacked file")
            break
    return data


# Workbooks

_MAC_EPOCH = date(1904, 1, 1)

Formulas = dict[str, list[tuple[int, int]]]  # by sheet: the line and column of those near its top


def _workbook(data: bytes) -> Book:
    with _reading():
        is_xlsx = zipfile.is_zipfile(io.BytesIO(data))
        epoch, formulas = _about_xlsx(data) if is_xlsx else (_epoch_of_xls(data), {})
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [x.name for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
    if not names:
        raise InputError("The workbook has no sheet of data.")
    return Book({x: partial(_rows, book, x, formulas.get(x, [])) for x in names}, epoch=epoch)


def _about_xlsx(data: bytes) -> tuple[date, Formulas]:
    """What calamine, which reads the cells much faster, does not tell."""
    import openpyxl  # slow to import

    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
    check_limit(unpacked, MAX_UNPACKED_BYTES, "bytes in an unpacked workbook")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    formulas = {
        sheet.title: [
            (cell.row, cell.column - 1)
            for row in sheet.iter_rows(max_row=2 * HEADER_ROWS)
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
        rows = filled_rows(
            Row(line, [*margin, *map(as_cell, values)])
            for line, values in enumerate(islice(sheet.iter_rows(), most), start=1)
            if values.count("") < len(values)
        )
    cells = dict(rows)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges:
        first, last = top + 1, min(bottom, sheet.total_height) + 1
        for line in range(first + 1, last + 1):
            if first in cells and line in cells:
                cells[line][column : column + 1] = cells[first][column : column + 1]
    _mark_unsaved(cells, formulas)
    return rows


def _mark_unsaved(cells: dict[int, list[Any]], formulas: list[tuple[int, int]]) -> None:
    """A script that writes formulas gives them no value, or zero. Excel works them out."""
    values = [x for line, column in formulas for x in cells.get(line, [])[column : column + 1]]
    if any(values):
        return
    first_lines = {column: line for line, column in reversed(formulas)}
    for column, first in first_lines.items():
        for line, row in cells.items():
            if line >= first:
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
            raise too_much(MAX_CELLS, "cells, counting the empty ones") from None
        raise InputError(
            "The file is damaged, has a password, or is not an Excel workbook. Save it as xlsx or "
            "CSV, with no password. If it is text already, end its name in .csv."
        ) from error


# Text files

_SEPARATORS = ",;\t| "
# Those in which spreadsheets save text. A few names are too little to choose among any more.
_ENCODINGS = (
    "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32",
    "cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030",
)  # fmt: skip
_BETWEEN_WORDS = re.compile(rb"[-0-9,;./\r\n]{2,}|[\x0b\x1a\x1b]")


def _decode(data: bytes, encoding: str | None, log: Log) -> str:
    try:
        text = data.decode(encoding) if encoding else data.decode(_detect(data, log), "replace")
    except LookupError:
        raise InputError(
            f"{option('encoding')} '{encoding}' is not known. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError:
        raise InputError(
            f"The file is not valid {encoding} text. Give its encoding with {option('encoding')}."
        ) from None
    return text.lstrip("\ufeff")


def _detect(data: bytes, log: Log) -> str:
    words = b" ".join(dict.fromkeys(_BETWEEN_WORDS.split(data)))  # numbers would drown them
    found = chardet.detect(words, max_bytes=len(words) + 1, include_encodings=_ENCODINGS)
    encoding = found["encoding"]
    if not encoding:
        raise InputError(
            "The file is damaged or is not text. A workbook's name must end in .xlsx or .xls, and "
            f"an R file's in .rds or .RData. If it is text, give {option('encoding')}."
        )
    if not encoding.lower().startswith(("ascii", "utf")):
        log.note(
            f"The file was read as {encoding} text. If names look wrong, give {option('encoding')}."
        )
    return encoding


def _find_separator(text: str, chosen: Mapping[str, str]) -> str:
    """The separator that reveals the best header."""
    filled = (line for line in _lines(text) if line.strip(_SEPARATORS + "\n"))
    top = list(islice(filled, HEADER_ROWS))

    def merit(separator: str) -> tuple[int, ...]:
        # Line by line, so that a stray quote cannot hide the header.
        rows = [Row(0, [*map(tidy, next(_reader([line], separator)))]) for line in top]
        if not rows:
            return ()
        is_known, as_wide, *rest = find_header(rows, chosen).merit
        return is_known and (as_wide or separator != " "), as_wide, *rest  # names have spaces too

    return max(_SEPARATORS, key=merit)


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = _reader(_lines(text), separator)
    line = 1
    try:
        for cells in reader:
            inner = [part for cell in cells if "\n" in cell for part in cell.split("\n")[1:]]
            if any(part.count(separator) >= max(len(cells) - 1, 2) for part in inner):
                raise csv.Error  # a cell may hold line breaks, but not whole rows
            yield Row(line, [*map(tidy, cells)])
            line += 1 + len(inner)
    except csv.Error:
        raise InputError(
            f'Line {line} opens a quotation mark (") that runs on into the rows below. '
            "Close it or remove it."
        ) from None


def _lines(text: str) -> Iterator[str]:
    for line in io.StringIO(text, newline=None):
        check_limit(len(line), MAX_LINE_CHARACTERS, "characters in a line")
        yield line


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (" ".join(line.split()) + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
