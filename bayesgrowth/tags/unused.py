"""The rows that are not used: told briefly, and listed in full."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple, Self

import pandas as pd

from bayesgrowth.tags.cells import EPOCH, Cell, as_text, distinct, on_lines

LATER = "it is a later recapture of its animal"
ONLY_FIRST = "Only each animal's first recapture is used"
ALONE = "no other usable capture has this tag"
NEVER_RECAPTURED = "it was never recaptured"
_PARTICULARS = re.compile(r"'.*'|-?\b\d[\d.e+-]*")  # of one row, within its reason
_MOST_REASONS = 6


class SetAside(NamedTuple):
    """A row that is not used, and why."""

    line: int
    reason: str

    @classmethod
    def of(cls, source: str, line: int, reason: str) -> Self:
        """Where files or sheets were joined, the reason opens with the row's `source`."""
        return cls(line, _opening(source) + reason)

    @property
    def is_routine(self) -> bool:
        """Whether there is nothing wrong with the row."""
        return self.reason.endswith((LATER, NEVER_RECAPTURED))


class Original(NamedTuple):
    """A table as it was read."""

    source: str  # "" unless several were joined
    names: list[str]
    rows: dict[int, list[Cell]]  # by line
    epoch: date = EPOCH  # of any serial numbers that are dates


def _opening(source: str) -> str:
    return source and f"in {source}, "


def kind_of(reason: str) -> str:
    return _PARTICULARS.sub("", reason)


def by_reason(set_aside: Iterable[SetAside]) -> list[str]:
    """A line for each of the commonest kinds of reason, with its count and its first few rows."""
    kinds: dict[str, list[SetAside]] = {}
    for row in set_aside:
        kinds.setdefault(kind_of(row.reason), []).append(row)
    ranked = sorted(kinds.values(), key=len, reverse=True)
    told = []
    for rows in ranked[:_MOST_REASONS]:
        first, lines = rows[0], on_lines(row.line for row in rows)
        if len(rows) == 1:
            told.append(f"{lines}: {first.reason}")
        else:
            example = f"as on line {first.line}, " * any(x.reason != first.reason for x in rows)
            told.append(f"{len(rows):,} rows ({lines}): {example}{first.reason}")
    if rest := ranked[_MOST_REASONS:]:
        told.append(f"{sum(map(len, rest)):,} more, for other reasons")
    return told


def unused_rows(set_aside: Iterable[SetAside], originals: Sequence[Original]) -> pd.DataFrame:
    own = ["source"] * (len(originals) > 1) + ["line", "reason"]
    records = []
    for line, reason in set_aside:
        found = (each for each in originals if reason.startswith(_opening(each.source)))
        source, names, rows, _ = next(found, Original("", [], {}))
        cells = [as_text(cell) for cell in rows.get(line, [])]
        padded = names + [""] * (len(cells) - len(names))
        headings = distinct([x or f"column {n}" for n, x in enumerate(padded, 1)], taken=own)
        where = [source, line, reason.removeprefix(_opening(source))][-len(own) :]
        records.append(dict(zip(own + headings, where + cells, strict=False)))
    return pd.DataFrame(records, columns=None if records else own).fillna("")
