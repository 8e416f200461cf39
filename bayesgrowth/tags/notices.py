"""What the user is told of a file: notices, and the rows that are not used."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import pandas as pd

from bayesgrowth.options import option
from bayesgrowth.tags.cells import (
    FileLine,
    Original,
    all_quoted,
    as_text,
    column_option,
    distinct,
    on_lines,
    quoted,
)

WARNING = "Warning: "  # opens a notice that is one

# Reasons to set a row aside.
LATER = "it is a later recapture of its animal"
ALONE = "no other usable capture has this tag"
NEVER_RECAPTURED = "it was never recaptured"

_PARTICULARS = re.compile(r"'.*'|-?\b\d[\d.e+-]*")  # of one row, within its reason
_MOST_REASONS = 6


@dataclass
class Log:
    """What the user must be told: the rows not used, and anything else of note."""

    reasons: dict[FileLine, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def set_aside(self, line: FileLine, reason: str) -> None:
        """Leave a row out. It keeps the first reason that it was given."""
        self.reasons.setdefault(line, reason)

    def note(self, sentence: str) -> None:
        """Tell the user something, once."""
        if sentence not in self.notices:
            self.notices.append(sentence)

    def warn(self, sentence: str) -> None:
        """Tell of what may well make the results wrong. A fit repeats it among its checks."""
        self.note(WARNING + sentence)


def warnings_in(notices: Iterable[str]) -> list[str]:
    """Those of the notices that are warnings, less the word that marks them so."""
    return [each.removeprefix(WARNING) for each in notices if each.startswith(WARNING)]


class SetAside(NamedTuple):
    """A row that is not used, and why."""

    line: int
    reason: str

    @classmethod
    def of(cls, source: str, line: int, reason: str) -> Self:
        """A row of the table `source`, which opens the reason where tables were joined."""
        return cls(line, _opening(source) + reason)

    @property
    def is_routine(self) -> bool:
        """Whether there is nothing wrong with the row."""
        return self.reason.endswith((LATER, NEVER_RECAPTURED))


def _opening(source: str) -> str:
    return source and f"in {source}, "


def kind_of(reason: str) -> str:
    """A reason less its cells and numbers, so that like reasons are equal."""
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
            differ = any(row.reason != first.reason for row in rows)
            example = f"as on line {first.line}, " if differ else ""
            told.append(f"{len(rows):,} rows ({lines}): {example}{first.reason}")
    if rest := ranked[_MOST_REASONS:]:
        told.append(f"{sum(map(len, rest)):,} more, for other reasons")
    return told


def unused_rows(set_aside: Iterable[SetAside], originals: Sequence[Original]) -> pd.DataFrame:
    """Each row's `line`, `reason` and cells, after its `source` if tables were joined."""
    own = ["source", "line", "reason"] if len(originals) > 1 else ["line", "reason"]
    records = []
    for line, reason in set_aside:
        found = (each for each in originals if reason.startswith(_opening(each.source)))
        source, names, rows, _ = next(found, Original("", [], {}))
        cells = [as_text(cell) for cell in rows.get(line, [])]
        padded = names + [""] * (len(cells) - len(names))
        headings = distinct([x or f"column {n}" for n, x in enumerate(padded, 1)], taken=own)
        where = {"source": source, "line": line, "reason": reason.removeprefix(_opening(source))}
        records.append({key: where[key] for key in own} | dict(zip(headings, cells, strict=False)))
    return pd.DataFrame(records, columns=None if records else own).fillna("")


# Notices that a later step takes back or passes over. Fits save them as plain text, so each is
# known by a phrase, which must not change. The rest may spell its options in any interface's way.

_NO_UNIT = "The times have no stated unit."
_ONLY_FIRST = "Only each animal's first recapture is used"
_SET_ASIDE = " set aside."
_HARDLY_POSSIBLE = "is hardly possible"


def no_time_unit() -> str:
    """The notice that nothing states the unit of the times."""
    return f"{_NO_UNIT} Give it with {option('time_unit')}."


def is_no_time_unit(notice: str) -> bool:
    """Whether `no_time_unit` wrote this notice."""
    return notice.startswith(_NO_UNIT)


def only_first(later: int, *, is_chosen: bool) -> str:
    """The notice that so many `later` recaptures are left out, by the user's choice or not."""
    if is_chosen:
        return f"{_ONLY_FIRST}. {option('recaptures', 'all')} would add {later} more."
    return f"{_ONLY_FIRST} by a named estimator. The default fit adds {later} more."


def is_only_first(notice: str) -> bool:
    """Whether `only_first` wrote this notice."""
    return notice.startswith(_ONLY_FIRST)


def count_set_aside(count: int, among: str) -> str:
    """The notice of how many were set aside `among`, say, "40 rows"."""
    return f"{count:,} of {among} {'was' if count == 1 else 'were'}{_SET_ASIDE}"


def is_count_set_aside(notice: str) -> bool:
    """Whether `count_set_aside` wrote this notice."""
    return notice.endswith(_SET_ASIDE)


def impossible_growth(lines: Iterable[FileLine], before: float, after: float, cause: str) -> str:
    """The warning of single records whose growth is hard to believe, with the sizes of one."""
    return (
        f"The growth on {on_lines(lines)} {_HARDLY_POSSIBLE}, such as {before:g} to {after:g}. "
        f"Most likely {cause}. No row is set aside for this."
    )


def is_impossible_growth(notice: str) -> bool:
    """Whether `impossible_growth` wrote this notice."""
    return _HARDLY_POSSIBLE in notice


def several_species(column: str, species: list[str]) -> str:
    """The warning that a column names more than one species."""
    count = "two" if len(species) == 2 else len(species)
    return (
        f"Column {quoted(column)} has {count} values ({all_quoted(species, 3)}), and one "
        f"curve seldom suits several species. {_fit_apart(column)}"
    )


def is_answered_by_groups(notice: str, columns: Iterable[str]) -> bool:
    """Whether `several_species` wrote this notice of one of the columns that a fit groups by."""
    return any(notice.endswith(_fit_apart(column)) for column in columns)


def _fit_apart(column: str) -> str:
    return f"Fit them apart, with {option('by', column)}."


def may_count_animals(column: str, total: str) -> str:
    """The warning that a column may count animals, in which case the rows hold this `total`."""
    return (
        f"{_if_it_counts(column)}, the {total}: give {column_option('count', column)}. "
        f"If not, give {column_option('count', '')} to say so."
    )


def is_may_count_animals(notice: str, column: str) -> bool:
    """Whether `may_count_animals` wrote this notice of this column."""
    return notice.startswith(WARNING + _if_it_counts(column))


def _if_it_counts(column: str) -> str:
    return f"If {quoted(column)} counts animals"
