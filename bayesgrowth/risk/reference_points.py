"""The fishing mortalities at which each draw meets the usual targets."""

import numpy as np
from scipy.interpolate import CubicSpline

from bayesgrowth.risk.stock import Stock

SPAWNING_PERCENTS = (40, 30, 20)
SEARCH_LIMIT = 100  # times the median natural mortality
_KNOTS, _FINE = np.linspace(0, 1, 33), np.linspace(0, 1, 1001)


def reference_points(stock: Stock) -> dict[str, np.ndarray]:
    """Each is infinite in a draw that does not reach it within the limit of the search."""
    natural = stock.natural_mortality
    span = np.log1p(SEARCH_LIMIT * np.median(natural) / natural)

    def fishing(position: np.ndarray | float) -> np.ndarray:
        """Evenly spaced in log total mortality, in which the curves are nearly polynomial."""
        return natural * np.expm1(span * position)

    at_knots = np.array([stock.per_recruit(fishing(knot))[1:] for knot in _KNOTS])
    landed, spawning = CubicSpline(_KNOTS, at_knots)(_FINE).swapaxes(0, 1)  # (position, draw)
    ratio = spawning / spawning[0]

    def slope(curve: np.ndarray) -> np.ndarray:
        """Against fishing mortality, but for a constant factor."""
        return np.gradient(curve, axis=0, edge_order=2) * np.exp(-span * _FINE[:, None])

    gain = slope(landed)
    excesses = {"F_0.1": gain - 0.1 * gain[0], "F_max": gain}
    if stock.steepness < 1:
        excesses["F_msy"] = slope(landed * stock.steady_recruitment(ratio))
    excesses |= {f"F_{percent}%": ratio - percent / 100 for percent in SPAWNING_PERCENTS}
    return {name: fishing(_first_zero(excess)) for name, excess in excesses.items()}


def _first_zero(curves: np.ndarray) -> np.ndarray:
    """The position at which each column first falls from above zero to below."""
    falls = (curves[:-1] > 0) & (curves[1:] <= 0)
    row, column = falls.argmax(0), np.arange(curves.shape[1])
    before, after = curves[row, column], curves[row + 1, column]
    share = np.divide(before, before - after, np.full(len(row), np.inf), where=falls.any(0))
    return _FINE[row] + share * _FINE[1]
