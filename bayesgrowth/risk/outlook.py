"""A scenario run on every posterior matrix, and on their mean beside them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesgrowth.checks import Check
from bayesgrowth.inference.result import Result
from bayesgrowth.risk import assembly, tables
from bayesgrowth.risk.cautions import repetition_check, scenario_checks, stock_checks
from bayesgrowth.risk.forward import deviations, run_forward
from bayesgrowth.risk.natural_mortality import NaturalMortality, natural_mortality
from bayesgrowth.risk.scenario import Scenario, read_scenario
from bayesgrowth.risk.stock import Stock

TABLES = ("equilibrium", "per_recruit", "reference_points", "trajectory", "risk")
MEAN_MATRIX = "mean_matrix_"  # starts the name of each column that uses the mean matrix alone
_PATHS = 4000  # at least


@dataclass(frozen=True, eq=False)
class Outlook:
    result: Result
    scenario: Scenario
    name: str
    seed: int
    draws: int
    paths: int
    calendar: assembly.Calendar
    edges: np.ndarray
    natural: NaturalMortality
    tables: dict[str, pd.DataFrame]
    checks: list[Check]

    @property
    def trusted(self) -> bool:
        return all(check.status != "fail" for check in self.checks)


def look_ahead(
    result: Result, source: str | Path | Mapping[str, Any], draws: int | None, seed: int | None
) -> Outlook:
    scenario, spec = read_scenario(source), result.specification
    path = Path("a scenario") if isinstance(source, Mapping) else Path(source)
    calendar = assembly.plan_calendar(result, scenario)
    classes = assembly.plan_classes(result, scenario)
    natural_mortality(scenario, path.parent, 1, np.random.default_rng(0))  # refused before the work
    seed = (spec.sampling.seed or 0) if seed is None else seed
    by_group = assembly.growth(result, scenario, calendar, classes, draws, seed)

    # A stream of its own: the seed alone has already picked the matrices.
    rng, count = np.random.default_rng([seed, 1]), len(next(iter(by_group.values())))
    natural = natural_mortality(scenario, path.parent, count, rng)
    shape = count, -(-_PATHS // count), scenario.projection.years
    noise = deviations(rng, shape, scenario.recruitment.cv, scenario.recruitment.autocorrelation)

    steps, direct = _comparable_steps(result, calendar, classes, natural), {}
    if steps > 1:
        longer = calendar._replace(step=steps * (calendar.step or 0))
        direct = assembly.growth(result, scenario, longer, classes, min(count, 20), seed)

    checks = [*natural.checks, *scenario_checks(scenario, spec.tags, result.converged)]
    tags = {group.label: group.tags for group in result.groups(result.spread(1))}
    found: dict[str, dict[str | None, pd.DataFrame]] = {name: {} for name in TABLES}
    for label, matrices in by_group.items():
        stock = assembly.build_stock(matrices, natural.draws, scenario, calendar, classes)
        # Natural mortality and recruitment vary as before, so the difference is growth's alone.
        mean = replace(stock, matrices=stock.matrices.mean(0, keepdims=True))
        both = (_tables(each, scenario, calendar, noise) for each in (stock, mean))
        for name, full, plain in zip(TABLES, *both, strict=True):
            found[name][label] = pd.concat([full, plain.add_prefix(MEAN_MATRIX)], axis=1)
        typical = replace(mean, natural_mortality=np.median(natural.draws)[None])
        prefix = "" if label is None else f"In group {label}: "
        own = stock_checks(typical, scenario.fishing.mortality, tags[label])
        if direct:
            own += repetition_check(stock, direct[label], steps, scenario.time_unit)
        checks += [check._replace(message=prefix + check.message) for check in own]

    joined = {
        name: (parts[None] if None in parts else pd.concat(parts, names=["group"])).reset_index()
        for name, parts in found.items()
    }
    checks.sort(key=lambda check: check.status != "fail")
    return Outlook(
        result, scenario, path.name, seed, count, count * shape[1], calendar, stock.edges, natural,
        joined, checks,
    )  # fmt: skip


def _comparable_steps(
    result: Result,
    calendar: assembly.Calendar,
    classes: assembly.Classes,
    natural: NaturalMortality,
) -> int:
    """The steps in a typical life, or as far as the tags reach. 0 if no one step can span them."""
    if calendar.step is None or calendar.labels or classes.added:
        return 0
    life = 1 / np.median(natural.draws) / calendar.lengths[0]
    return int(min(life, result.specification.tags.time_at_liberty.max() / calendar.step))


def _tables(
    stock: Stock, scenario: Scenario, calendar: assembly.Calendar, noise: np.ndarray
) -> list[pd.DataFrame]:
    fishing, grid, horizon = scenario.fishing.mortality, scenario.per_recruit, scenario.projection
    spread = stock.edges[(len(stock.edges) - 1) * np.arange(1, 4) // 5].tolist()
    sizes = sorted({stock.minimum_size, *(grid.minimum_sizes or spread)})
    top = float(f"{max(4 * np.median(stock.natural_mortality), 2 * fishing):.2g}")
    rates = sorted({fishing, *(grid.fishing_mortalities or np.linspace(0, top, 21).round(12))})
    initial = horizon.initial_fishing_mortality
    paths = run_forward(
        stock, fishing if initial is None else initial, fishing, noise, calendar.cycles
    )
    return [
        tables.equilibrium_table(stock, fishing, calendar.labels),
        tables.per_recruit_table(stock, sizes, rates),
        tables.reference_table(stock, sizes, fishing),
        tables.trajectory_table(paths),
        tables.risk_table(paths, horizon.limit),
    ]
