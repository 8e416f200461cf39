"""Find the row of column names among titles, comments and data."""

from collections import Counter
from collections.abc import Mapping
from itertools import chain, repeat
from typing import NamedTuple

from bayesgrowth.tags.cells import Row, as_text
from bayesgrowth.tags.limits import HEADER_ROWS
from bayesgrowth.tags.names import SIDE_ROLES, roles_of

ENOUGH_NAMES = 3  # two sizes and a time; or a tag, a date and a size


class Header(NamedTuple):
    position: int  # among the rows
    names: list[str]
    known: int  # how many of the names are recognised
    merit: tuple[int, ...]


def find_header(rows: list[Row], chosen: Mapping[str, str]) -> Header:
    """The first row that names enough known columns and is as wide as the rows below it."""
    top = rows[:HEADER_ROWS]
    headers = []
    for position, row in enumerate(top):
        names = [as_text(cell) for cell in row.cells] or [""]
        usual = usual_width(top[position + 1 :] or [row])
        is_comment = names[0].startswith("#")
        if names[0] == "#" and len(names) == usual + 1:  # as NumPy writes a header
            names = names[1:]
        if position and _repeats_a_role(names):
            grouped = _under_groups(names, top[position - 1])
            names = max(names, grouped, key=lambda each: count_known(each, chosen))
        known = count_known(names, chosen)
        as_wide = len(names) > 1 and usual - len(names) in (0, 1)  # R leaves out one name
        # More than enough is no better: a sentence about the columns is full of their names.
        merit = (min(known, ENOUGH_NAMES), as_wide, not is_comment, known > 0 or all(names[1:]))
        headers.append(Header(position, names, known, merit))
    return max(headers, key=lambda header: header.merit)


def usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def count_known(names: list[str], chosen: Mapping[str, str]) -> int:
    wanted = {part.casefold() for name in chosen.values() for part in (name, *name.split("+"))}
    distinct = {name.casefold(): name for name in names if name}
    return sum(
        key in wanted or (not name[0].isdigit() and bool(roles_of(name) - SIDE_ROLES))
        for key, name in distinct.items()
    )


def _repeats_a_role(names: list[str]) -> bool:
    return any(name and count > 1 and roles_of(name) for name, count in Counter(names).items())


def _under_groups(names: list[str], above: Row) -> list[str]:
    """Join "Release" and "Recapture", merged across a row, to the "Date" and "Length" below."""
    counts = Counter(names)
    group, joined = "", []
    for name, cell in zip(names, chain(above.cells, repeat("")), strict=False):
        group = as_text(cell) or group
        joined.append(f"{group} {name}".strip() if name and counts[name] > 1 else name)
    return joined
