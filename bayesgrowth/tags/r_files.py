"""The data frames in a file from R's `saveRDS` or `save`. Nothing in it is run."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError

_SAVE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"RDA2\r", b"RDA3\r")
OPENINGS = (*_SAVE, b"X\n\0\0\0", b"A\n2\n", b"A\n3\n", b"A\r\n2\r", b"A\r\n3\r")  # once unpacked
_DAYS = {"secs": 1 / 86400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}


def data_frames(data: bytes) -> dict[str, pd.DataFrame]:
    """By their names in R. A list is searched for frames, and a matrix counts as one."""
    import rdata  # slow to import

    classes: dict[Any, Any] = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    classes |= {
        "Date": _dates,
        "POSIXct": _moments,
        "POSIXlt": _calendar,
        "difftime": _spans,
        "integer64": _long_integers,
    }
    convert = rdata.conversion.SimpleConverter(classes, default_encoding="utf-8").convert
    try:
        with warnings.catch_warnings(action="ignore"):  # of classes that add nothing, as AsIs
            parsed = rdata.parser.parse_data(
                data, extension=".rda" if data.startswith(_SAVE) else ".rds"
            )
            frames = dict(_frames_in("", parsed.object, convert))
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(
            "This R file is damaged, or holds objects that cannot be read. In R, save the one "
            "table with saveRDS(as.data.frame(x), file) or write.csv(x, file)."
        ) from error
    if not frames:
        raise InputError("This R file holds no data frame. In R, save one with saveRDS(x, file).")
    return frames


def _frames_in(name: str, node: Any, convert: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    """Only tables are converted, so that the functions and models of a workspace do no harm."""
    for own, each in _pairs(node, convert).items():  # what `save` wrote
        yield from _frames_in(own, each, convert)
    attributes = _pairs(node.attributes, convert)
    classes = list(convert(attributes["class"])) if "class" in attributes else []
    if node.info.type.name == "VEC" and (not classes or "data.frame" in classes):
        numbers = range(1, len(node.value) + 1)
        names = [
            str(x) for x in (convert(attributes["names"]) if "names" in attributes else numbers)
        ]
        if classes:
            values = zip(names, map(convert, node.value), strict=True)
            columns = [
                pd.Series(_with_gaps(x), name=n) for n, x in values if getattr(x, "ndim", 0) == 1
            ]
            yield name, pd.concat(columns, axis=1) if columns else pd.DataFrame()
        else:
            for own, each in zip(names, node.value, strict=True):
                yield from _frames_in(f"{name}.{own}" if name else own, each, convert)
    elif "dimnames" in attributes and not classes and (matrix := convert(node)).ndim == 2:
        yield name, matrix.to_pandas().reset_index(drop=True)


def _pairs(node: Any, convert: Any) -> dict[str, Any]:
    """One of R's linked lists by name, or nothing if `node` is anything else."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        key = str(convert(node.tag))
        found[key], node = node.value
    return found


def _with_gaps(values: Any) -> Any:
    return np.array(values.tolist(), dtype=object) if np.ma.isMaskedArray(values) else values


def _numbers(values: Any) -> np.ndarray:
    numbers = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _dates(days: Any, _: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.floor(_numbers(days)), unit="D", errors="coerce")


def _moments(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    """The day is that of the column's time zone, or else of this machine's, as R shows it."""
    moments = pd.to_datetime(_numbers(seconds), unit="s", utc=True, errors="coerce")
    return moments.tz_convert(str(attributes.get("tzone", [""])[0]) or "tzlocal()")


def _calendar(parts: Any, _: Mapping[str, Any]) -> Any:
    """POSIXlt: a list of seconds, minutes, hours, day, month from 0, year from 1900, and so on."""
    day, month, year = map(
        _numbers, list(parts.values() if isinstance(parts, Mapping) else parts)[3:6]
    )
    return pd.to_datetime(
        {"year": year + 1900, "month": month + 1, "day": day}, errors="coerce"
    ).array


def _spans(values: Any, attributes: Mapping[str, Any]) -> Any:
    return pd.to_timedelta(_numbers(values) * _DAYS[str(attributes["units"][0])], unit="D")


def _long_integers(bits: Any, _: Mapping[str, Any]) -> Any:
    """bit64 keeps them in the bits of doubles. data.table reads PIT tags so."""
    numbers = np.asarray(bits, dtype=float).view(np.int64)
    return np.ma.masked_equal(numbers, np.iinfo(np.int64).min)
