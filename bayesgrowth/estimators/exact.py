"""Where the parameters may lie when sizes are taken as exact (`--measurement-sd 0`)."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from bayesgrowth.errors import InputError, listed
from bayesgrowth.model.parameters import Range
from bayesgrowth.tags import Tags


def limits(tags: Tags, varies: str, *, may_shrink: bool, max_age: float | None) -> dict[str, Range]:
    """The range in which every animal has a valid k, L∞ and age, so that NUTS meets no wall."""
    refuse_impossible(tags, may_shrink)
    release, grown, time = tags.release_size, tags.increment, tags.time_at_liberty
    # As growth tends to a straight line, ages rise to this.
    could_be_too_old = max_age is not None and (release * time / grown).max() > max_age

    if varies == "k":
        largest = float(tags.recapture_size.max())

        def age_at_headroom(headroom: float) -> np.ndarray:
            room_left = largest - tags.recapture_size + headroom * largest
            k = np.log1p(grown / room_left) / time
            return np.log1p(release / (room_left + grown)) / k

        headroom = _crossing(age_at_headroom, max_age) if could_be_too_old else math.inf
        return {"linf": (largest, largest * (1 + headroom))}

    def age_at_k(k: float) -> np.ndarray:
        return np.log1p(release * -np.expm1(-k * time) / grown) / k

    if could_be_too_old:
        return {"k": (_crossing(age_at_k, max_age), math.inf)}
    if may_shrink and (grown < 0).any():  # even a shrinking animal has L∞ above zero
        return {"k": (float((np.log(release / tags.recapture_size) / time).max()), math.inf)}
    return {}


def _crossing(ages: Callable[[float], np.ndarray], max_age: float | None) -> float:
    """The positive value at which the oldest animal is exactly `max_age`."""
    try:
        return math.exp(brentq(lambda x: ages(math.exp(x)).max() - max_age, -20, 20, xtol=1e-13))
    except ValueError:
        raise InputError(
            "With --measurement-sd 0, no growth curve gives every animal an age within --max-age. "
            "Raise --max-age, or leave --measurement-sd out."
        ) from None


def refuse_impossible(tags: Tags, may_shrink: bool) -> None:
    impossible = (tags.time_at_liberty == 0) | (not may_shrink and tags.increment <= 0)
    if impossible.any():
        shown = listed(tags.table.index[impossible])
        cause = "no time at liberty" + ("" if may_shrink else " or no growth")
        raise InputError(
            f"--measurement-sd 0 takes sizes as exact, and the exact likelihood cannot take "
            f"animals with {cause} (line {shown}). Leave --measurement-sd out, or set it above 0."
        )
