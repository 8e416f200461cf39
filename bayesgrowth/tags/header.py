"""Find the row of column names among titles, comments and data."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import chain, repeat
from typing import NamedTuple

from bayesgrowth.tags.cells import Row, as_text, is_missing
from bayesgrowth.tags.limits import HEADER_ROWS
from bayesgrowth.tags.names import SIDE_ROLES, roles_of

ENOUGH_NAMES = 3  # two sizes and a time; or a tag, a date and a size
_NUMBER = re.compile(r"[-+]?\d[\d.,:/-]*")  # or date
_YEAR = re.compile(r"(19|20)\d\d")


class Header(NamedTuple):
    position: int  # among the rows
    names: list[str]
    is_known: bool  # enough of its names are
    is_over_numbers: bool  # it has three names or more, and a row below has two numbers
    merit: tuple[int, ...]


def find_header(rows: list[Row], chosen: Mapping[str, str]) -> Header:
    """The first row that names enough known columns and is as wide as the rows below it.

    Failing that it is the fullest row of words, or of words and years.
    """
    top = rows[:HEADER_ROWS]
    has_numbers = any(sum(map(is_number, map(as_text, x.cells))) >= 2 for x in top[1:])
    headers = []
    for position, row in enumerate(top):
        names = [as_text(cell) for cell in row.cells] or [""]
        usual = usual_width(top[position + 1 :] or [row])
        is_comment = names[0].startswith("#")
        if names[0] == "#" and len(names) == usual + 1:  # as NumPy writes a header
            names = names[1:]
        if position and _is_under_groups(names, top[position - 1]):
            grouped = _under_groups(names, top[position - 1])
            are_years = any(_YEAR.match(name) for name in grouped)
            if are_years or count_known(grouped, chosen) >= count_known(names, chosen):
                names = grouped
        # More than enough is no better: a sentence about the columns is full of their names.
        is_known = count_known(names, chosen) >= ENOUGH_NAMES
        as_wide = len(names) > 1 and usual - len(names) in (0, 1)  # R leaves out one name
        filled = [name for name in names if not is_missing(name)]
        is_words = len(filled) > 1 and all(map(_is_a_name, filled))
        is_full = len(filled) > usual / 2
        words = len(filled) if is_words and not is_known else 0
        merit = (is_known, as_wide, is_known or is_full, words, not is_comment)
        headers.append(Header(position, names, is_known, has_numbers and len(filled) > 2, merit))
    return max(headers, key=lambda header: header.merit)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def count_known(names: list[str], chosen: Mapping[str, str]) -> int:
    wanted = {part.casefold() for name in chosen.values() for part in (name, *name.split("+"))}
    distinct = {name.casefold(): name for name in names if name}
    return sum(
        key in wanted or (not name[0].isdigit() and bool(roles_of(name) - SIDE_ROLES))
        for key, name in distinct.items()
    )


def _is_under_groups(names: list[str], above: Row) -> bool:
    """Names repeat, below a row that has words over them and no numbers."""
    groups = [as_text(cell) for cell in above.cells if cell != ""]
    words = [name for name in names if not is_missing(name)]
    return len({*words}) < len(words) and len(groups) > 1 and all(map(_is_a_name, groups + words))


def _is_a_name(text: str) -> bool:
    return not is_number(text) or _YEAR.fullmatch(text) is not None


def _under_groups(names: list[str], above: Row) -> list[str]:
    """Join "Release" and "Recapture", merged across a row, to the "Date" and "Length" below."""
    counts = Counter(names)
    group, joined = "", []
    for name, cell in zip(names, chain(above.cells, repeat("")), strict=False):
        group = as_text(cell) or group
        joined.append(
            f"{group} {name}".strip() if name and counts[name] > 1 else name or as_text(cell)
        )
    return joined
