"""Read a tag file or DataFrame into checked tags."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.tags.table import MEASURED, SetAside, Tags
from bayesgrowth.units import unit_named

NAMES = {
    "release_size": ("l1", "length1", "lt"),
    "recapture_size": ("l2", "length2", "recapl"),
    "time_at_liberty": ("dt", "liberty"),
    "release_date": ("tagdate", "date1", "t1"),
    "recapture_date": ("recapdate", "date2", "t2"),
    "tag": (),
    "sex": (),
}


def read_tags(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    recaptures: str = "first",
) -> Tags:
    """Read a clean table with one row for each recapture."""
    is_frame = isinstance(source, pd.DataFrame)
    frame = source.copy() if is_frame else pd.read_csv(source)
    frame.index = pd.RangeIndex(2, len(frame) + 2, name="line")
    roles = {r: c for r in NAMES for c in frame if c.lower() in (r, *NAMES[r])} | {
        **(columns or {})
    }
    frame = frame.rename(columns={name: role for role, name in roles.items()})
    unit = None
    if "release_date" in frame and frame.release_date.dtype.kind == "f":
        frame["time_at_liberty"] = frame.pop("recapture_date") - frame.pop("release_date")
    elif "release_date" in frame:
        start, end = (
            pd.to_datetime(frame[role], dayfirst="/" in str(frame[role].iloc[0]))
            for role in ("release_date", "recapture_date")
        )
        frame["time_at_liberty"], unit = (end - start).dt.days / 365.25, "year"
        frame["release_date"], frame["recapture_date"] = start.dt.date, end.dt.date
    if missing := [role for role in MEASURED if role not in frame]:
        raise InputError(f"No column for {', '.join(missing)}.")
    table = frame[list(MEASURED)].astype(float).dropna()
    table = table.join(frame.drop(columns=list(MEASURED)).astype(str))
    aside = tuple(SetAside(n, "a value is missing") for n in frame.index.difference(table.index))
    tags = Tags(table, unit, None, "table" if is_frame else Path(source).name, roles, aside)
    return tags.in_unit(unit_named(time_unit)) if time_unit else tags
