"""A scenario run on every posterior draw, and beside that on mean growth and on one matrix."""

import math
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
from bayesgrowth.risk.checks import checks_of_fit, checks_of_model, checks_of_stock
from bayesgrowth.risk.harvest import AnnualVariation
from bayesgrowth.risk.operating_model import Component, OperatingModel
from bayesgrowth.risk.outcomes import Outcomes, summaries, variance_table
from bayesgrowth.risk.resolution import resolved
from bayesgrowth.risk.scenario import NaturalMortality, Scenario, natural_mortality, read_scenario
from bayesgrowth.risk.stock import MeanStock, Stock

TABLES = (
    "decisions", "equilibrium", "per_recruit", "reference_points", "trajectory", "risk", "variance",
)  # fmt: skip
# These start the names of columns: with no uncertainty in growth, and with no platoons either.
MEAN_MATRIX, SINGLE_MATRIX = "mean_matrix_", "single_matrix_"
_PATHS = 4000  # at least
_ENTRIES_AT_ONCE = 10_000_000  # of the matrices that are held
_STRUCTURE_PLATOONS, _STRUCTURE_POINTS = 34, 50  # at least


@dataclass(frozen=True, eq=False)
class ProjectionResult:
    """The tables and checks of a projection, with all that they were made from."""

    fit: Result
    name: str  # of the scenario's file
    seed: int
    draws: int
    paths: int
    model: OperatingModel
    natural: NaturalMortality
    tables: dict[str, pd.DataFrame]
    checks: list[Check]

    @property
    def scenario(self) -> Scenario:
        return self.model.scenario

    @property
    def trusted(self) -> bool:
        return all(check.status != "fail" for check in self.checks)


def run_projection(
    fit: Result, source: str | Path | Mapping[str, Any], draws: int | None, seed: int | None
) -> ProjectionResult:
    """Project each stock of a growth fit under the scenario in `source`, a file or its keys."""
    scenario, spec = read_scenario(source), fit.specification
    spec.refuse_without_time("a projection")
    path = Path("a scenario") if isinstance(source, Mapping) else Path(source)
    seed = (spec.sampling.seed or 0) if seed is None else seed
    count = min(MATRIX_DRAWS, fit.draw_count) if draws is None else draws
    check_matrix_count(spec, count, spec.edges, spec.periods())
    with warnings.catch_warnings(action="ignore"):  # draws that repeat are among the checks
        groups = fit.for_life.groups(pick_draws(count, fit.draw_count, seed))
    # A stream of its own: the seed alone has already picked the draws.
    rng = np.random.default_rng([seed, 1])
    natural = natural_mortality(scenario, path.parent, count, rng)
    paths_per_draw = max(math.ceil(_PATHS / count), 2)
    shape = count, paths_per_draw, scenario.projection.years
    variation = AnnualVariation.drawn(rng, shape, scenario.recruitment)

    model, precision = resolved(OperatingModel(scenario, groups, float(np.median(natural.draws))))
    checks = [*natural.checks, *checks_of_fit(fit, model), *checks_of_model(model, precision)]
    stock_tables, stock_checks = {}, {}
    for label, components in model.stocks.items():
        full, mean, detailed = _every_draw(model, components, natural.draws, variation)
        single = model.single_matrix(components, natural.draws)
        stock_tables[label] = _tables(model, full, mean, detailed, single, variation)
        stock_checks[label] = checks_of_stock(model, components, detailed, single)
    checks += across_groups(stock_checks.items())
    checks.sort(key=lambda check: ("fail", "warn", "pass").index(check.status))

    tables = {}
    for name in TABLES:
        parts = {label: each[name] for label, each in stock_tables.items()}
        table = parts[None] if None in parts else pd.concat(parts, names=["group"])
        tables[name] = table.reset_index()
    paths = count * paths_per_draw
    return ProjectionResult(fit, path.name, seed, count, paths, model, natural, tables, checks)


def _for_structure(model: OperatingModel) -> OperatingModel:
    """With more platoons, since each would show as a bump in the sizes, near its own L∞."""
    if model.scenario.platoons is not None or not model.has_platoons:
        return model
    platoons = max(model.resolution.platoons, _STRUCTURE_PLATOONS)
    points = max(model.resolution.points, _STRUCTURE_POINTS)
    return model.at_resolution(model.resolution._replace(platoons=platoons, points=points))


def _every_draw(
    model: OperatingModel, components: list[Component], natural: np.ndarray,
    variation: AnnualVariation,
) -> tuple[Outcomes, Stock, Stock]:  # fmt: skip
    """Their outcomes, the stock of their mean matrices, and the same for the size structure.

    The matrices of only a few draws are held at once.
    """
    finer, mean, detailed_mean, pieces = _for_structure(model), MeanStock(), MeanStock(), []
    for number, left in enumerate(model.members):
        at_once = 2
        while len(left):
            draws, left = left[:at_once], left[at_once:]
            mortality = natural[draws % len(natural)]
            stock = model.stock(components, draws, mortality)
            detailed = stock if finer is model else finer.stock(components, draws, mortality)
            pieces.append(model.evaluator.outcomes(stock, detailed, variation.at_draws(draws)))
            mean.add(number, stock)
            detailed_mean.add(number, detailed)
            entries = sum(part.matrices.size for part in detailed.parts) // len(draws)
            at_once = max(_ENTRIES_AT_ONCE // entries, 1)
    order = np.concatenate(model.members).argsort()
    outcomes = Outcomes(*(x[order] for x in Outcomes.joined(pieces)))
    return outcomes, mean.stock(natural), detailed_mean.stock(natural)


def _tables(
    model: OperatingModel, full: Outcomes, mean: Stock, detailed: Stock, single: Stock,
    variation: AnnualVariation,
) -> dict[str, pd.DataFrame]:  # fmt: skip
    """Mortality and annual variation are the same in each run, so any difference is growth's."""
    evaluator = model.evaluator
    of_mean = of_steady = evaluator.outcomes(mean, detailed, variation)
    if any(len(part.matrices) > 1 for part in mean.parts):
        of_steady = evaluator.outcomes(mean.in_year(None), detailed, variation)
    of_single = evaluator.outcomes(single, single, variation)
    runs = {"": full, MEAN_MATRIX: of_mean, SINGLE_MATRIX: of_single}
    by_run = {prefix: summaries(outcomes, evaluator) for prefix, outcomes in runs.items()}
    tables = {}
    for name in by_run[""]:
        columns = [each[name].add_prefix(prefix) for prefix, each in by_run.items()]
        tables[name] = pd.concat(columns, axis=1)
    members = np.zeros(len(full.paths), dtype=int)
    for number, places in enumerate(model.members):
        members[places] = number
    natural = mean.natural_mortality
    tables["variance"] = variance_table([full, of_mean, of_steady], evaluator, members, natural)
    return tables
