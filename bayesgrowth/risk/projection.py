"""A scenario run on every posterior draw, and beside that on mean growth and on one matrix."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesgrowth.checks.verdict import across_groups
from bayesgrowth.derived.matrices import MATRIX_DRAWS, check_matrix_count, pick_draws
from bayesgrowth.fitting.result import Result
from bayesgrowth.model.findings import Check
from bayesgrowth.risk import cautions, tables
from bayesgrowth.risk.assembly import Animals, Layout
from bayesgrowth.risk.figures import Figures, Questions
from bayesgrowth.risk.forward import Luck
from bayesgrowth.risk.mean_stock import MeanStock
from bayesgrowth.risk.natural_mortality import NaturalMortality, natural_mortality
from bayesgrowth.risk.planning import Plan
from bayesgrowth.risk.scenario import Scenario, read_scenario
from bayesgrowth.risk.stock import Stock

TABLES = (
    "decisions", "equilibrium", "per_recruit", "reference_points", "trajectory", "risk", "variance",
)  # fmt: skip
# These start the names of columns: with no uncertainty in growth, and with no platoons either.
MEAN_MATRIX, SINGLE_MATRIX = "mean_matrix_", "single_matrix_"
_PATHS = 4000  # at least
_ENTRIES_AT_ONCE = 10_000_000  # of the matrices that are held


@dataclass(frozen=True, eq=False)
class ProjectionResult:
    fit: Result
    name: str
    seed: int
    draws: int
    paths: int
    plan: Plan
    layout: Layout
    natural: NaturalMortality
    tables: dict[str, pd.DataFrame]
    checks: list[Check]

    @property
    def scenario(self) -> Scenario:
        return self.plan.scenario

    @property
    def trusted(self) -> bool:
        return all(check.status != "fail" for check in self.checks)


def run_projection(
    result: Result, source: str | Path | Mapping[str, Any], draws: int | None, seed: int | None
) -> ProjectionResult:
    scenario, spec = read_scenario(source), result.specification
    spec.refuse_without_time("a projection")
    path = Path("a scenario") if isinstance(source, Mapping) else Path(source)
    seed = (spec.sampling.seed or 0) if seed is None else seed
    count = min(MATRIX_DRAWS, result.draw_count) if draws is None else draws
    check_matrix_count(spec, count, spec.edges, spec.periods())
    with warnings.catch_warnings(action="ignore"):  # draws that repeat are among the checks
        groups = result.for_life.groups(pick_draws(count, result.draw_count, seed))
    # A stream of its own: the seed alone has already picked the draws.
    rng = np.random.default_rng([seed, 1])
    natural = natural_mortality(scenario, path.parent, count, rng)
    shape = count, max(-(-_PATHS // count), 2), scenario.projection.years
    luck = Luck.drawn(rng, shape, scenario.recruitment)

    plan = Plan(scenario, groups, float(np.median(natural.draws)))
    cautions.refuse_unsettled(plan)
    layout = plan.layout(plan.settled[0])
    asked = plan.questions(layout)
    checks = [
        *natural.checks,
        *cautions.of_fit(result, plan, layout),
        *cautions.of_plan(plan, layout),
    ]
    found: dict[str | None, dict[str, pd.DataFrame]] = {}
    of_stocks = {}
    for label, animals in plan.stocks.items():
        full, means = _every_draw(plan, layout, animals, natural.draws, luck)
        single = plan.single_matrix(layout, animals, natural.draws)
        found[label] = _tables(plan, asked, full, means, single, luck)
        of_stocks[label] = cautions.of_stock(plan, asked, animals, means[-1], single)
    checks += across_groups(of_stocks.items())

    joined = {}
    for name in TABLES:
        parts = {label: each[name] for label, each in found.items()}
        table = parts[None] if None in parts else pd.concat(parts, names=["group"])
        joined[name] = table.reset_index()
    checks.sort(key=lambda check: ("fail", "warn", "pass").index(check.status))
    paths = count * shape[1]
    return ProjectionResult(
        result, path.name, seed, count, paths, plan, layout, natural, joined, checks
    )


def _every_draw(
    plan: Plan, layout: Layout, animals: list[Animals], natural: np.ndarray, luck: Luck
) -> tuple[Figures, list[Stock]]:
    """Their figures, and the stock of their mean matrices, also in detail. Few are held at once."""
    asked, pieces = plan.questions(layout), []
    means = {each: MeanStock() for each in (layout, plan.in_detail(layout))}
    for number, left in enumerate(plan.members):
        at_once = 2
        while len(left):
            some, left = left[:at_once], left[at_once:]
            stocks = [each.stock(animals, some, natural[some % len(natural)]) for each in means]
            pieces.append(asked.answer(stocks[0], stocks[-1], Luck(*(x[some] for x in luck))))
            for mean, stock in zip(means.values(), stocks, strict=True):
                mean.add(number, stock)
            entries = sum(x.matrices.size for x in stocks[-1].parts) // len(some)
            at_once = max(_ENTRIES_AT_ONCE // entries, 1)
    order = np.concatenate(plan.members).argsort()
    figures = Figures(*(x[order] for x in Figures.joined(pieces)))
    return figures, [each.stock(natural) for each in means.values()]


def _tables(
    plan: Plan, asked: Questions, full: Figures, means: list[Stock], single: Stock, luck: Luck
) -> dict[str, pd.DataFrame]:
    """Natural mortality and luck are the same in each run, so any difference is growth's."""
    stock, detailed = means[0], means[-1]
    steady = mean = asked.answer(stock, detailed, luck)
    if any(len(x.matrices) > 1 for x in stock.parts):
        steady = asked.answer(stock.in_year(None), detailed, luck)
    runs = {"": full, MEAN_MATRIX: mean, SINGLE_MATRIX: asked.answer(single, single, luck)}
    each = {prefix: tables.summaries(x, asked) for prefix, x in runs.items()}
    joined = {
        name: pd.concat([x[name].add_prefix(prefix) for prefix, x in each.items()], axis=1)
        for name in each[""]
    }
    members = np.zeros(len(full.paths), dtype=int)
    for number, places in enumerate(plan.members):
        members[places] = number
    variance = tables.variance_table([full, mean, steady], asked, members, stock.natural_mortality)
    return joined | {"variance": variance}
