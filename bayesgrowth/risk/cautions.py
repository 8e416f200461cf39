"""Where a projection rests on something that the tags do not show."""

import numpy as np

from bayesgrowth.checks import Check
from bayesgrowth.risk.scenario import Scenario
from bayesgrowth.risk.stock import Stock
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe

_LARGE_SHARE = 0.05
_DRIFT = 0.05
_COARSE = 0.1  # the share by which weight may grow in one step


def scenario_checks(scenario: Scenario, tags: Tags, converged: bool) -> list[Check]:
    checks = []
    if not converged:
        message = "The growth fit has NOT converged, so none of these numbers can be trusted."
        checks.append(Check("Growth fit", "fail", message))
    if tags.time_unit is None:
        message = f"The fit has no time unit. Its times were taken for {scenario.time_unit}s."
        checks.append(Check("Time unit", "warn", message))
    if scenario.recruitment.steepness == 1:
        message = (
            "Recruitment does not fall with the spawning stock, which understates the risk of "
            "heavy fishing. Give recruitment.steepness."
        )
        checks.append(Check("Recruitment", "warn", message))
    if not scenario.recruitment.cv:
        message = (
            "Recruitment does not vary, so the risk leaves out poor years. Give recruitment.cv."
        )
        checks.append(Check("Recruitment", "warn", message))
    return checks


def repetition_check(stock: Stock, direct: np.ndarray, steps: int, unit: str) -> list[Check]:
    """`direct` has the first draws of `stock`, built for `steps` of its steps at once."""
    repeated = np.linalg.matrix_power(stock.matrices[: len(direct), 0], steps)
    ours, right = (
        (stock.recruits[0] @ matrices @ stock.weight).mean()
        for matrices in (repeated, direct[:, 0])
    )
    message = (
        f"After {describe(steps * stock.lengths[0], unit)}, repeating the matrix makes recruits "
        f"{abs(ours / right - 1):.0%} {'heavier' if ours > right else 'lighter'} than one step of "
        "that length does. A matrix forgets who grows fast, and where in its class an animal is. "
        "Try narrower classes or a longer step, and see how far the results move."
    )
    return [Check("Repeated matrix", "warn", message)] if abs(ours / right - 1) > _DRIFT else []


def stock_checks(stock: Stock, fishing: float, tags: Tags) -> list[Check]:
    """`stock` has one draw, and `tags` are those of its group."""
    edges, messages = stock.edges, {}
    spawning = stock.lengths @ stock.per_recruit(0).numbers[0] * stock.weight * stock.maturity
    spawning /= spawning.sum()
    if spawning[-1] > _LARGE_SHARE:
        messages["Plus group"] = (
            f"The last class holds {spawning[-1]:.0%} of the unfished spawning biomass, and its "
            "animals stop gaining weight. Give edges that go further."
        )
    largest = max(tags.recapture_size.max(), tags.release_size.max())
    if (beyond := spawning[edges[:-1] > largest].sum()) > _LARGE_SHARE:
        messages["Large animals"] = (
            f"{beyond:.0%} of the unfished spawning biomass is above {largest:.4g}, the largest "
            "size in the tag file. Growth there is extrapolated."
        )
    entering, smallest = stock.recruits.sum(0), tags.release_size.min()
    if entering[edges[1:] + np.diff(edges) <= smallest].sum() > _LARGE_SHARE:
        messages["Small recruits"] = (
            f"Recruits enter below {smallest:.4g}, the smallest size at release. Their growth is "
            "assumed, not measured, and the intervals do not allow for that."
        )
    if entering @ np.diagonal(stock.matrices[0], axis1=1, axis2=2).prod(0) > 0.999:
        messages["No growth"] = (
            "Recruits hardly ever leave their class: the fit has no growth at that size. Give "
            "edges that start among the tagged sizes."
        )
    # The catch is weighed after the step's growth, and the spawners before it.
    numbers, survival = stock.per_recruit(fishing).numbers[0], stock.rates(0).survival[0]
    grown = np.einsum("sf,sft->st", numbers, stock.matrices[0])
    gain = (survival * grown @ stock.weight).sum() / (survival * numbers @ stock.weight).sum() - 1
    if gain > _COARSE:
        messages["Long step"] = (
            f"The stock gains {gain:.0%} in weight within a step, and is fished only after it has "
            "grown. Unless it does moult before the fishing season, that overstates the yield. "
            "Try a shorter step."
        )
    return [Check(name, "warn", message) for name, message in messages.items()]
