"""Where a projection rests on something that the tags do not show, or on a coarse calculation."""

from dataclasses import replace

import numpy as np

from bayesgrowth.checks.verdict import MATERIAL, checks_of
from bayesgrowth.errors import InputError, listed
from bayesgrowth.fitting.conditions import extrapolations
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.fitting.terms import COHORT, MECHANISTIC
from bayesgrowth.matrix.binning import without_shrinkage
from bayesgrowth.model import Estimator
from bayesgrowth.model.columns import Factors
from bayesgrowth.model.findings import Check
from bayesgrowth.options import option
from bayesgrowth.risk.assembly import Animals, Layout
from bayesgrowth.risk.figures import Questions
from bayesgrowth.risk.planning import Plan
from bayesgrowth.risk.resolution import Gap, OutputFolder, Resolution, gaps, widest, widest_gap
from bayesgrowth.risk.stock import Stock

_LARGE_SHARE, _MOST_BEYOND = 0.05, 0.25
_NOTABLE, _COARSE, _WIDE = 0.02, 0.05, 0.1  # gaps between two results
_MATURE = 0.1  # of the recruits
_WORDS = {
    "F_40%": "F40%",
    "yield_per_recruit": "yield per recruit",
    "spawning_per_recruit": "fished spawning per recruit",
    "spawning_unfished": "unfished spawning per recruit",
}
_REFINED = {
    "step": "halving the step",
    "reach": "following animals further beyond the last class",
    "points": "following them at more sizes",
    "platoons": "adding platoons",
}
_REMEDY = {
    "step": "Give a step.",
    "reach": "The fit lets them grow on and on: give a max_size.",
    "points": "Check the unit of natural_mortality, or give a max_size near the largest animals.",
    "platoons": "Give a number of platoons.",
}


def refuse_unsettled(plan: Plan) -> None:
    """The risk rests on spawning. A yield or an F can move far while that stays as it is."""
    for name, left in plan.settled[1].items():
        gap = widest(x for x in left if x.quantity.startswith("spawning"))
        if abs(gap.share) > _NOTABLE:
            raise InputError(
                f"The results do not settle, so none is given. Without {_REFINED[name]}, "
                f"{_worded(gap)}. {_REMEDY[name]}"
            )


def of_fit(result: Result, plan: Plan, layout: Layout) -> list[Check]:
    spec, unit, used = result.specification, plan.scenario.time_unit, result.for_life
    checks, found = [], []
    if not result.converged:
        message = "The growth fit has NOT converged, so none of these numbers can be trusted."
        checks.append(Check("Growth fit", "fail", message))
    # Its doubts about a matrix are for its own classes and step, and are asked again for ours.
    doubts = [x.name for x in checks_of(result) if x.status == "warn" and x.name != "Matrix"]
    if doubts:
        names = listed([*dict.fromkeys(doubts)])
        found.append(("Growth fit", f"Its warnings hold here too ({names}). Read its report."))
    growths = layout.calendar.growths
    found += [("Covariates", x) for each in growths for x in extrapolations(spec, each.at)]
    for name, part in used.posteriors.items():
        if used.weights[name] >= MATERIAL:
            found += _of_estimator(part.specification, plan, layout)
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
    if (count := plan.groups[0].count) > result.draw_count:
        message = f"The fit has {result.draw_count:,} draws, so the {count:,} repeat."
        checks.append(Check("Draws", "pass", message))
    return checks + _warnings(found)


def _of_estimator(spec: Specification, plan: Plan, layout: Layout) -> list[tuple[str, str]]:
    estimator, periods = spec.estimator, [each.period for each in layout.calendar.growths]
    if step := layout.own_steps.get(estimator.name):
        periods = [periods[0]._replace(length=step)]
    edges = np.array((plan.platoons != 1 and estimator.classes) or plan.classes.edges)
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
    if plan.spec.estimator.timing.seasons and not estimator.timing.seasons:
        message = (
            f"Model {estimator.name} takes a whole season's growth in one step here, as "
            f"{plan.spec.estimator.name} does, which can move its results by a tenth or more. In "
            "Python, project each of fit.members."
        )
        found.append(("Long step", message))
    if estimator.effects.areas.levels.keys() - {*plan.areas, *plan.scenario.at}:
        message = f"Model {estimator.name} counts every area alike, since other members have none."
        found.append(("Areas", message))
    return found


def of_plan(plan: Plan, layout: Layout) -> list[Check]:
    scenario, classes, found, notes = plan.scenario, plan.classes, [], []
    if classes.lowered:
        message = (
            "Animals are already mature in the first class, and their earlier spawning counts too. "
            f"So recruits enter at {classes.entry:.4g}, and results are per recruit of that size. "
            "Give recruitment.size to choose another."
        )
        notes.append(Check("Mature recruits", "pass", message))
    elif (mature := scenario.maturity.at(classes.recruits).mean()) > _MATURE:
        message = (
            f"{mature:.0%} of the recruits are already mature. Their earlier spawning is left out, "
            "which makes the stock seem more depleted and F40% too low. Give a smaller "
            "recruitment.size."
        )
        found.append(("Mature recruits", message))
    for name in plan.areas:
        message = (
            f"Each area has its share of the recaptures: {Factors(dict(plan.areas))}. If tagging "
            f"did not follow the catch, give each its weight in at.{name}."
        )
        notes.append(Check("Areas", "pass", message))
    for name, left in plan.settled[1].items():
        message = f"Without {_REFINED[name]}, {_worded(gap := widest(left))}."
        if abs(gap.share) > _NOTABLE:
            found.append(("Precision", f"{message} {_REMEDY[name]}"))
        else:
            notes.append(Check("Precision", "pass", message))
    return notes + _warnings(found + _coarseness(plan, layout))


def _coarseness(plan: Plan, layout: Layout) -> list[tuple[str, str]]:
    resolution, scenario, found = plan.settled[0], plan.scenario, list[tuple[str, str]]()
    if scenario.step is None and plan.platoons is None:
        return found
    ours, free = plan.pilot(layout), plan.changed(step=None)
    if scenario.step is not None:
        short = free.layout(resolution._replace(step=3))
        if abs((gap := widest_gap(ours, free.pilot(short))).share) > _COARSE:
            order = (
                "before they grow" if plan.spec.estimator.timing.grows_last else "after they grow"
            )
            message = (
                f"With this step, {_worded(gap)} than with the step left out. In each step, "
                f"animals are fished only {order}. Keep it only to match an assessment."
            )
            found.append(("Long step", message))
    if plan.platoons is not None:
        free = plan.changed(platoons=None)
        fine = free.layout(Resolution(resolution.step, reach=2, points=1, platoons=1))
        if abs((gap := widest_gap(ours, free.pilot(fine))).share) > _NOTABLE:
            message = (
                f"With platoons = {plan.platoons}, {_worded(gap)} than with that key left out "
                "of the scenario, which follows the animals more closely."
            )
            found.append(("Platoons", message))
    return found


def of_stock(
    plan: Plan, asked: Questions, animals: list[Animals], mean: Stock, single: Stock
) -> list[Check]:
    """`mean` has the mean matrices of the platoons, and `single` one matrix."""
    natural, size = np.array([plan.natural]), plan.scenario.fishing.minimum_size
    mean, single = (x._replace(natural_mortality=natural).in_year(None) for x in (mean, single))

    def results(stock: Stock) -> OutputFolder:
        return asked.references(stock, size)[1]

    found = _extremes(plan, asked, animals, mean)
    held = [replace(x, matrices=without_shrinkage(x.matrices)) for x in single.parts]
    gap = widest_gap(results(single._replace(parts=held)), one := results(single))
    if abs(gap.share) > _NOTABLE:
        message = (
            "Animals can shrink in this model, and do so here. By default an exported matrix holds "
            f"them in their class, and then {_worded(gap)}. Export with "
            f"{option('shrinkage', 'keep')}."
        )
        found.append(Check("Shrinkage", "warn", message))
    each = gaps(one, results(mean))
    message = f"With a single matrix on these classes, {', '.join(map(_worded, each))}."
    if plan.scenario.edges is None or abs(widest(each).share) <= _WIDE:
        return [*found, Check("Single matrix", "pass", message)]
    message += (
        " It forgets who grows fast, and where in its class or its moult cycle an animal is. The "
        "main results here do not. In an assessment, use narrower classes, or export platoons."
    )
    return [*found, Check("Single matrix", "warn", message)]


def _extremes(plan: Plan, asked: Questions, animals: list[Animals], stock: Stock) -> list[Check]:
    """About the smallest and the largest animals."""
    scenario, (edges, recruits, _), found = plan.scenario, plan.classes, []
    top = max(edges[-1], *(each.biology.grid.edges[-1] for each in stock.parts))
    last, edges = len(edges) - 2, np.union1d(edges, np.linspace(edges[-1], top, 10))
    middles, tags = (edges[1:] + edges[:-1]) / 2, [each.group.tags for each in animals]
    numbers = stock.structure(asked.fishery, 0, edges)[0, 0]
    spawning = numbers * scenario.weight.at(middles) * scenario.maturity.at(middles)
    spawning /= spawning.sum() or 1
    if (held := spawning[last:].sum()) > _LARGE_SHARE:
        message = (
            f"The last class holds {held:.0%} of the unfished mature biomass, and a "
            "matrix on these classes stops growth there. Give edges that go further."
        )
        found.append(Check("Plus group", "pass" if scenario.edges is None else "warn", message))
    largest = max(max(x.recapture_size.max(), x.release_size.max()) for x in tags)
    if (beyond := spawning[edges[:-1] > largest].sum()) > _LARGE_SHARE:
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


def _worded(gap: Gap) -> str:
    words = _WORDS.get(gap.quantity, gap.quantity)
    return f"{words} is {abs(gap.share):.1%} {'higher' if gap.share > 0 else 'lower'}"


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
