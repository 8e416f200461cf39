"""The data frames in a file from R's `saveRDS` or `save`. Nothing in it is run.

`rdata.read_rda` converts a whole workspace, so it fails on any function in it, and of two columns
with one name it keeps the last. So rdata parses the file, and converts each column alone.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import rdata
import xarray as xr
from dateutil import tz
from rdata.parser._xdr import ParserXDR

from bayesgrowth.errors import InputError
from bayesgrowth.units import DAYS

_XDR = re.compile(rb"(RDX[23]\n)?X\n")  # how R saves by default
_RAW, _INTEGERS = 24, 13  # R's codes for these types


class _Parser(ParserXDR):
    """rdata stops at a raw vector, as in a saved plot or image. Here that is an empty one."""

    def parse_R_object(self, *arguments: Any, **keywords: Any) -> Any:
        head = self.file.read(8)
        self.file.seek(-len(head), 1)
        if head[3] == _RAW and len(arguments) < 3 and keywords.get("info_int") is None:
            self.file.seek(int.from_bytes(head[4:]), 1)
            start = self.file.tell()
            self.file.write(head[:3] + bytes([_INTEGERS, 0, 0, 0, 0]))
            self.file.seek(start)
        return super().parse_R_object(*arguments, **keywords)


def data_frames(data: bytes) -> dict[str, pd.DataFrame]:
    """By their names in R. A list is searched for frames, and a matrix counts as one."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of classes, which `_as_column` reads
            frames = dict(_frames_in("", _parsed(data).object))
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(
            "This R file is damaged, or holds objects that cannot be read. In R, save the one "
            "table with saveRDS(as.data.frame(x), file) or write.csv(x, file)."
        ) from error
    if not frames:
        raise InputError("This R file holds no data frame. In R, save one with saveRDS(x, file).")
    return frames


def _parsed(data: bytes) -> Any:
    opening = _XDR.match(data)
    if not opening:
        return rdata.parser.parse_data(data)
    body, compact = memoryview(data)[opening.end() :], rdata.parser.DEFAULT_ALTREP_MAP
    return _Parser(body, expand_altrep=True, altrep_constructor_dict=compact).parse_all()


def _frames_in(name: str, node: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    for own, each in _pairs(node).items():  # what `save` wrote
        yield from _frames_in(own, each)
    attributes = _pairs(node.attributes)
    classes = list(_value(attributes["class"])) if "class" in attributes else []
    if node.info.type.name == "VEC" and (not classes or "data.frame" in classes):
        names = (
            _value(attributes["names"]) if "names" in attributes else range(1, len(node.value) + 1)
        )
        parts = [(str(own), each) for own, each in zip(names, node.value, strict=True)]
        if classes:
            columns = [_column(each).rename(own) for own, each in parts]
            yield name, pd.concat(columns, axis=1) if columns else pd.DataFrame()
        else:
            for own, each in parts:
                yield from _frames_in(f"{name}.{own}" if name else own, each)
    elif "dimnames" in attributes and not classes:
        array = _value(node)
        if isinstance(array, np.ndarray | xr.DataArray) and array.ndim == 2:
            yield name, pd.DataFrame(array, columns=_value(attributes["dimnames"])[-1])


def _column(node: Any) -> pd.Series:
    return _as_column(_value(node), {x: _value(y) for x, y in _pairs(node.attributes).items()})


def _value(node: Any) -> Any:
    return rdata.conversion.convert(node, {}, default_encoding="utf-8")


def _pairs(node: Any) -> dict[str, Any]:
    """One of R's linked lists by name, or nothing if `node` is anything else."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        key = str(_value(node.tag))
        found[key], node = node.value
    return found


# What the numbers in a column from R mean, which its class says.

Attributes = Mapping[str, Any]
_DAYS = {"secs": 1 / 86400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
# These leave a number as it is.
_PLAIN = {"AsIs", "numeric", "double", "integer", "labelled", "table", "ts", "yearmon", "yearqtr"}


def _as_column(values: Any, attributes: Attributes) -> pd.Series:
    """A list, or a matrix of several columns, gives an empty column."""
    classes = [str(name) for name in attributes.get("class", [])]
    if "POSIXlt" in classes:
        return _calendar(values)
    if not isinstance(values, np.ndarray | xr.DataArray) or np.prod(values.shape[1:]) != 1:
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
