"""Open whatever holds the tags: a text file, a workbook, a file of R's, or a DataFrame."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.options import Unsettled, option
from bayesgrowth.tags import gmacs, limits, text, workbook
from bayesgrowth.tags.cells import EPOCH, Log, Row, Sheet, as_cell, listed, quoted
from bayesgrowth.tags.grid import Table
from bayesgrowth.tags.header import Header, find_header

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
    epoch: date = EPOCH

    def table(self, name: str) -> Table:
        return Table(name, self.sheets[name](None), self.separator, self.edges, self.epoch)

    def header_of(self, name: str, chosen: Mapping[str, str]) -> Header:
        return find_header(self.sheets[name](limits.HEADER_ROWS) or [Row(1, [""])], chosen)

    def with_tags(self, sheet: str | None, chosen: Mapping[str, str], log: Log) -> Table:
        """The sheet that the user chose, or else the only one that looks like a table of tags."""
        if sheet is None and len(self.sheets) == 1:
            return self.table(*self.sheets)
        if sheet is None:
            headers = {name: self.header_of(name, chosen) for name in self.sheets}
            full = [name for name, x in headers.items() if x.is_known]
            full = full or [name for name, x in headers.items() if x.is_over_numbers]
            if len(full) > 1:
                names = listed(map(quoted, full))
                raise Unsettled(
                    f"Several sheets hold tags: {names}.", "To read the first", sheet=full[0]
                )
            sheet = full[0] if full else max(headers, key=lambda name: headers[name].merit)
        if sheet not in self.sheets:
            raise unknown(option("sheet"), str(sheet), self.sheets)
        if len(self.sheets) > 1:
            log.note(f"Sheet {quoted(sheet)} was read. Choose another with {option('sheet')}.")
        return self.table(sheet)


def open_source(
    source: Path | pd.DataFrame, encoding: str | None, chosen: Mapping[str, str], log: Log
) -> Book:
    if isinstance(source, pd.DataFrame):
        return Book({"": _sheet_of(source)})
    data, ending = _bytes_of(source), source.suffix.lower()
    if ending in workbook.ENDINGS:
        sheets, epoch = workbook.read_workbook(data)
        return Book(sheets, epoch=epoch)
    data = _unpacked(data)
    if ending in _R_ENDINGS:
        from bayesgrowth.tags.r_files import data_frames  # slow to import

        return Book({name: _sheet_of(x) for name, x in data_frames(data).items()})
    limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes in a file")
    content = text.decode(data, encoding, log)
    is_dat, wants_moults = ending == ".dat", chosen.get("time_at_liberty") == ""
    if found := gmacs.growth_data(content, is_dat, wants_moults, log):
        return Book({"": lambda _: limits.filled_rows(found.rows)}, ",", found.edges)
    separator = text.find_separator(content, chosen)
    return Book({"": lambda _: limits.filled_rows(text.split(content, separator))}, separator)


def only_table(source: Path | pd.DataFrame) -> Table:
    """For files that take no options."""
    return open_source(source, None, {}, Log()).with_tags(None, {}, Log())


def _sheet_of(frame: pd.DataFrame) -> Sheet:
    """Lines are numbered as if the frame were saved with its header on line 1."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]

    def rows(most: int | None) -> list[Row]:
        part = frame.iloc[:most]
        limits.check_shape(len(part), part.size)
        values = enumerate([names, *part.itertuples(index=False, name=None)], start=1)
        return limits.filled_rows(Row(line, [*map(as_cell, row)]) for line, row in values)

    return rows


def _bytes_of(path: Path) -> bytes:
    try:
        limits.check_limit(path.stat().st_size, limits.MAX_FILE_BYTES, "bytes in a file")
        with path.open("rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)  # a pipe states no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes in a file")
    return data


def _unpacked(data: bytes) -> bytes:
    """R compresses its files in any of three ways, and rdata would unpack them with no limit."""
    for opening, unpack in _PACKED.items():
        if data.startswith(opening):
            try:
                data = unpack(io.BytesIO(data)).read(limits.MAX_UNPACKED_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                raise InputError("The file is compressed, and damaged. Save it again.") from None
            limits.check_limit(len(data), limits.MAX_UNPACKED_BYTES, "bytes in an unpacked file")
            break
    return data
