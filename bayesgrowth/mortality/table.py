"""A table of releases and recoveries, read and checked cell by cell."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError, listed, unknown
from bayesgrowth.provenance import DataFile
from bayesgrowth.tags.cells import Cell, Row, as_text, is_missing, plain, quoted
from bayesgrowth.tags.sources import only_table

CLASSES = ("legal", "sublegal")
MAX_YEARS = 60
_NAMES = ("release_year", "size_class", "released")
_BLANK_IN_FISHMETHODS = ("-1", "-1.0")
_YEAR = re.compile(r"(?:x|y|year_?)?(\d{1,4})")  # R puts an X before a name that is a number


@dataclass(frozen=True, eq=False)
class Recoveries:
    """Releases and recoveries by cohort, which is one size class released in one year."""

    source: str
    years: np.ndarray  # of recovery, with none missing
    release_year: np.ndarray  # (cohort,), as are the next two
    sublegal: np.ndarray
    released: np.ndarray
    recovered: np.ndarray  # (cohort, year)
    file: DataFile | None = None

    @property
    def start(self) -> np.ndarray:
        """The position of each cohort's release among the years."""
        return self.release_year - self.years[0]

    @property
    def possible(self) -> np.ndarray:
        """(cohort, year): whether any of the cohort can be recovered in the year."""
        return self.years >= (self.release_year + self.sublegal)[:, None]

    @property
    def outcomes(self) -> np.ndarray:
        """(cohort, year + 1): the recoveries, and then those never recovered."""
        return np.column_stack([self.recovered, self.released - self.recovered.sum(1)])

    @property
    def size_class(self) -> np.ndarray:
        """Each cohort's class: "legal" or "sublegal"."""
        return np.array(CLASSES, dtype=object)[self.sublegal.astype(int)]


def read_recoveries(source: str | Path | pd.DataFrame) -> Recoveries:
    """Read a file or a DataFrame, or refuse it with each wrong cell's line and column."""
    if isinstance(source, pd.DataFrame):
        name, rows = "the table", only_table(source).rows
    else:
        name, rows = Path(source).name, only_table(Path(source)).rows
    rows = [row for row in rows if not as_text(row.cells[0]).startswith("#")]
    if len(rows) < 2:
        raise InputError(f"There are no releases in {name}.")
    columns = _columns(rows[0])
    years = _years(columns)
    problems: list[str] = []
    cohorts: dict[tuple[int, bool], list[int]] = {}
    for row in rows[1:]:
        try:
            if any(cell != "" for cell in row.cells[len(columns) :]):
                raise InputError("it has more cells than the header.")
            cells = dict(zip(columns, [*row.cells, *[""] * len(columns)], strict=False))
            key, counts, wrong = _cohort(cells, years)
            if key in cohorts:
                raise InputError(f"the {CLASSES[key[1]]} releases of {key[0]} are listed twice.")
            cohorts[key] = counts
            problems += [f"Line {row.line}, {problem}" for problem in wrong]
        except InputError as error:
            problems.append(f"Line {row.line}: {error}")
    if problems:
        more = f" There are {len(problems) - 10} more." if len(problems) > 10 else ""
        raise InputError(f"Cannot use {name}. {' '.join(problems[:10])}{more}")

    table = np.array([[*key, *counts] for key, counts in sorted(cohorts.items())])
    if not table[:, 3:].any():
        raise InputError(f"There are no recoveries in {name}, so nothing can be estimated.")
    table = table[table[:, 2] > 0]
    first = table[0, 0] - years[0]  # earlier years say nothing
    return Recoveries(
        name, np.array(years[first:]), table[:, 0], table[:, 1] == 1, table[:, 2],
        table[:, 3 + first :], DataFile.of(source, "recoveries"),
    )  # fmt: skip


def _columns(header: Row) -> list[str | int | None]:
    """Each column's name or recovery year, or None for the row numbers that R and pandas add."""
    columns: list[str | int | None] = []
    cells = list(header.cells)
    while cells[-1] == "":
        cells.pop()
    for position, cell in enumerate(cells):
        name = re.sub(r"[ .-]", "_", plain(cell))
        year = _YEAR.fullmatch(name)
        if year:
            columns.append(int(year[1]))
        elif name in _NAMES:
            columns.append(name)
        elif position == 0 and name in ("", "unnamed:_0"):
            columns.append(None)
        else:
            error = unknown("column", as_text(cell)[:60], _NAMES)
            raise InputError(f"{error} Every other column must be named by a recovery year.")
        if columns[-1] in columns[:-1]:
            raise InputError(f"The column {quoted(cell)} appears twice.")
    for name in ("release_year", "released"):
        if name not in columns:
            raise InputError(f"A table of recoveries needs the column {name}.")
    return columns


def _years(columns: list[str | int | None]) -> list[int]:
    years = sorted(name for name in columns if isinstance(name, int))
    if not 1 <= len(years) <= MAX_YEARS:
        raise InputError(f"There must be 1 to {MAX_YEARS} columns named by a recovery year.")
    gaps = sorted(set(range(years[0], years[-1])) - set(years))
    if gaps:
        raise InputError(f"There is no column for the recoveries of {listed(gaps, 5)}.")
    return years


def _cohort(
    cells: dict[str | int | None, Cell], years: list[int]
) -> tuple[tuple[int, bool], list[int], list[str]]:
    """Its year and whether it is sublegal; releases and recoveries; what is wrong with them."""
    release, released = _count(cells["release_year"]), _count(cells["released"])
    if release is None or released is None:
        name = "release_year" if release is None else "released"
        raise InputError(f"{name} is {quoted(cells[name])}, not a whole number in plain digits.")
    if release not in years:
        raise InputError(f"there is no column for {release}, the year of release.")
    size_class = plain(cells.get("size_class", "legal")).replace("-", "")
    if size_class not in CLASSES:
        raise unknown("size_class", as_text(cells["size_class"])[:60], CLASSES)
    sublegal, counts, wrong = size_class == "sublegal", [released], []
    for year in years:
        cell, count, reason = cells[year], _count(cells[year]), None
        is_early, so_far = year < release + sublegal, sum(counts[1:])
        if is_early and (is_missing(cell) or plain(cell) in _BLANK_IN_FISHMETHODS):
            count = 0
        elif is_missing(cell):
            reason = "it is blank. Write 0 if there were none"
        elif count is None:
            reason = f"{quoted(cell)} is not a count in plain digits"
        elif count and year < release:
            reason = f"{count} recovered before their release in {release}"
        elif count and year == release and sublegal:
            reason = f"{count} sublegal recovered in the year of release, when none is yet fished"
        elif so_far <= released < so_far + count:
            reason = f"the recoveries reach {so_far + count}, more than the {released} released"
        if reason:
            wrong.append(f"column {year}: {reason}.")
        counts.append(count or 0)
    return (release, sublegal), counts, wrong


def _count(cell: Cell) -> int | None:
    """1.000 could be one or a thousand, so it is neither."""
    digits = re.fullmatch(r"(\d{1,9})(\.0)?", plain(cell))
    return int(digits[1]) if digits else None
