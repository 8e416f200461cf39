"""Every recapture of an animal, as the intervals from each of its captures to the next."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from bayesgrowth.tags.date_names import year_columns
from bayesgrowth.tags.notices import LATER, count_set_aside, is_count_set_aside, is_only_first
from bayesgrowth.tags.side_files import age_column
from bayesgrowth.tags.table import MEASURED, Tags
from bayesgrowth.units import DAYS


def in_intervals(tags: Tags) -> Tags:
    """The tags with each row measured from the animal's capture before it.

    The `later` recaptures are added, unless the user chose the first alone.
    """
    if tags.successive or not tags.has_times or "tag" not in tags.table:
        return tags
    if tags.origin.options.get("recaptures") != "first":
        tags = _with_later(tags)
    if tags.animal_count == len(tags):
        return tags

    order = np.lexsort([tags.time_at_liberty, tags.animal_index])
    table, animal = tags.table.iloc[order].copy(), tags.animal_index[order]
    follows = np.diff(animal, prepend=-1) == 0
    size, time = (table[name].to_numpy(copy=True) for name in MEASURED[1:])
    since = np.where(follows, np.roll(time, 1), 0)
    moved = _dated(tags, table, "release", since) | _dated(tags, table, "recapture", time)
    for name, cells in moved.items():
        table.loc[follows, name] = cells.to_numpy()[follows]
    if ages := age_column(tags):  # an age was read at one capture only
        table.loc[follows, ages.name] = ""
    table["release_size"] = np.where(follows, np.roll(size, 1), table["release_size"])
    table["time_at_liberty"] = time - since
    notice = (
        f"All {len(table):,} recaptures of the {tags.animal_count:,} animals are used, each from "
        "the capture before it. One animal's count for less than as many of different animals."
    )
    return replace(tags, table=table, successive=True, notices=(*tags.notices, notice))


def _with_later(tags: Tags) -> Tags:
    later = tags.later[tags.later["tag"].isin(tags.table["tag"])]
    if later.empty:
        return tags
    first = tags.table.drop_duplicates("tag").set_index("tag", drop=False)
    added = first.loc[later["tag"]].set_axis(later.index).assign(**later[list(MEASURED)])
    set_aside = tuple(x for x in tags.set_aside if not x.reason.endswith(LATER))
    notices = [x for x in tags.notices if not (is_only_first(x) or is_count_set_aside(x))]
    if set_aside:
        notices.append(count_set_aside(len(set_aside), "the records"))
    return replace(
        tags, table=pd.concat([tags.table, added]), later=later.iloc[:0], set_aside=set_aside,
        notices=tuple(notices),
    )  # fmt: skip


def _dated(tags: Tags, table: pd.DataFrame, stage: str, time: np.ndarray) -> dict[str, pd.Series]:
    """The columns that date this `stage`, as they would be so long after the first release."""
    days, years, found = time * DAYS.get(tags.time_unit or "", np.nan), year_columns(table), {}
    if "release_date" in table:
        dates = pd.to_datetime(table["release_date"]) + pd.to_timedelta(days.round(), "D")
        found[f"{stage}_date"] = dates.dt.strftime("%Y-%m-%d")
    if {"release_time", "recapture_time"} <= {*table}:
        start, end = (_numbers(table[x]) for x in ("release_time", "recapture_time"))
        scale = ((end - start) / table["time_at_liberty"]).groupby(table["tag"]).first().median()
        found[f"{stage}_time"] = (start + scale * time).map("{:.10g}".format, "ignore")
    if stage in years:
        first = _numbers(table[years["release"]]) if "release" in years else np.nan
        year = pd.Series(first + (days / DAYS["year"]).round(), table.index)
        found[years[stage]] = year.map("{:.0f}".format, "ignore")
    return {name: cells.fillna("") for name, cells in found.items() if name in table}


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells, errors="coerce")


def interval_weights(tags: Tags) -> np.ndarray:
    """What each row counts for: 1 / (1 + (n − 1) ρ), the design effect of an animal's n intervals.

    ρ is the correlation of their residuals from a plain regression, and one standard error more.
    """
    counts = np.bincount(tags.tag_index)
    if not (tags.successive and counts.max() > 1):
        return np.ones(len(tags))
    time = np.maximum(tags.time_at_liberty, 0.05 * tags.typical_time)
    size = tags.release_size / np.median(tags.release_size) - 1
    terms = np.column_stack([time, time**2, time * size, time * size**2, time**2 * size])
    terms, grown = terms / np.sqrt(time)[:, None], tags.increment / np.sqrt(time)
    residuals = grown - terms @ np.linalg.lstsq(terms, grown)[0]
    scores = stats.norm.ppf(stats.rankdata(residuals) / (len(tags) + 1))

    products = np.square(np.bincount(tags.tag_index, scores)).sum() - scores @ scores
    correlation = products / (counts @ (counts - 1)) / scores.var()
    correlation = min(max(correlation, 0) + 1 / np.sqrt((counts - 1).sum()), 1)
    return 1 / (1 + (counts[tags.tag_index] - 1) * correlation)


def is_later(tags: Tags) -> np.ndarray:
    """Whether each row is a later recapture, which shares its animal's moults with the first."""
    soonest = tags.table.groupby(tags.animal_index)["time_at_liberty"].transform("min")
    return tags.time_at_liberty > soonest.to_numpy()
