"""Units of size and time, and durations written as `50`, `10d`, `50w`, `3m` or `1y`."""

import math
import re

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.options import option

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
# The steps that assessments use, in days and in words, from the longest.
USUAL_STEPS = {
    DAYS["year"]: "1 year",
    DAYS["year"] / 4: "3 months",
    DAYS["month"]: "1 month",
    DAYS["week"]: "1 week",
}
MOULT = "moult"  # the unit of time in a fit of single moults
MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_SUFFIXES = {spelling: unit for unit in DAYS for spelling in (unit[0], unit, unit + "s")}


def unit_named(name: str) -> str:
    """The unit that `name` means: "weeks" and "w" are both "week"."""
    try:
        return _SUFFIXES[str(name).strip().lower()]
    except KeyError:
        raise unknown("time unit", str(name), DAYS) from None


def size_unit_named(name: str) -> str:
    """The unit of size that `name` means: "inches" is "in"."""
    unit = re.sub("^inch(es)?$", "in", str(name).strip().lower())
    if unit not in MILLIMETRES:
        raise unknown("size unit", str(name), MILLIMETRES)
    return unit


def converted(value: float, unit: str | None, wanted: str | None) -> float:
    """A size or a time in another unit. Rounded, so that 12 in is 30.48 cm and not a hair less."""
    if unit is None or wanted is None or unit == wanted:
        return value
    scale = MILLIMETRES | DAYS
    return float(f"{value * scale[unit] / scale[wanted]:.14g}")


def duration(value: float | str, unit: str | None, name: str) -> float:
    """`value` as a positive number of `unit`. `name` is what an error calls it."""
    number, suffix = _parts(value)
    try:
        amount = float(number)
    except ValueError:
        amount = math.nan
    if not 0 < amount < math.inf or (suffix and suffix not in _SUFFIXES):
        raise InputError(
            f"{name} must be a time above zero, such as 4, 10d, 50w, 3m or 1y, not '{value}'."
        )
    if not suffix:
        return amount
    if unit == MOULT:
        raise InputError(f"These matrices are for one moult, so {name} cannot be {value}.")
    if unit is None:
        raise InputError(
            f"{name} {value} has a unit, but the times in the tag file have none. "
            f"Give theirs with {option('time_unit')} when fitting, or write a bare number."
        )
    return amount * DAYS[_SUFFIXES[suffix]] / DAYS[unit]


def unit_in_duration(value: float | str) -> str | None:
    """The unit that a duration such as `3m` is written in, or None for a bare number."""
    return _SUFFIXES.get(_parts(value)[1])


def _parts(value: float | str) -> list[str]:
    return re.split(r"\s*(?=[a-z]*$)", str(value).strip().lower(), maxsplit=1)


def describe(amount: float, unit: str | None) -> str:
    """A duration in words: "1 week", "2.5 years", "3 time units"."""
    number = f"{amount:.4g}"
    if unit in DAYS and float(number) != amount:  # a month, and not 0.08333 years
        for days, words in USUAL_STEPS.items():
            if math.isclose(amount * DAYS[unit], days):
                return words
    return f"{number} {unit or 'time unit'}{'' if number == '1' else 's'}"


def describe_span(least: float, most: float, unit: str | None) -> str:
    """A range of durations to three digits: "2 to 44.7 weeks", or "1.02 years" if both are that."""
    least, most = float(f"{least:.3g}"), float(f"{most:.3g}")
    return f"{least:g} to {describe(most, unit)}" if least < most else describe(most, unit)
