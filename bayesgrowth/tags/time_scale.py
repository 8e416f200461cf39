"""Whether the times at liberty can be in the unit that they are said to be in."""

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.units import DAYS, describe_span

MOST_IN_A_DAY = 0.03  # growth in logs: a doubling in three weeks
_LONGEST_MEDIAN = 30  # years
_ENOUGH = 10  # animals, to show that growth is too fast


def refuse_impossible_times(table: pd.DataFrame, unit: str | None, *, is_stated: bool) -> None:
    """`is_stated` says that the file gives the unit, so that very fast growth is believed."""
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
