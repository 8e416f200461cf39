"""The seasons of a year, and the stretches of time that matrices span."""

import calendar
import math
import re
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from bayesgrowth.errors import InputError
from bayesgrowth.model.columns import split_at_commas
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.tags.dates import decimal_years
from bayesgrowth.units import DAYS, USUAL_STEPS

# A number of equal seasons from 1 January, or the day on which each starts, as "MM-DD".
SeasonsOption = Annotated[int | tuple[str, ...], BeforeValidator(split_at_commas)]
MAX_SEASONS = 53


class Season(NamedTuple):
    label: str
    start: float  # as a fraction of the year
    length: float  # in years


class Period(NamedTuple):
    """What one matrix spans. `label` is None when there is one matrix for all seasons."""

    label: str | None
    start: float  # as a fraction of the year
    length: float  # in the time unit


def parse_seasons(asked: SeasonsOption) -> tuple[Season, ...]:
    """Seasons in the order given, which is that of the year from the first one."""
    count = asked if isinstance(asked, int) else len(asked)
    if not 1 <= count <= MAX_SEASONS:
        raise InputError(f"There must be 1 to {MAX_SEASONS} seasons, not {count}.")
    starts = np.arange(count) / count if isinstance(asked, int) else [*map(_fraction, asked)]
    lengths = np.diff(starts, append=starts[0]) % 1 if count > 1 else np.ones(1)
    if not (lengths > 0).all() or not math.isclose(lengths.sum(), 1):
        raise InputError("The seasons must start on different days, listed in the year's order.")
    labels = [_label(start, count) for start in starts] if isinstance(asked, int) else asked
    return tuple(map(Season, labels, map(float, starts), map(float, lengths)))


def periods(seasons: tuple[Season, ...], step: float | None, unit: str | None) -> list[Period]:
    """One period for each season, unless there are no seasons or `step` is whole years."""
    if not seasons:
        return [Period(None, 0, step or 1.0)]
    year = year_in(unit)
    if step is not None and round(step / year) and abs(step / year - round(step / year)) < 0.005:
        return [Period(None, seasons[0].start, step)]
    return [Period(each.label, each.start, step or each.length * year) for each in seasons]


def default_step(tags: Tags) -> float | None:
    """A year if the tags can support it, and else the longest usual step that they can.

    Short of a year, times in weeks or months keep that step. None is one unit of time.
    """
    if tags.time_unit not in DAYS or not tags.has_times:
        return None
    year, *shorter = (days / DAYS[tags.time_unit] for days in USUAL_STEPS)
    if year <= tags.longest_informed:
        return year
    if 1 in shorter and tags.shortest_informed <= 1 <= tags.longest_informed:
        return 1.0
    return next((step for step in shorter if step <= tags.longest_informed), shorter[-1])


def year_in(unit: str | None, who: str = "Seasons") -> float:
    if unit is None:
        raise InputError(f"{who} need to know the unit of time. Give {option('time_unit')}.")
    return DAYS["year"] / DAYS[unit]


def release_years(tags: Tags, who: str = "Seasons") -> np.ndarray:
    """Each release as a decimal year, whose fraction is the time of year."""
    if "release_date" in tags.table:
        years = pd.Series(decimal_years(tags.table["release_date"]), tags.table.index)
    elif "release_time" in tags.table:
        # Numbers are a calendar only if they count years, as their differences then show.
        years, end = (
            pd.to_numeric(tags.table.get(f"{x}_time"), errors="coerce")
            for x in ("release", "recapture")
        )
        liberty = tags.time_at_liberty / year_in(tags.time_unit, who)
        if not np.allclose(end - years, liberty, atol=0.01):
            raise InputError(f"{who} need dates or decimal years, not other counts of time.")
    else:
        raise InputError(f"{who} need release dates, and {tags.source} has none.")
    if years.isna().any():
        raise InputError(f"{who} need a release date, and line {years.isna().idxmax()} has none.")
    return years.to_numpy(dtype=float)


def day_of_year(fraction: float) -> str:
    """Such as "14 February"."""
    day = date.fromordinal(date(2001, 1, 1).toordinal() + int(365 * (fraction % 1)))
    return f"{day.day} {calendar.month_name[day.month]}"


def _fraction(day: str) -> float:
    try:
        month, number = map(int, re.fullmatch(r"(\d\d?)-(\d\d?)", day).groups())  # type: ignore[union-attr]
        return (date(2001, month, number) - date(2001, 1, 1)).days / 365
    except (AttributeError, ValueError):
        raise InputError(f"A season starts on a day such as '10-01', not '{day}'.") from None


def _label(start: float, count: int) -> str:
    if 12 % count == 0:
        first, last = (calendar.month_abbr[round(12 * start) + x] for x in (1, 12 // count))
        return first if count == 12 else f"{first}-{last}"
    return f"{date.fromordinal(date(2001, 1, 1).toordinal() + round(365 * start)):%m-%d}"
