"""Yield and spawning per recruit, and the fishing mortalities that meet the usual targets."""

from typing import NamedTuple

import numpy as np

from bayesgrowth.risk.curves import Knots, first_zero
from bayesgrowth.risk.scenario import Recruitment
from bayesgrowth.risk.stock import LANDED, NUMBER, SIZE, SPAWNING, Fishery, Stock

SPAWNING_PERCENTS = (40, 30, 20)
SEARCH_LIMIT = 100  # times the median natural mortality
CURVES = ("yield_per_recruit", "spawning_per_recruit", "spawning_ratio")
REFERENCES = {
    "F_0.1": "F at which yield per recruit rises a tenth as fast as at first",
    "F_max": "F at the peak of yield per recruit",
    "F_msy": "F at the peak of sustainable yield",
    **{f"F_{x}%": f"F that leaves {x}% of spawning biomass per recruit" for x in SPAWNING_PERCENTS},
    "yield_per_recruit": "Yield per recruit at the scenario's F",
    "spawning_ratio": "Spawning biomass per recruit at the scenario's F, relative to unfished",
    "mean_size_fished": "Mean size at the scenario's F",
    "mean_size_unfished": "Mean size with no fishing",
    "spawning_per_recruit": "Spawning biomass per recruit at the scenario's F",
    "spawning_unfished": "Spawning biomass per recruit with no fishing",
}
_KNOTS, _FINE = 15, np.linspace(0, 1, 1001)


class PerRecruit(NamedTuple):
    curves: np.ndarray  # (draw, rate, curve)
    references: dict[str, np.ndarray]  # one is infinite in a draw that does not reach it


def per_recruit(
    stock: Stock, fishery: Fishery, fishing: float, rates: list[float], most: float,
    recruitment: Recruitment,
) -> PerRecruit:  # fmt: skip
    """At each of the `rates`, and at `fishing`, which is among them. None is above `most`."""
    knots = Knots(stock.natural_mortality, most, _KNOTS)
    at_knots = np.array([stock.per_recruit(fishery, x) for x in knots.rates])
    unfished, fished = at_knots[0], stock.per_recruit(fishery, fishing)
    weights = knots.weights(knots.position(np.array(rates)[:, None]))
    totals = (weights.swapaxes(0, 1) @ at_knots.swapaxes(0, 1)).clip(0)
    totals[:, np.equal(rates, 0)], totals[:, rates.index(fishing)] = unfished[:, None], fished
    ratio = totals[..., SPAWNING] / unfished[:, None, SPAWNING]
    references = _targets(knots, at_knots, recruitment) | {
        "yield_per_recruit": fished[:, LANDED],
        "spawning_per_recruit": fished[:, SPAWNING],
        "spawning_unfished": unfished[:, SPAWNING],
        "spawning_ratio": fished[:, SPAWNING] / unfished[:, SPAWNING],
        "mean_size_fished": fished[:, SIZE] / fished[:, NUMBER],  # Punt et al. 2009, equation 12
        "mean_size_unfished": unfished[:, SIZE] / unfished[:, NUMBER],
    }
    return PerRecruit(np.stack([totals[..., LANDED], totals[..., SPAWNING], ratio], -1), references)


def _targets(knots: Knots, at_knots: np.ndarray, recruitment: Recruitment) -> dict[str, np.ndarray]:
    landed, spawning = (knots.weights(_FINE) @ at_knots[..., x] for x in (LANDED, SPAWNING))
    ratio = spawning / spawning[0]

    def slope(curve: np.ndarray) -> np.ndarray:
        """Against fishing mortality, but for a constant factor."""
        return np.gradient(curve, axis=0, edge_order=2) * np.exp(-knots.span * _FINE[:, None])

    gain = slope(landed)
    excesses = {"F_0.1": gain - 0.1 * gain[0], "F_max": gain}
    if recruitment.steepness < 1:
        excesses["F_msy"] = slope(landed * recruitment.at_equilibrium(ratio))
    excesses |= {f"F_{percent}%": ratio - percent / 100 for percent in SPAWNING_PERCENTS}
    return {name: knots.fishing(first_zero(excess)) for name, excess in excesses.items()}
