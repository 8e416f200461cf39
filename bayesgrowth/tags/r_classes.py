"""What the numbers in a column from R mean, which its class says."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from dateutil import tz

from bayesgrowth.units import DAYS

Attributes = Mapping[str, Any]
_DAYS = {"secs": 1 / 86400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
# These leave a number as it is.
_PLAIN = {"AsIs", "numeric", "double", "integer", "labelled", "table", "ts", "yearmon", "yearqtr"}


def as_column(values: Any, attributes: Attributes) -> pd.Series:
    """A list, or a matrix of several columns, gives an empty column."""
    classes = [str(name) for name in attributes.get("class", [])]
    if "POSIXlt" in classes:
        return _calendar(values)
    if not hasattr(values, "shape") or np.prod(values.shape[1:]) != 1:
        return pd.Series()
    column = pd.Series(np.ma.asarray(values).ravel().tolist(), dtype=object)
    for name in classes:
        if name in _READERS:
            return _READERS[name](column, attributes)
    if classes and values.dtype.kind in "if" and not _PLAIN.intersection(classes):
        return column.map(lambda x: f"{x} of R's class {classes[0]}", na_action="ignore")
    return column


def _numbers(values: Any) -> pd.Series:
    return pd.Series(np.ma.asarray(values).tolist(), dtype=float).replace([np.inf, -np.inf], np.nan)


def _days(days: pd.Series) -> pd.Series:
    return pd.to_timedelta(days, unit="D", errors="coerce")


def _factor(codes: pd.Series, attributes: Attributes) -> pd.Series:
    return codes.map(dict(enumerate(attributes["levels"], start=1)))


def _labelled(values: pd.Series, attributes: Attributes) -> pd.Series:
    """From SPSS, Stata or SAS by way of haven: codes with labels, and codes for missing values."""
    is_missing = values.isin(list(attributes.get("na_values", [])))
    if "na_range" in attributes:
        is_missing |= _numbers(values).between(*attributes["na_range"])
    labels = attributes["labels"].to_series() if "labels" in attributes else {}
    meanings = {code: name for name, code in labels.items()}
    return values.map(lambda code: meanings.get(code, code)).mask(is_missing)


def _dates(days: pd.Series, _: Attributes) -> pd.Series:
    return pd.to_datetime(np.floor(_numbers(days)), unit="D", errors="coerce")


def _moments(seconds: pd.Series, attributes: Attributes) -> pd.Series:
    """The day is the one that R shows: in the column's time zone, or else in this machine's.

    A zone that it does not know, such as AEST, R takes for UTC.
    """
    zone = tz.gettz(str(attributes.get("tzone", [""])[0]) or None) or tz.UTC
    moments = pd.to_datetime(_numbers(seconds), unit="s", utc=True, errors="coerce")
    return moments.map(lambda x: x.floor("s").to_pydatetime().astimezone(zone).date(), "ignore")


def _calendar(parts: Any) -> pd.Series:
    """POSIXlt: a list of seconds, minutes, hours, day, month from 0, year from 1900, and so on."""
    day, month, year = map(
        _numbers, list(parts.values() if isinstance(parts, Mapping) else parts)[3:6]
    )
    return pd.to_datetime({"year": year + 1900, "month": month + 1, "day": day}, errors="coerce")


def _difftime(values: pd.Series, attributes: Attributes) -> pd.Series:
    return _days(_numbers(values) * _DAYS[str(attributes["units"][0])])


def _seconds(seconds: pd.Series, attributes: Attributes) -> pd.Series:
    """lubridate's spans. A period has its larger units beside the seconds."""
    lengths = DAYS | {"hour": _DAYS["hours"], "minute": _DAYS["mins"]}
    larger = sum(_numbers(attributes[x]) * days for x, days in lengths.items() if x in attributes)
    return _days(_numbers(seconds) * _DAYS["secs"] + larger)


def _with_units(values: pd.Series, attributes: Attributes) -> pd.Series:
    """Of the package units. They are then read as if typed: 31.5 mm."""
    unit = "/".join(str(x) for part in attributes["units"].values() for x in part)
    return _numbers(values).map(lambda x: f"{x:.10f} {unit}", na_action="ignore")


def _long_integers(bits: pd.Series, _: Attributes) -> pd.Series:
    """bit64 keeps them in the bits of doubles. data.table reads PIT tags so."""
    numbers = pd.Series(bits.to_numpy(dtype=float).view(np.int64), dtype=object)
    return numbers.mask(numbers == np.iinfo(np.int64).min)


_READERS: dict[str, Callable[[pd.Series, Attributes], pd.Series]] = {
    "factor": _factor,
    "haven_labelled": _labelled,
    "haven_labelled_spss": _labelled,
    "Date": _dates,
    "POSIXct": _moments,
    "difftime": _difftime,
    "Period": _seconds,
    "Duration": _seconds,
    "Interval": _seconds,
    "units": _with_units,
    "integer64": _long_integers,
}
