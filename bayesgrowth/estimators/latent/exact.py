"""What can be fitted when sizes are taken as exact, with `measurement_sd = 0`.

The parameters are kept where every animal has a valid k, L∞ and age, so that NUTS meets no wall.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import brentq

from bayesgrowth.errors import InputError, listed
from bayesgrowth.model.parameters import ChosenPriors, Range, fixed_values
from bayesgrowth.options import option
from bayesgrowth.tags import Tags


def refuse(priors: ChosenPriors, tags: Tags, shrinks: bool, is_simple: bool) -> None:
    """Raise `InputError` if sizes are exact, and the model or the tags do not allow that."""
    if fixed_values(priors).get("measurement_sd") != 0:
        return
    exact, advice = option("measurement_sd", 0), "Leave that option out, or set it above 0."
    if not is_simple or tags.animal_count < len(tags):
        raise InputError(
            f"{exact} is the exact likelihood of Punt et al. 2009, which takes no groups, "
            f"changes in the rate, outliers or repeated recaptures. {advice}"
        )
    impossible, lack = tags.time_at_liberty == 0, "no time at liberty"
    if not shrinks:
        impossible, lack = impossible | (tags.increment <= 0), f"{lack} or no growth"
    if impossible.any():
        raise InputError(
            f"{exact} takes sizes as exact, and the exact likelihood cannot take animals with "
            f"{lack} (line {listed(tags.table.index[impossible])}). {advice}"
        )


def linf_range(
    tags: Tags, fixed: Mapping[str, float], max_age: float | None = None
) -> Range | None:
    """The common L∞ that gives every animal a valid k and age, if sizes are exact."""
    largest, grown = float(tags.recapture_size.max()), tags.increment

    def ages(headroom: float) -> np.ndarray:
        remaining = largest - tags.recapture_size + headroom * largest
        k = np.log1p(grown / remaining) / tags.time_at_liberty
        return np.log1p(tags.release_size / (remaining + grown)) / k

    if fixed.get("measurement_sd") != 0:
        return None
    return largest, largest * (1 + (_at_oldest(ages, tags, max_age) or math.inf))


def k_range(tags: Tags, fixed: Mapping[str, float], max_age: float | None = None) -> Range | None:
    """The common k that gives every animal a valid age and L∞, if sizes are exact.

    Even an animal that shrinks has L∞ above zero.
    """
    release, time = tags.release_size, tags.time_at_liberty

    def ages(k: float) -> np.ndarray:
        return np.log1p(release * -np.expm1(-k * time) / tags.increment) / k

    if fixed.get("measurement_sd") != 0:
        return None
    shrinking = max(float((np.log(release / tags.recapture_size) / time).max()), 0)
    return _at_oldest(ages, tags, max_age) or shrinking, math.inf


def _at_oldest(ages: Callable[[float], np.ndarray], tags: Tags, max_age: float | None) -> float:
    """The value at which the oldest animal is exactly `max_age`, or 0 if none can be so old."""
    # As growth tends to a straight line, ages rise to this.
    if not max_age or (tags.release_size * tags.time_at_liberty / tags.increment).max() <= max_age:
        return 0
    try:
        return math.exp(brentq(lambda x: ages(math.exp(x)).max() - max_age, -20, 20, xtol=1e-13))
    except ValueError:
        raise InputError(
            f"With {option('measurement_sd', 0)}, no growth curve gives every animal an age within "
            f"{option('max_age')}. Raise that bound, or leave the error to be estimated."
        ) from None
