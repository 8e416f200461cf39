"""How far up the sizes a stock is followed, and whether its resolution is fine enough.

Both are found on a few draws of each estimator, at the median natural mortality.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.risk.harvest import References
from bayesgrowth.risk.operating_model import Component, OperatingModel
from bayesgrowth.risk.stock import Stock

# F_max is not among them, since the peak of a flat curve moves with the least change.
HEADLINES = ("F_40%", "yield_per_recruit", "spawning_per_recruit", "spawning_unfished")
NOTABLE = 0.02  # a difference between two results
PRECISION_ADVICE = (
    "Check the unit of natural_mortality, or give a max_size near the largest animals."
)
_TOLERANCE = 0.01  # of the difference that doubling makes
_NEGLIGIBLE = 0.001  # of the mature biomass
_TRIAL_DRAWS, _TRIAL_POINTS = 4, 20
_WORDS = {
    "F_40%": "F40%",
    "yield_per_recruit": "yield per recruit",
    "spawning_per_recruit": "fished spawning per recruit",
    "spawning_unfished": "unfished spawning per recruit",
}


class Difference(NamedTuple):
    """The share by which one value of a reference point is above another."""

    quantity: str
    share: float

    def __str__(self) -> str:
        words = _WORDS.get(self.quantity, self.quantity)
        return f"{words} is {abs(self.share):.1%} {'higher' if self.share > 0 else 'lower'}"


def resolved(model: OperatingModel) -> tuple[OperatingModel, Difference]:
    """The model at a fine enough resolution, and how far that is from one twice as fine.

    The default resolution serves unless doubling it matters. Then the doubled one is used.
    """
    model, lost = extended(model)
    if lost > NOTABLE:
        raise _unsettled(
            "following animals further beyond the last class",
            Difference("spawning_unfished", -lost),
            "The fit lets them grow on and on: give a max_size.",
        )
    finer = model.at_resolution(model.resolution.doubled())
    of_finer = trial(finer)
    found = differences(trial(model), of_finer)
    if abs(widest(found).share) > _TOLERANCE:
        model = finer
        found = differences(of_finer, trial(model.at_resolution(model.resolution.doubled())))
    # The risk rests on spawning. A yield or an F can move far while that stays as it is.
    spawning = widest(x for x in found if x.quantity.startswith("spawning"))
    if abs(spawning.share) > NOTABLE:
        raise _unsettled("doubling the resolution", spawning, PRECISION_ADVICE)
    return model, widest(found)


def extended(model: OperatingModel) -> tuple[OperatingModel, float]:
    """The model with points up to where stopping growth would lose next to no mature biomass.

    They go past the last class and most draws' ceilings, but at most twice as far. The second
    value is the share of that biomass which is still being gained towards that end.
    """
    if model.scenario.max_size or not any(map(model.is_on_points, model.estimators)):
        return model, 0
    least = max([model.top, *(np.quantile(x, 0.9) for x in model.ceilings.values())])
    ends = np.linspace(least, 2 * least, 41)
    long = model.at_resolution(model.resolution._replace(points=_TRIAL_POINTS, largest=ends[-1]))
    components = [each for stock in model.stocks.values() for each in stock]
    lost = np.max([_biomass_lost(long, each, ends) for each in components], 0)
    largest = float(ends[np.argmax(lost < _NEGLIGIBLE)])
    unsettled = float(np.interp(1.6 * least, ends, lost))
    return model.at_resolution(model.resolution._replace(largest=largest)), unsettled


def trial(model: OperatingModel) -> References:
    """The reference points of each stock at the scenario's minimum size, as means over draws."""
    size, by_stock = model.scenario.fishing.minimum_size, []
    for components in model.stocks.values():
        means = dict.fromkeys(HEADLINES, 0.0)
        for share, stock in _trial_stocks(model, components):
            references = model.evaluator.per_recruit(stock, size).references
            for name in HEADLINES:
                means[name] += share * references[name].mean()
        by_stock.append(means)
    return {name: np.array([each[name] for each in by_stock]) for name in HEADLINES}


def differences(
    first: References, second: References, quantities: Iterable[str] = HEADLINES
) -> list[Difference]:
    """The widest for each quantity, wherever both of its values are above zero and finite."""
    found = []
    for name in quantities:
        with np.errstate(all="ignore"):
            logs = np.log(np.ravel(first[name] / second[name]))
        logs = np.where(np.isfinite(logs), logs, 0)
        found.append(Difference(name, float(np.expm1(logs[np.abs(logs).argmax()]))))
    return found


def widest(found: Iterable[Difference]) -> Difference:
    """The difference that is largest, in either direction."""
    return max(found, key=lambda each: abs(each.share))


def _trial_stocks(model: OperatingModel, components: list[Component]) -> list[tuple[float, Stock]]:
    """For each estimator: its share of all the draws, and the stock at its first few."""
    natural, count = np.array([model.natural]), model.groups[0].count
    return [
        (len(places) / count, model.stock(components, places[:_TRIAL_DRAWS], natural))
        for places in model.members
    ]


def _biomass_lost(model: OperatingModel, component: Component, ends: np.ndarray) -> np.ndarray:
    """The share of unfished mature biomass that is lost if growth stops at each of `ends`."""
    edges = np.linspace(0, ends[-1], 401)
    numbers = np.zeros(len(edges) - 1)
    for share, stock in _trial_stocks(model, [component]):
        structure = stock.in_year(None).structure(model.evaluator.fishery, 0, edges)
        numbers += share * structure.mean((0, 1))
    sizes = np.minimum((edges[1:] + edges[:-1]) / 2, ends[:, None])
    weight = component.sex.weight or model.scenario.weight
    biomass = (weight.at(sizes) * model.scenario.maturity.at(sizes)) @ numbers
    return (biomass[-1] - biomass) / (biomass[-1] or 1)


def _unsettled(refinement: str, difference: Difference, advice: str) -> InputError:
    return InputError(
        f"The results do not settle, so none is given. Without {refinement}, {difference}. {advice}"
    )
