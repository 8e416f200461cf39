"""Whether the increments of single moults bend at one size, as they may at maturity."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from bayesgrowth.tags import Tags

_CLEAR = 10  # in BIC
_MATTERS = 0.25  # of the increment: the two curves' difference, at one size in twenty
_FEWEST = 30


def shows_a_bend(tags: Tags) -> bool:
    """Whether, in either sex, a broken line beats the power curve clearly and differs much.

    The sexes are taken apart, since two curves over different sizes pass for one that bends.
    """
    sexes = tags.table.get("sex", np.zeros(len(tags)))
    groups = (tags.rows(np.asarray(sexes == sex)) for sex in set(sexes))
    return any(_bends(x.release_size, x.increment) for x in groups if len(x) >= _FEWEST)


def _bends(size: np.ndarray, increment: np.ndarray) -> bool:
    typical, x = np.median(np.abs(increment)), size / np.median(size)
    if typical == 0 or len(np.unique(size)) < 6:
        return False

    def power(p: np.ndarray) -> np.ndarray:
        return p[0] * np.median(size) * x ** p[1] - size

    def broken(p: np.ndarray) -> np.ndarray:
        return typical * (p[0] + p[1] * (x - 1) + p[2] * np.maximum(x - p[3], 0))

    def fitted(curve: Callable[[np.ndarray], np.ndarray], start: list[float]) -> np.ndarray:
        """Gross errors pull on it only a little."""
        best = optimize.least_squares(
            lambda p: curve(p) - increment, start, loss="soft_l1", f_scale=0.1 * typical
        )
        return curve(best.x)

    def misfit(mean: np.ndarray) -> float:
        return float(np.abs(increment - mean).mean() + 1e-3 * typical)

    smooth = fitted(power, [1.2, 1])
    bent = min(
        (fitted(broken, [1, 0, 0, at]) for at in np.quantile(x, [0.25, 0.5, 0.75])), key=misfit
    )
    gain = 2 * len(size) * np.log(misfit(smooth) / misfit(bent)) - 2 * np.log(len(size))
    difference = np.abs(bent - smooth) / np.maximum(bent, 0.2 * typical)
    return bool(gain > _CLEAR and np.quantile(difference, 0.95) > _MATTERS)
