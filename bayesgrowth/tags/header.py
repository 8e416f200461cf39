"""Find the row of column names among titles, comments and data."""

from collections import Counter
from collections.abc import Mapping
from itertools import accumulate, zip_longest
from typing import NamedTuple

from bayesgrowth.tags.cells import Row, as_text
from bayesgrowth.tags.limits import HEADER_ROWS
from bayesgrowth.tags.names import roles_of


class Header(NamedTuple):
    position: int  # among the rows
    names: list[str]
    known: int  # how many of the names are recognised
    merit: tuple[int, ...]


def find_header(rows: list[Row], chosen: Mapping[str, str]) -> Header:
    """The row with the most recognised names; of equals, the first that is as wide as the data."""
    top = rows[:HEADER_ROWS]
    usual = usual_width(top)
    headers = []
    for position, row in enumerate(top):
        names = [as_text(cell) for cell in row.cells] or [""]
        is_comment = names[0].startswith("#")
        if names[0] == "#" and len(names) == usual + 1:  # as NumPy writes a header
            names = names[1:]
        if position and _repeats_a_role(names):
            grouped = _under_groups(names, top[position - 1])
            names = max(names, grouped, key=lambda each: count_known(each, chosen))
        known = count_known(names, chosen)
        as_wide = len(names) == usual > 1
        merit = (known, as_wide, not is_comment, "" not in names[1:])
        headers.append(Header(position, names, known, merit))
    return max(headers, key=lambda header: header.merit)


def usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def count_known(names: list[str], chosen: Mapping[str, str]) -> int:
    wanted = {name.casefold() for name in chosen.values()}
    distinct = {name.casefold(): name for name in names if name}
    return sum(
        key in wanted or (not name[0].isdigit() and bool(roles_of(name)))
        for key, name in distinct.items()
    )


def _repeats_a_role(names: list[str]) -> bool:
    return any(name and count > 1 and roles_of(name) for name, count in Counter(names).items())


def _under_groups(names: list[str], above: Row) -> list[str]:
    """Join "Release" and "Recapture", merged across a row, to the "Date" and "Length" below."""
    cells = (as_text(cell) for cell, _ in zip_longest(above.cells, names, fillvalue=""))
    groups = accumulate(cells, lambda last, cell: cell or last)
    return [
        f"{group} {name}".strip() if names.count(name) > 1 and name else name
        for group, name in zip(groups, names, strict=False)
    ]
