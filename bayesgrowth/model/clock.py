"""The time that an animal spends growing, where the rate of growth changes.

An animal in fast conditions grows as if it had been out for longer, which for von Bertalanffy
growth is the same as a higher k. From release at T₁ to recapture at T₂, its time is

    exp(Σ effect · covariate) ∫ wave(T) · rate(T) dT,  from T₁ + pause to T₂

    wave(T) = 1 + u cos(2π(T − w))                                            (Francis 1988)
    rate(T) ∝ exp(year_deviation of that year + Σ series_effect · series(T))

The rate averages 1 over the years of the study, so the other parameters describe the average year.
Each function takes arrays or tensors.
"""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from bayesgrowth.model.calendar import Calendar
from bayesgrowth.numerics.tensor import Tensor, Values, as_column

_SHARPNESS = 10  # growth resumes over about a tenth of the pause


class Rows(Protocol):
    """How rows find their own values, in whatever has a leading axis of groups or of draws."""

    def own(self, x: Values) -> Values: ...

    def entry(self, table: Tensor, position: Tensor) -> Tensor:
        """Each row's, in the column that is the whole part of its `position`."""


class ByDraw:
    """For arrays (draw, row)."""

    def own(self, x: Values) -> Values:
        return x.map(as_column)

    def entry(self, table: np.ndarray, position: np.ndarray) -> np.ndarray:
        return np.take_along_axis(table, np.atleast_2d(position).astype(int), 1)


def resumed(time: Tensor, pause: Tensor) -> Tensor:
    """max(time − pause, 0), with its corner rounded off."""

    def ramp(x: Tensor) -> Tensor:
        x = _SHARPNESS * (x / pause - 1)
        return np.log1p(np.exp(x.clip(-50, 30))) + (x - 30).clip(0, np.inf)

    return pause / _SHARPNESS * (ramp(time) - ramp(0 * time))


def seasonal_time(p: Values, moment: Tensor) -> Tensor:
    """The integral of the wave up to this `moment`. Both are in years."""
    if "w" not in p:
        return moment
    return moment + p.u * np.sin(2 * np.pi * (moment - p.w)) / (2 * np.pi)


def rates(calendar: Calendar, p: Values, held: Mapping[str, float] | None = None) -> Tensor:
    """(group or draw, part). A series may be `held` at one value."""

    def unscaled(held: Mapping[str, float]) -> Tensor:
        year = np.arange(len(calendar.years)).repeat(calendar.parts)
        log = p.year_deviation[:, year] if "year_deviation" in p else 0
        for column, name in enumerate(calendar.series):
            log = log + p.series_effect[:, column, None] * calendar.standardised(
                name, held.get(name)
            )
        return np.exp(log)

    own, ends = unscaled({}), seasonal_time(p.map(as_column), calendar.borders[None])
    mean = (own * (ends[:, 1:] - ends[:, :-1])).sum(1) / len(calendar.years)
    return (unscaled(held) if held else own) / mean[:, None]


def growing_years(
    calendar: Calendar | None, p: Values, rows: Rows, start: Tensor, end: Tensor
) -> Tensor:
    """The integral of wave × rate, between these places in the calendar."""
    own = rows.own(p)
    if calendar is None:
        return seasonal_time(own, end) - seasonal_time(own, start)
    rate, ends = rates(calendar, p), seasonal_time(p.map(as_column), calendar.borders[None])
    # Within each part the integral is a straight line in seasonal time, with this intercept.
    intercept = (rate * (ends[:, 1:] - ends[:, :-1])).cumsum(1) - rate * ends[:, 1:]

    def integral(moment: Tensor) -> Tensor:
        part = (moment * calendar.parts).clip(0, len(calendar.borders) - 1.5)
        return rows.entry(intercept, part) + rows.entry(rate, part) * seasonal_time(own, moment)

    return (integral(end) - integral(start)).clip(0, np.inf)


def mean_rates(
    calendar: Calendar, p: Values, start: float, years: np.ndarray, held: Mapping[str, float]
) -> np.ndarray:
    """(draw, year): over so many `years` from `start`, coming round within each calendar year."""
    borders, own = calendar.borders[: calendar.parts + 1], p.map(as_column)

    def before(moment: np.ndarray) -> np.ndarray:
        """(draw, part): the years spent in each part of the year."""
        whole, fraction = np.divmod(moment[:, None], 1)
        return whole / calendar.parts + (fraction - borders[:-1]).clip(0, 1 / calendar.parts)

    wave = np.diff(seasonal_time(own, borders[None])) + 1e-12
    weights = wave * (before(start + np.maximum(years, 1e-9)) - before(start + 0 * years))
    by_year = rates(calendar, p, held).reshape(-1, len(calendar.years), calendar.parts)
    return (by_year * weights[:, None]).sum(-1) / weights.sum(-1, keepdims=True)
