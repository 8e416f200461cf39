"""The growth data in a GMACS data file, which has no column names.

They are the last block of the file but one: their type, their number, and then a row for each.
What comes before them changes between versions, so the block is found by its shape.
"""

import itertools
import re
from typing import NamedTuple

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.tags.cells import Row
from bayesgrowth.tags.notices import Log

_MOULTS = ["premoult", "sex", "moult_increment", "cv"]
_TAGS = ["sex", "recapture_class", "years_at_liberty", "matrix", "fleet", "recapture_year", "count"]
_NAMES = {len(_MOULTS): _MOULTS, 1 + len(_TAGS): ["release_class", *_TAGS]}
_SEXES = {"0": "", "1": "M", "2": "F"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_END = "9999"
_HEADER = 600  # numbers, among which are the size breaks


class GrowthData(NamedTuple):
    """The rows of growth data in a GMACS file, and the edges of its size classes."""

    rows: list[Row]  # the first names the columns
    edges: tuple[float, ...] | None


def growth_data(text: str, is_dat: bool, wants_moults: bool, log: Log) -> GrowthData | None:
    """The growth data in a whole GMACS file, or in a `.dat` file of only numbers. Or else None."""
    if not (is_dat or _END in text[-2000:]):
        return None
    numbered = [(n, x.partition("#")[0].split()) for n, x in enumerate(text.splitlines(), start=1)]
    lines = [(n, words) for n, words in numbered if words]
    if not lines or not all(map(_NUMBER.fullmatch, lines[0][1])):
        return None
    is_whole = len(lines[0][1]) <= 2 and [_END] in (words for _, words in lines[-5:])
    if not (is_whole or is_dat):
        return None
    blocks = _blocks(lines)
    if not blocks:
        if is_whole:
            raise InputError(
                "This looks like a GMACS data file, but it has no growth data: a number of rows, "
                "and then that many rows of 4 or 8 numbers. Check that number."
            )
        return None
    width = min(blocks) if wants_moults else max(blocks)
    block, names = blocks[width], _NAMES[width]
    kind = "single moults" if names == _MOULTS else "tags counted by size class"
    log.note(f"Lines {block[0][0]} to {block[-1][0]} were read as GMACS's {kind}.")
    for name in {"matrix", "fleet"}.intersection(names):
        if len({words[names.index(name)] for _, words in block}) > 1:
            log.warn(f"The tags are of more than one {name}, and are fitted as one unless grouped.")
    rows = [Row(n, [first, _SEXES[sex[0]], *rest]) for n, (first, sex, *rest) in block]
    first_line = min(each[0][0] for each in blocks.values())
    before = [word for n, words in lines if n < first_line for word in words]
    return GrowthData([Row(block[0][0] - 1, [*names]), *rows], _size_breaks(before[:_HEADER]))


def _blocks(lines: list[tuple[int, list[str]]]) -> dict[int, list[tuple[int, list[str]]]]:
    """By their width, the last run of rows that follows its own count or opens the file."""

    def width(line: tuple[int, list[str]]) -> int:
        words = line[1]
        is_row = len(words) in _NAMES and all(map(_NUMBER.fullmatch, words))
        return len(words) if is_row and re.fullmatch(r"[012](\.0*)?", words[1]) else 0

    # Catches and size compositions come before, in wider rows.
    first = max((n + 1 for n, (_, words) in enumerate(lines) if _is_wide(words)), default=0)
    found, above = {}, lines[first - 1][1] if first else []
    for columns, run in itertools.groupby(lines[first:], width):
        rows, stated = list(run), above[-1] if 1 <= len(above) <= 2 else ""
        if columns and (not above or stated == str(len(rows))):
            found[columns] = rows
        elif columns and len(rows) > 4 and stated.isdigit():
            raise InputError(
                f"The growth data from line {rows[0][0]} have {len(rows):,} good rows in a row, "
                f"but the file says {int(stated):,}. Mend that number, or the row after them."
            )
        above = rows[-1][1]
    return found


def _is_wide(words: list[str]) -> bool:
    return len(words) > max(_NAMES) and all(map(_NUMBER.fullmatch, words))


def _size_breaks(words: list[str]) -> tuple[float, ...] | None:
    """They follow 12 numbers, and each sex's number of classes. Older layouts give none."""
    numbers = [float(x) for x in itertools.takewhile(_NUMBER.fullmatch, words)]
    if len(numbers) < 12 or numbers[4] not in (1, 2):
        return None
    start, classes = 12 + int(numbers[4]), int(numbers[7])
    breaks = numbers[start : start + classes + 1]
    is_whole = len(breaks) == classes + 1 > 2 and max(numbers[12:start]) == classes
    return tuple(breaks) if is_whole and min(np.diff(breaks)) > 0 else None
