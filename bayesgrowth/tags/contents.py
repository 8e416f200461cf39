"""What the cells of a column hold, and how two columns go together, whatever their names."""

from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayesgrowth.tags.cells import UNSAVED, Column, is_missing, plain, plain_texts
from bayesgrowth.tags.dates import ORDERS, SERIALS, date_readings
from bayesgrowth.tags.names import hints_at, may_be_a_size, states_a_time_unit
from bayesgrowth.tags.numerals import numerals

_MOST = 0.75  # of the filled cells, for a column to be of their kind
_SAMPLE = 50  # filled cells, which rule out most kinds at once


class Contents:
    """One column's cells as numbers, dates or labels. Each is worked out when first asked for."""

    def __init__(self, column: Column) -> None:
        self.column, self.name = column, column.name
        self._cells = pd.Index(list(column.cells.values()), dtype=object)
        self._sample = list(islice((x for x in self._cells if not is_missing(x)), _SAMPLE))

    @cached_property
    def labels(self) -> pd.Series:
        """The cells as plain text, and NaN where one is empty."""
        text = plain_texts(self._cells)
        return text.mask(text.map(is_missing)).reindex(self._cells).reset_index(drop=True)

    @cached_property
    def numbers(self) -> np.ndarray:
        """The cells as numbers. All are NaN, unless most cells are numbers."""
        found = numerals(self._cells)
        values = found["."].fillna(found[","]).reindex(self._cells).to_numpy()
        are_most = np.isfinite(values).sum() > _MOST * self.labels.count()
        return values if are_most else np.full(len(values), np.nan)

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most cells are whole dates. Serial numbers are only if the name hints so."""
        texts = [plain(cell) for cell in self._sample]
        are_numbers = all(x.replace(".", "", 1).isdigit() for x in texts)
        are_compact = all(len(x) == 8 and x.startswith(("19", "20")) for x in texts)
        if not texts or (are_numbers and not (are_compact or hints_at(self.name, "date"))):
            return False
        return bool(date_readings(self._sample).notna().any(axis=1).mean() > _MOST)

    @property
    def holds_dates_or_hours(self) -> bool:
        """Whether the cells are dates, or are such as 10:30 under the name Time."""
        return self.holds_dates or all(":" in plain(cell) for cell in self._sample)

    @cached_property
    def days(self) -> np.ndarray:
        """Each date's ordinal, with the shape (row, order of day and month)."""
        return date_readings(self._cells)[list(ORDERS)].reindex(self._cells).to_numpy()

    @property
    def values(self) -> np.ndarray:
        """Dates in their likeliest order, or else numbers."""
        if not self.holds_dates:
            return self.numbers
        return self.days[:, np.isfinite(self.days).sum(0).argmax()]

    @property
    def typical(self) -> float:
        """The median of `values`."""
        return float(pd.Series(self.values).dropna().median())

    @property
    def holds_words(self) -> bool:
        """Whether the first cells have no digit."""
        return not any(x == UNSAVED or any(map(str.isdigit, plain(x))) for x in self._sample)

    @property
    def holds_spans(self) -> bool:
        """Whether most cells are such as "40 days", as R's difftime is too."""
        return bool(numerals(self._sample)["suffix"].map(states_a_time_unit).mean() > _MOST)

    @property
    def holds_years(self) -> bool:
        """Whether all the numbers could be calendar years."""
        years = (self.numbers > 1900) & (self.numbers < 2100)
        return bool(years.any() and years.sum() == np.isfinite(self.numbers).sum())

    @property
    def is_positive(self) -> bool:
        """Whether most cells are numbers above zero."""
        return bool((self.numbers > 0).sum() > _MOST * self.labels.count())

    @cached_property
    def may_be_sizes(self) -> bool:
        """Whether these are not codes, counts, years or southern latitudes, by cells or by name."""
        if not (may_be_a_size(self.name) and self.is_positive):
            return False
        values = self.numbers[self.numbers > 0]
        is_serial = len(values) >= 20 and (np.diff(values) > 0).all()
        is_count = not (values % 1).any() and (values.min() == 1 or is_serial)
        is_date = self.holds_years or self.typical >= SERIALS[0]
        return not is_date and (hints_at(self.name, "size") or not is_count)

    @property
    def restarts(self) -> bool:
        """Whether it counts the rows from 1, again and again, as on each trip."""
        values = self.numbers
        goes_on, starts = np.diff(values) == 1, values[1:] == values[0]
        if len(values) < 4 or not (values[0] <= 1 and starts.any()):
            return False
        return bool(goes_on.mean() >= 0.5 and (goes_on | starts).mean() > 0.9)

    def may_be_among(self, other: Self) -> bool:
        """Whether most of these cells are among the other's too."""
        return bool(plain_texts(self._sample).isin(other.labels).mean() > _MOST)

    def precedes(self, other: Self) -> bool:
        """Whether these dates are before the other's, in some order of day and month."""
        both = np.isfinite(self.days + other.days).any(axis=1).sum()
        is_never_later = (self.days <= other.days).sum(0) >= 0.9 * both
        return bool((is_never_later & ((self.days < other.days).sum(0) > both / 2)).any())


class GrowthSigns(NamedTuple):
    """How far numbers look like the sizes of animals, before and after."""

    is_possible: bool  # more grew than shrank, and hardly any shrank much
    is_clear: bool  # and beyond chance they grew, and the larger stayed larger
    strength: float  # that correlation, times the excess of those that grew in standard errors

    @classmethod
    def of(cls, before: np.ndarray, after: np.ndarray) -> Self:
        """The signs in two arrays of sizes, where both are above zero."""
        both = (before > 0) & (after > 0)
        before, after = before[both], after[both]
        grew, shrank = (after > before).sum(), (after < before).sum()
        if grew <= 1.5 * shrank or (after < 0.8 * before).mean() > 0.1:
            return cls(False, False, 0)
        ratio, correlation = np.median(after / before), _rank_correlation(before, after)
        excess = (grew - shrank) / (grew + shrank)
        is_clear = (
            excess > max(0.4, 2 / np.sqrt(grew + shrank))
            and correlation > max(0.3, 1.9 / np.sqrt(max(len(before) - 1, 1)))
            and ratio < 2.5
            and 0.15 < np.log(after).std() / np.log(before).std() < 2
        )
        return cls(
            bool(ratio < 8), bool(is_clear), correlation * (grew - shrank) / np.sqrt(len(before))
        )


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Spearman's, and 0 where either is constant."""
    ranks = pd.DataFrame({"first": first, "second": second}).dropna().round(9).rank()
    return float(np.nan_to_num(ranks.corr().iloc[0, 1]))


def rises_with(increments: np.ndarray, times: np.ndarray) -> bool:
    """Whether increments rise with times, clearly and beyond chance."""
    count = np.isfinite(increments + times).sum()
    return bool(_rank_correlation(increments, times) > max(0.2, 2 / np.sqrt(max(count - 1, 1))))


def less_weights(columns: Iterable[Contents]) -> list[Contents]:
    """The columns that may be sizes, less any that goes as the cube of another."""
    sizes = {x: x.numbers for x in columns if x.may_be_sizes}
    logs = pd.DataFrame(
        {n: np.log(np.where(x > 0, x, np.nan)) for n, x in enumerate(sizes.values())}
    )
    if logs.shape[1] < 2:
        return list(sizes)
    correlation, spread = logs.corr(min_periods=5).to_numpy(), logs.std().to_numpy()
    power = np.divide.outer(spread, np.where(spread > 0, spread, np.nan))
    is_weight = ((correlation > 0.9) & (power > 2.5) & (power < 3.6)).any(axis=1)
    return [
        x
        for x, heavy in zip(sizes, is_weight, strict=True)
        if not heavy or hints_at(x.name, "size")
    ]
