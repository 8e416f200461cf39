"""Checked tag-recapture data: what every estimator is given."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.provenance import DataFile
from bayesgrowth.tags.cells import Original
from bayesgrowth.tags.notices import SetAside, is_no_time_unit, unused_rows, warnings_in
from bayesgrowth.units import DAYS, converted, describe_span

MEASURED = ("release_size", "recapture_size", "time_at_liberty")
FEW_ANIMALS = 30
MOST_IN_A_DAY = 0.03  # growth in logs: a doubling in three weeks
_LONGEST_MEDIAN = 30  # years
_ENOUGH = 10  # animals, to show that growth is too fast


def _no_recaptures() -> pd.DataFrame:
    empty = pd.DataFrame(columns=[*MEASURED, "tag"], index=pd.Index([], dtype=int, name="line"))
    return empty.astype(dict.fromkeys(MEASURED, float) | {"tag": str})


class Origin(NamedTuple):
    """How tags were read."""

    files: tuple[DataFile, ...] = (DataFile("tags.csv"),)
    options: Mapping[str, Any] = {}  # those of `read_tags` that were given
    rows: int | None = None  # a hash of the table that this gave

    def gave(self, table: pd.DataFrame) -> bool:
        """Whether `table` is still the one that was read."""
        return self.rows == hash_of(table)


def hash_of(table: pd.DataFrame) -> int:
    """A checksum of a table's lines, cells and column names."""
    rows = pd.util.hash_pandas_object(table, categorize=False).to_numpy()
    return zlib.crc32(rows.tobytes() + ascii([*table.columns]).encode())


@dataclass(frozen=True, eq=False, repr=False)
class Tags:
    """Tagged animals, with a record of how their file was read. Made by `read_tags`.

    `table` has one row for each recapture, indexed by its `line` in the file. Its first columns
    are `release_size`, `recapture_size` and `time_at_liberty`, as finite floats. All others are
    text: `release_date` and `recapture_date` (ISO), `tag` and `sex` where the file has them, then
    the file's other columns. Where files or sheets were joined, `source` names the recapture's.
    In a file of single moults with no times, `time_at_liberty` is NaN, and in a fit of one it
    is one step.

    Where the file gives numbers in place of dates (`T1`, `T2`), they are in `release_time` and
    `recapture_time`, in the file's own unit. Text that is missing is "".

    `later` holds the later recaptures that were left out of `table`, each measured from the
    animal's first release: the same three floats, and `tag`.

    In a fit of `auto` the rows may be `successive`: each runs from one capture to the next.
    """

    table: pd.DataFrame
    time_unit: str | None = None
    size_unit: str | None = None
    source: str = "table"
    columns: dict[str, str] = field(default_factory=dict)  # role -> the file's name for it
    set_aside: tuple[SetAside, ...] = ()
    notices: tuple[str, ...] = ()
    later: pd.DataFrame = field(default_factory=_no_recaptures)
    originals: tuple[Original, ...] = ()  # a saved fit does not keep these
    edges: tuple[float, ...] | None = None  # the file's own classes: nor these
    of_moults: bool = False  # each row is one moult, and its time only stands for that
    successive: bool = False
    origin: Origin = field(default_factory=Origin)

    @property
    def warnings(self) -> list[str]:
        """Those of the notices that may well make a fit wrong."""
        return warnings_in(self.notices)

    def unused_rows(self) -> pd.DataFrame:
        """Each row that was set aside: its `line`, its `reason`, and its cells as read."""
        return unused_rows(self.set_aside, self.originals)

    @property
    def release_size(self) -> np.ndarray:
        """Each row's size at release, in `size_unit`."""
        return self.table["release_size"].to_numpy()

    @property
    def recapture_size(self) -> np.ndarray:
        """Each row's size at recapture, in `size_unit`."""
        return self.table["recapture_size"].to_numpy()

    @property
    def time_at_liberty(self) -> np.ndarray:
        """Each row's time from release to recapture, in `time_unit`."""
        return self.table["time_at_liberty"].to_numpy()

    @property
    def has_times(self) -> bool:
        """Whether the rows have times at liberty, as single moults do not."""
        return not (self.of_moults or np.isnan(self.time_at_liberty).any())

    @property
    def increment(self) -> np.ndarray:
        """Each row's growth, in `size_unit`."""
        return self.recapture_size - self.release_size

    def _time_quantile(self, share: float) -> float:
        """Of the animals that had any time at liberty."""
        times = self.time_at_liberty[self.time_at_liberty > 0]
        return float(np.quantile(times, share)) if len(times) else 1.0

    @property
    def typical_time(self) -> float:
        """The median time at liberty, of the animals that had any."""
        return self._time_quantile(0.5)

    @property
    def shortest_informed(self) -> float:
        """The shortest step that these tags can support."""
        return self._time_quantile(0.05) / 6

    @property
    def longest_informed(self) -> float:
        """The longest step that these tags can support."""
        return 1.25 * self._time_quantile(0.9)

    @property
    def rounding(self) -> float:
        """The step to which nearly all sizes were rounded, or 0 if it is too fine to matter."""
        sizes = np.concatenate([self.release_size, self.recapture_size])
        power = 10.0 ** np.floor(np.log10(np.median(sizes)))
        for step in power * np.array([0.5, 0.1, 0.05, 0.01, 0.005, 0.001]):
            is_whole = np.isclose(sizes / step, np.round(sizes / step), rtol=0, atol=1e-6)
            if is_whole.mean() >= 0.9 and len(np.unique(sizes)) >= 8:
                return float(step) * self._class_width(step)
        return 0

    def _class_width(self, step: float) -> int:
        """In steps. Sizes such as 52.5 and 57.5 are the middles of classes, as increments show."""
        steps = np.round(self.increment / step)
        steps = steps[steps != 0]
        for width in (50, 20, 10, 5, 4, 2):
            if len(steps) >= FEW_ANIMALS and np.ptp(steps) and (steps % width == 0).mean() >= 0.9:
                return width
        return 1

    @cached_property
    def tag_index(self) -> np.ndarray:
        """Each row's tag, numbered from 0. A row with no tag is an animal of its own."""
        tags = self.table.get("tag", [""] * len(self))
        return pd.factorize(pd.Series([tag or row for row, tag in enumerate(tags)]))[0]

    @property
    def animal_index(self) -> np.ndarray:
        """Each row's animal, as a likelihood has them: `successive` rows each stand alone."""
        return np.arange(len(self)) if self.successive else self.tag_index

    @property
    def animal_count(self) -> int:
        """The number of animals in `animal_index`."""
        return int(self.animal_index.max(initial=-1)) + 1

    def unit_of(self, kind: str | None) -> str:
        """A quantity's unit, in words.

        Args:
            kind: "size", "time" or "rate". Any other kind has no unit, and gives "".
        """
        time = self.time_unit or "time unit"
        units = {"size": self.size_unit or "", "time": f"{time}s", "rate": f"per {time}"}
        return units.get(kind or "", "")

    def rows(self, which: np.ndarray) -> Self:
        """Some of the rows.

        Args:
            which: Their positions, or a boolean mask.
        """
        return replace(self, table=self.table.iloc[which])

    def without(self, which: np.ndarray, reason: str) -> Self:
        """The same data with some rows set aside.

        Args:
            which: A boolean mask of the rows to set aside.
            reason: Why, as `set_aside` will give it for each.
        """
        rows = self.table[which]
        sources = rows["source"] if len(self.originals) > 1 else [""] * len(rows)
        added = (SetAside.of(x, int(n), reason) for x, n in zip(sources, rows.index, strict=True))
        return replace(self.rows(~which), set_aside=tuple(sorted((*self.set_aside, *added))))

    def measured_as(self, table: pd.DataFrame) -> Self:
        """The same rows with other sizes and times.

        Args:
            table: `release_size`, `recapture_size` and `time_at_liberty`, in the rows' order.
        """
        return replace(self, table=self.table.assign(**{x: table[x].to_numpy() for x in MEASURED}))

    def in_unit(self, unit: str) -> Self:
        """The same animals with times in `unit`. Times that had no unit are taken to be in it.

        Args:
            unit: "day", "week", "month" or "year".
        """
        factor = DAYS[self.time_unit] / DAYS[unit] if self.has_times and self.time_unit else 1.0
        table = self.table.assign(time_at_liberty=self.time_at_liberty * factor)
        if self.time_unit is None and self.has_times:
            refuse_impossible_times(table, unit, is_stated=False)
        later = self.later.assign(time_at_liberty=self.later["time_at_liberty"] * factor)
        notices = tuple(x for x in self.notices if not is_no_time_unit(x))
        return replace(self, table=table, later=later, time_unit=unit, notices=notices)

    def in_size_unit(self, unit: str) -> Self:
        """The same animals with sizes in `unit`. Sizes that had no unit are taken to be in it.

        Args:
            unit: "mm", "cm", "m" or "in".
        """

        def resized(frame: pd.DataFrame) -> pd.DataFrame:
            sizes = frame[["release_size", "recapture_size"]]
            return frame.assign(**sizes.map(converted, unit=self.size_unit, wanted=unit))

        edges = self.edges and tuple(converted(x, self.size_unit, unit) for x in self.edges)
        table, later = resized(self.table), resized(self.later)
        return replace(self, table=table, later=later, size_unit=unit, edges=edges)

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"<Tags: {len(self)} recaptures from {self.source}, {len(self.set_aside)} set aside>"


def refuse_impossible_times(table: pd.DataFrame, unit: str | None, *, is_stated: bool) -> None:
    """Refuse times at liberty that cannot be in `unit`.

    `is_stated` says that the file gives the unit, so that very fast growth is believed.
    """
    timed = table[table["time_at_liberty"] > 0]
    if unit not in DAYS or timed.empty:
        return
    times = timed["time_at_liberty"]
    days, span = times * DAYS[unit], describe_span(times.min(), times.max(), unit)
    if days.median() > _LONGEST_MEDIAN * DAYS["year"]:
        mend = "the unit in that column's name" if is_stated else option("time_unit")
        raise InputError(
            f"The animals would have been at liberty for {span}, which no tagging programme has "
            f"seen. The times are likely in a shorter unit, such as days. Check {mend}."
        )
    daily = (np.log(timed["recapture_size"] / timed["release_size"]) / days).median()
    if daily > MOST_IN_A_DAY and len(timed) >= _ENOUGH and not is_stated:
        raise InputError(
            f"At liberty for {span}, the animals would have grown by {np.expm1(daily):.0%} a day. "
            f"The times are likely in a longer unit, such as years. Check {option('time_unit')}. "
            f"If it is right, put it in the column's name, as in 'dt ({unit}s)'."
        )
