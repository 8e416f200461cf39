"""A first figure for growth, to read while the model is fitted. Nothing else uses it."""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from bayesgrowth.model.parameters import empirical_figures
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe


def _increment(size: Any, time: Any, k: float, linf: float) -> Any:
    return (linf - size) * -np.expm1(-k * time)


def fabens(tags: Tags) -> tuple[float, float]:
    """k and L∞ of Fabens's (1965) curve, by least squares that give gross errors less weight."""
    rough = empirical_figures(tags)
    start = np.array([rough["growth rate"], 1.1 * rough["large size"]])

    def residuals(log_ratios: np.ndarray) -> np.ndarray:
        k, linf = start * np.exp(log_ratios)
        return tags.increment - _increment(tags.release_size, tags.time_at_liberty, k, linf)

    found = least_squares(
        residuals, np.zeros(2), bounds=(-7, 7), loss="huber", f_scale=rough["increment"]
    )
    k, linf = start * np.exp(found.x)
    return k, linf


def first_estimate(tags: Tags) -> str:
    """Two lines for the console, from `fabens`."""
    (k, linf), time = fabens(tags), float(f"{tags.typical_time:.2g}")
    size, unit = float(f"{np.median(tags.release_size):.3g}"), f" {tags.size_unit or ''}".rstrip()
    grown = float(f"{_increment(size, time, k, linf):.2g}")
    asymptote = float(f"{linf:.3g}")
    # An asymptote far beyond the animals only means that growth does not slow with size.
    curve = f" (k {k:.2g}, L∞ {asymptote:g}{unit})" if linf < 3 * tags.recapture_size.max() else ""
    return (
        "First estimate, approximate, by least squares on all animals together:\n"
        f"  at size {size:g}{unit}, they grow about {grown:g}{unit} in "
        f"{describe(time, tags.time_unit)}{curve}."
    )
