"""Where a projection rests on something that the tags do not show, or on a coarse calculation."""

from dataclasses import replace

import numpy as np

from bayesgrowth.checks.verdict import MATERIAL, checks_of
from bayesgrowth.errors import listed
from bayesgrowth.fitting.conditions import extrapolations
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.fitting.terms import COHORT, MECHANISTIC
from bayesgrowth.matrix.binning import without_shrinkage
from bayesgrowth.model import Estimator
from bayesgrowth.model.columns import Factors
from bayesgrowth.model.findings import Check
from bayesgrowth.options import option
from bayesgrowth.risk.harvest import References
from bayesgrowth.risk.operating_model import Component, OperatingModel
from bayesgrowth.risk.resolution import (
    NOTABLE,
    PRECISION_ADVICE,
    Difference,
    differences,
    extended,
    trial,
    widest,
)
from bayesgrowth.risk.stock import Stock

_LARGE_SHARE, _MOST_BEYOND = 0.05, 0.25
_COARSE, _WIDE = 0.05, 0.1  # differences between two results
_WORTH_A_NOTE = 0.005
_MATURE = 0.1  # of the recruits


def checks_of_fit(result: Result, model: OperatingModel) -> list[Check]:
    """Doubts about the growth fit and its estimators, as this scenario uses them."""
    spec, unit, used = result.specification, model.scenario.time_unit, result.for_life
    checks, found = [], []
    if not result.converged:
        message = "The growth fit has NOT converged, so none of these numbers can be trusted."
        checks.append(Check("Growth fit", "fail", message))
    # Its doubts about a matrix are for its own classes and step, and are asked again for ours.
    doubts = [x.name for x in checks_of(result) if x.status == "warn" and x.name != "Matrix"]
    if doubts:
        names = listed([*dict.fromkeys(doubts)])
        found.append(("Growth fit", f"Its warnings hold here too ({names}). Read its report."))
    growths = model.schedule.growths
    found += [("Covariates", x) for each in growths for x in extrapolations(spec, each.at)]
    for name, part in used.posteriors.items():
        if used.weights[name] >= MATERIAL:
            found += _of_estimator(part.specification, model)
    if spec.tags.time_unit is None:
        message = (
            f"The fit has no time unit, and its times were taken for {unit}s. If they are not, fit "
            f"again with {option('time_unit')}."
        )
        found.append(("Time unit", message))
    if used is not result:
        message = (
            f"The tagged animals were of one cohort, so growth is that of {MECHANISTIC} alone, "
            "the one member that can tell their ages from their speed."
        )
        checks.append(Check("Cohort", "pass", message))
    count = model.groups[0].count
    if count > result.draw_count:
        message = f"The fit has {result.draw_count:,} draws, so the {count:,} repeat."
        checks.append(Check("Draws", "pass", message))
    return checks + _warnings(found)


def _of_estimator(spec: Specification, model: OperatingModel) -> list[tuple[str, str]]:
    estimator, periods = spec.estimator, [each.period for each in model.schedule.growths]
    if step := model.own_steps.get(estimator.name):
        periods = [periods[0]._replace(length=step)]
    edges = np.array((model.platoons != 1 and estimator.classes) or model.classes.edges)
    found = [("Matrix", x) for x in spec.matrix_cautions(edges, periods)]
    found += [("Growth model", x) for x in _memory_cautions(estimator)]
    may_be_cohort = not spec.screening.members or COHORT in spec.screening.terms
    if estimator.memory.needs_platoons_for_long_steps and may_be_cohort:
        message = (
            f"Model {estimator.name} takes the tagged animals for those of a steady stock. If they "
            f"were one cohort, F40% can be 20 to 40% low. For a cohort, fit "
            f"{option('model', MECHANISTIC)} with {option('ages', 'cohort')}."
        )
        found.append(("Growth model", message))
    if model.spec.estimator.timing.seasons and not estimator.timing.seasons:
        message = (
            f"Model {estimator.name} takes a whole season's growth in one step here, as "
            f"{model.spec.estimator.name} does, which can move its results by a tenth or more. In "
            "Python, project each of fit.members."
        )
        found.append(("Long step", message))
    if estimator.effects.areas.levels.keys() - {*model.areas, *model.scenario.at}:
        message = f"Model {estimator.name} counts every area alike, since other members have none."
        found.append(("Areas", message))
    return found


def checks_of_model(model: OperatingModel, precision: Difference) -> list[Check]:
    """Doubts about the recruits, areas and resolution. `precision` is what doubling changes."""
    scenario, classes, found, notes = model.scenario, model.classes, [], []
    mature = scenario.maturity.at(classes.recruits).mean()
    if classes.lowered:
        message = (
            "Animals are already mature in the first class, and their earlier spawning counts too. "
            f"So recruits enter at {classes.entry:.4g}, and results are per recruit of that size. "
            "Give recruitment.size to choose another."
        )
        notes.append(Check("Mature recruits", "pass", message))
    elif mature > _MATURE:
        message = (
            f"{mature:.0%} of the recruits are already mature. Their earlier spawning is left out, "
            "which makes the stock seem more depleted and F40% too low. Give a smaller "
            "recruitment.size."
        )
        found.append(("Mature recruits", message))
    for name in model.areas:
        message = (
            f"Each area has its share of the recaptures: {Factors(dict(model.areas))}. If tagging "
            f"did not follow the catch, give each its weight in at.{name}."
        )
        notes.append(Check("Areas", "pass", message))
    message = f"Without doubling the resolution, {precision}."
    if abs(precision.share) > NOTABLE:
        found.append(("Precision", f"{message} {PRECISION_ADVICE}"))
    elif abs(precision.share) > _WORTH_A_NOTE:
        notes.append(Check("Precision", "pass", message))
    return notes + _warnings(found + _coarseness(model))


def _coarseness(model: OperatingModel) -> list[tuple[str, str]]:
    """What is lost by the step or the platoons that the scenario gives."""
    scenario, found = model.scenario, list[tuple[str, str]]()
    if scenario.step is None and scenario.platoons is None:
        return found
    as_given = trial(model)
    if scenario.step is not None:
        difference = widest(differences(as_given, trial(model.without("step"))))
        if abs(difference.share) > _COARSE:
            order = "before" if model.spec.estimator.timing.grows_last else "after"
            message = (
                f"With this step, {difference} than with the step left out. In each step, "
                f"animals are fished only {order} they grow. Keep it only to match an assessment."
            )
            found.append(("Long step", message))
    if scenario.platoons is not None:
        free, _ = extended(model.without("platoons"))
        difference = widest(differences(as_given, trial(free)))
        if abs(difference.share) > NOTABLE:
            message = (
                f"With platoons = {model.platoons}, {difference} than with that key left out "
                "of the scenario, which follows the animals more closely."
            )
            found.append(("Platoons", message))
    return found


def checks_of_stock(
    model: OperatingModel, components: list[Component], mean: Stock, single: Stock
) -> list[Check]:
    """Doubts about one stock. `mean` has its platoons' mean matrices, and `single` one matrix."""
    natural, size = np.array([model.natural]), model.scenario.fishing.minimum_size
    mean, single = (x._replace(natural_mortality=natural).in_year(None) for x in (mean, single))

    def references(stock: Stock) -> References:
        return model.evaluator.per_recruit(stock, size).references

    found = _extremes(model, components, mean)
    of_mean, of_single = references(mean), references(single)
    held = [replace(x, matrices=without_shrinkage(x.matrices)) for x in single.parts]
    difference = widest(differences(references(single._replace(parts=held)), of_single))
    if abs(difference.share) > NOTABLE:
        message = (
            "Animals can shrink in this model, and do so here. By default an exported matrix holds "
            f"them in their class, and then {difference}. Export with "
            f"{option('shrinkage', 'keep')}."
        )
        found.append(Check("Shrinkage", "warn", message))
    shown = headlines = differences(of_single, of_mean)
    if np.isfinite([of_single["F_max"], of_mean["F_max"]]).all():
        shown = headlines + differences(of_single, of_mean, ["F_max"])
    message = f"With a single matrix on these classes, {', '.join(map(str, shown))}."
    if model.scenario.edges is None or abs(widest(headlines).share) <= _WIDE:
        return [*found, Check("Single matrix", "pass", message)]
    message += (
        " It forgets who grows fast, and where in its class or its moult cycle an animal is. The "
        "main results here do not. In an assessment, use narrower classes, or export platoons."
    )
    return [*found, Check("Single matrix", "warn", message)]


def _extremes(model: OperatingModel, components: list[Component], stock: Stock) -> list[Check]:
    """Doubts about the smallest and the largest animals."""
    scenario, (edges, recruits, _), found = model.scenario, model.classes, []
    top = max(edges[-1], *(each.biology.grid.edges[-1] for each in stock.parts))
    last, edges = len(edges) - 2, np.union1d(edges, np.linspace(edges[-1], top, 10))
    middles = (edges[1:] + edges[:-1]) / 2
    tags = [group.tags for each in components for group, _ in each.groups]
    numbers = stock.structure(model.evaluator.fishery, 0, edges)[0, 0]
    spawning = numbers * scenario.weight.at(middles) * scenario.maturity.at(middles)
    spawning /= spawning.sum() or 1
    held = spawning[last:].sum()
    if held > _LARGE_SHARE:
        message = (
            f"The last class holds {held:.0%} of the unfished mature biomass, and a "
            "matrix on these classes stops growth there. Give edges that go further."
        )
        found.append(Check("Plus group", "pass" if scenario.edges is None else "warn", message))
    largest = max(max(x.recapture_size.max(), x.release_size.max()) for x in tags)
    beyond = spawning[edges[:-1] > largest].sum()
    if beyond > _LARGE_SHARE:
        message = (
            f"{beyond:.0%} of the unfished mature biomass is above {largest:.4g}, the largest "
            "size in the tag file. Growth there is extrapolated. If you know how large these "
            "animals get, give max_size."
        )
        is_doubtful = beyond > _MOST_BEYOND and scenario.max_size is None
        found.append(Check("Large animals", "warn" if is_doubtful else "pass", message))
    smallest = max(x.release_size.min() for x in tags)
    if np.mean(recruits < smallest - max(edges[1] - edges[0], 0.05 * smallest)) > _LARGE_SHARE:
        message = (
            f"Recruits enter below {smallest:.4g}, the smallest size at release. Their growth is "
            "extrapolated, and the intervals may not allow for that. Try a larger recruitment.size."
        )
        found.append(Check("Small recruits", "warn", message))
    if numbers @ middles / numbers.sum() < recruits.mean() + 0.6 * (edges[1] - edges[0]):
        message = (
            "Recruits hardly ever leave their class: the fit has little or no growth at that size. "
            "Check recruitment.size, the edges, and the unit of natural_mortality."
        )
        found.append(Check("No growth", "warn", message))
    return found


def _warnings(found: list[tuple[str, str]]) -> list[Check]:
    return [Check(name, "warn", message) for name, message in dict.fromkeys(found)]


def _memory_cautions(estimator: Estimator) -> list[str]:
    memory, advice = estimator.memory, f"Compare with a fit of {option('model', 'auto')}."
    if memory.own_asymptotes and memory.ages == "none":
        return [
            f"Model {estimator.name} has no ages, so the growth of the tagged animals is taken for "
            "that of all that are born. Those that live to be tagged are the faster ones, so this "
            f"overstates growth. {advice}"
        ]
    if not (estimator.timing.moults or memory.persistent_traits):
        return [
            f"Model {estimator.name} does not say whether fast growers stay fast. If they do, "
            f"fishing takes them first, and these results can be off by a tenth. {advice}"
        ]
    return []
