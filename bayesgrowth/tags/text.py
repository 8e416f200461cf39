"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags import limits
from bayesgrowth.tags.cells import Log, Row, tidy
from bayesgrowth.tags.header import find_header

SEPARATORS = ",;\t| "
# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}


def decode(data: bytes, encoding: str | None, log: Log) -> str:
    try:
        text = data.decode(encoding) if encoding else _decode_by_guess(data, log)
    except LookupError:
        raise InputError(
            f"{option('encoding')} '{encoding}' is not known. Try utf-8, utf-16 or cp1252."
        ) from None
    except ValueError:
        raise InputError(
            f"The file is not valid {encoding or 'Unicode'} text. "
            f"Give its encoding with {option('encoding')}."
        ) from None
    if "\0" in text:
        raise InputError(
            f"Line {_line_of(text, chr(0))} holds a zero byte, so the file is damaged or is not "
            f"text. Save it as CSV or xlsx, or give its encoding with {option('encoding')}."
        )
    return text.lstrip("\ufeff")


def _decode_by_guess(data: bytes, log: Log) -> str:
    for marks, encoding in _MARKS.items():
        if data.startswith(marks):
            return data.decode(encoding)
    for encoding, zeros in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])):
        if zeros.count(0) > len(zeros) / 2:
            return data.decode(encoding)
    text = data.decode("utf-8", errors="replace")
    if not (damaged := text.count("\ufffd")):
        return text
    # Other encodings seldom make valid UTF-8 by chance.
    if len(text) - len(text.encode("ascii", "ignore")) > 3 * damaged:
        log.note(
            f"The file is UTF-8 with a damaged character on line {_line_of(text, chr(0xFFFD))}."
        )
        return text
    encoding = _code_page(data)
    log.note(
        f"The file was read as {encoding} text. If names look wrong, give {option('encoding')}."
    )
    return data.decode(encoding, errors="replace")


def _line_of(text: str, character: str) -> int:
    return 1 + len(re.findall(r"\r\n?|\n", text[: text.index(character)]))


def _code_page(data: bytes) -> str:
    # A few accents are too little for a detector to go on, and are nearly always Western.
    if re.search(rb"[\x80-\xff]{3}", data):
        from charset_normalizer import from_bytes

        if best := from_bytes(data).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def find_separator(text: str, chosen: Mapping[str, str]) -> str:
    """The separator that reveals the best header."""
    filled = (line for line in _lines(text) if line.strip(SEPARATORS + "\n"))
    top = list(islice(filled, limits.HEADER_ROWS))

    def merit(separator: str) -> tuple[int, ...]:
        # Line by line, so that a stray quote cannot hide the header.
        rows = [Row(0, [*map(tidy, next(_reader([line], separator)))]) for line in top]
        if not rows:
            return ()
        known, as_wide, *rest = find_header(rows, chosen).merit
        return known * (as_wide or separator != " "), as_wide, *rest  # names have spaces too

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
        limits.check_limit(len(line), limits.MAX_LINE_CHARACTERS, "characters in a line")
        yield line


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (" ".join(line.split()) + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
