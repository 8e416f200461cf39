"""From the bytes of a text file to rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

import chardet

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.cells import HEADER_ROWS, MAX_LINE_CHARACTERS, Log, Row, check_limit, tidy
from bayesgrowth.tags.grid import find_header

SEPARATORS = ",;\t| "
# Those in which spreadsheets save text. A few names are too little to choose among any more.
_ENCODINGS = (
    "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32",
    "cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030",
)  # fmt: skip
_BETWEEN_WORDS = re.compile(rb"[-0-9,;./\r\n]{2,}|[\x0b\x1a\x1b]")


def decode(data: bytes, encoding: str | None, log: Log) -> str:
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
    if not (encoding := found["encoding"]):
        raise InputError(
            "The file is damaged or is not text. A workbook's name must end in .xlsx or .xls, and "
            f"an R file's in .rds or .RData. If it is text, give {option('encoding')}."
        )
    if not encoding.lower().startswith(("ascii", "utf")):
        log.note(
            f"The file was read as {encoding} text. If names look wrong, give {option('encoding')}."
        )
    return encoding


def find_separator(text: str, chosen: Mapping[str, str]) -> str:
    """The separator that reveals the best header."""
    filled = (line for line in _lines(text) if line.strip(SEPARATORS + "\n"))
    top = list(islice(filled, HEADER_ROWS))

    def merit(separator: str) -> tuple[int, ...]:
        # Line by line, so that a stray quote cannot hide the header.
        rows = [Row(0, [*map(tidy, next(_reader([line], separator)))]) for line in top]
        if not rows:
            return ()
        is_known, as_wide, *rest = find_header(rows, chosen).merit
        return is_known and (as_wide or separator != " "), as_wide, *rest  # names have spaces too

    return max(SEPARATORS, key=merit)


def split(text: str, separator: str) -> Iterator[Row]:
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
