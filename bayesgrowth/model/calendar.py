"""The years in which animals were at liberty, and what a dated series was in each part of them."""

from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from bayesgrowth.errors import InputError, listed
from bayesgrowth.model.seasons import release_years, year_in
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.tags.date_names import year_columns
from bayesgrowth.tags.series import Series

MAX_YEARS = 150
_PARTS = 120  # of a year, within each of which a series is taken as level
_SLACK = 2 / 365  # in years: dates are only to the day


class Calendar(BaseModel):
    """Years with no animal at liberty are left out, and the rest laid end to end."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    years: tuple[int, ...]
    parts: int = 1  # of each year
    series: dict[str, tuple[float, ...]] = {}  # in each part of each year

    @classmethod
    def of(cls, tags: Tags, series: Mapping[str, Series]) -> Self:
        released, recaptured = at_liberty(tags)
        every = np.arange(int(released.min()), int(recaptured.max()) + 1)
        if len(every) > MAX_YEARS:
            raise InputError(f"The tags run from {every[0]} to {every[-1]}. Check their dates.")
        years = every[_overlap(released, recaptured, every).max(0) > _SLACK]
        for name, each in series.items():
            _refuse_uncovered(name, each, tags)
        is_annual = not any((np.append(x.starts, x.ends) % 1).any() for x in series.values())
        parts = 1 if is_annual else _PARTS
        lower = years[:, None] + np.arange(parts) / parts
        means = {name: _means(each, lower, lower + 1 / parts) for name, each in series.items()}
        for name, values in means.items():
            if np.ptp(values) <= 1e-9 * max(values):
                raise InputError(f"The series {name} is the same throughout the animals' years.")
        return cls(years=tuple(years.tolist()), parts=parts, series=means)

    @property
    def borders(self) -> np.ndarray:
        """Of the parts, as `places` counts."""
        return np.arange(len(self.years) * self.parts + 1) / self.parts

    def places(self, tags: Tags) -> np.ndarray:
        """Of each release, in years from the start of the first."""
        year, fraction = np.divmod(at_liberty(tags)[0], 1)
        return np.searchsorted(self.years, year) + fraction * np.isin(year, self.years)

    def exposure(self, tags: Tags) -> np.ndarray:
        """(row, year): the share of its time at liberty."""
        overlap = _overlap(*at_liberty(tags), np.array(self.years))
        return overlap / np.maximum(overlap.sum(1, keepdims=True), 1e-12)

    def standardised(self, name: str, value: float | None = None) -> np.ndarray:
        """In each part: the series, or else this one value."""
        values = np.array(self.series[name])
        return ((values if value is None else value + 0 * values) - values.mean()) / values.std()


def at_liberty(tags: Tags) -> tuple[np.ndarray, np.ndarray]:
    """Decimal years of release and of recapture.

    Where only the years are known, an animal is put midway between its earliest and latest start.
    """
    time, known = tags.time_at_liberty / year_in(tags.time_unit, "Years and series"), {}
    if {"release_date", "release_time"} & {*tags.table}:
        released = release_years(tags, "Years and series")
        if "release_date" in tags.table or (released % 1).any():
            return released, released + time
        known["release"] = released
    for stage, name in year_columns(tags.table).items():
        known[stage] = years = pd.to_numeric(tags.table[name], errors="coerce").to_numpy(float)
        lines = tags.table.index[~((years > 1800) & (years < 2200) & (years % 1 == 0))]
        if len(lines):
            raise InputError(
                f"{name} must be a year such as 1998, and is not on line {listed(lines)}."
            )
    if not known:
        raise InputError(
            f"Years and series need dates, or else the columns release_year and recapture_year. "
            f"{tags.source} has neither."
        )
    starts = np.array([x - time if stage == "recapture" else x for stage, x in known.items()])
    lines = tags.table.index[np.ptp(starts, axis=0) > 1.1]
    if len(lines):
        raise InputError(
            f"On line {listed(lines)}, the time at liberty does not fit the years of release and "
            f"recapture. Check them, and {option('time_unit')}."
        )
    released = starts.mean(0) + 0.5
    return released, released + time


def _overlap(released: np.ndarray, recaptured: np.ndarray, years: np.ndarray) -> np.ndarray:
    return (recaptured[:, None] - years).clip(0, 1) - (released[:, None] - years).clip(0, 1)


def _refuse_uncovered(name: str, series: Series, tags: Tags) -> None:
    released, recaptured = at_liberty(tags)
    lacking = recaptured - released - series.covered(released, recaptured) > _SLACK
    if lacking.any():
        first, has_gaps = lacking.argmax(), (series.starts[1:] > series.ends[:-1] + _SLACK).any()
        raise InputError(
            f"The series {name} does not cover the time at liberty on line "
            f"{listed(tags.table.index[lacking], 5)} of {tags.source}, such as "
            f"{_month(released[first])} to {_month(recaptured[first])}. It runs from "
            f"{_month(series.starts[0])} to {_month(series.ends[-1] - _SLACK)}"
            f"{', with gaps' if has_gaps else ''}. Fill "
            "it in, or leave those animals out."
        )


def _month(year: float) -> str:
    return f"{int(year)}-{int(12 * (year % 1) + 0.05) % 12 + 1:02d}"


def _means(series: Series, lower: np.ndarray, upper: np.ndarray) -> tuple[float, ...]:
    """Where the series has no value, no animal was out. It then has the season's usual one."""
    total, covered = series.integral(lower, upper), series.covered(lower, upper)

    def mean(axis: int | tuple[()], otherwise: np.ndarray) -> np.ndarray:
        years = covered.sum(axis)
        return np.where(years > 1e-6, total.sum(axis) / np.maximum(years, 1e-6), otherwise)

    means = mean((), mean(0, total.sum() / covered.sum()))
    return tuple(float(f"{x:.7g}") for x in means.ravel())
