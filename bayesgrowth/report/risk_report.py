"""The tables and the report of a projection."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w

from bayesgrowth.files import write_table
from bayesgrowth.provenance import checksum, plain
from bayesgrowth.report.methods import warnings_in_words
from bayesgrowth.report.page import Image, Verdict, downloads, images, significant, write_page
from bayesgrowth.report.repeating import Repeat, command_line
from bayesgrowth.report.risk_plots import RUNS, by_group, of_stock
from bayesgrowth.risk.harvest import REFERENCES, SEARCH_LIMIT
from bayesgrowth.risk.projection import TABLES, ProjectionResult
from bayesgrowth.units import describe

OUTPUTS = (*(f"{name}.csv" for name in TABLES), "report.html")
_CONVENTIONS = {"steepness": "Rose et al. 2001", "cv": "Beddington & Cooke 1983"}
_SOURCES = {
    "growth": "Growth",
    "growth_model": "Choice of growth model",
    "growth_years": "Growth from year to year",
    "natural_mortality": "Natural mortality",
    "recruitment": "Recruitment",
}
_SPLIT = {
    "F_40%": "F40%",
    "F_msy": "F at the peak of sustainable yield",
    "yield_per_recruit": "Yield per recruit",
    "spawning_ratio": "Spawning per recruit, relative to unfished",
    "yield": "Mean yield",
    "depletion": "Spawning biomass in the last year",
}


class Section(NamedTuple):
    """One stock's part of the report."""

    group: str | None
    tables: dict[str, pd.DataFrame]
    pictures: dict[str, list[Image]]


def write_projection(projection: ProjectionResult, folder: Path) -> None:
    """Write each table as CSV, and the report, in `folder`."""
    for name, table in projection.tables.items():
        write_table(table, folder / f"{name}.csv")
    sections = [
        Section(x, y, images(of_stock(projection, y))) for x, y in by_group(projection).items()
    ]
    steps = [describe(x, projection.scenario.time_unit) for x in projection.model.schedule.lengths]
    verdict = _verdict(projection)
    write_page(
        "risk.html",
        folder / "report.html",
        projection=projection,
        scenario=projection.scenario,
        model=projection.model,
        verdict=verdict,
        findings=findings(projection),
        assumptions=assumptions(projection),
        sections=sections,
        meanings=REFERENCES,
        sources=_SOURCES,
        split=_SPLIT,
        rules=_rules(projection),
        interval=_interval,
        percent=_percent,
        amount=_amount,
        describe=describe,
        steps=", ".join(dict.fromkeys(steps)),
        search_limit=SEARCH_LIMIT,
        downloads=downloads(projection.tables, verdict),
        methods=[_methods(projection, verdict)],
        repeat=_repeat(projection),
    )


def _verdict(projection: ProjectionResult) -> Verdict:
    if not projection.trusted:
        return Verdict("fail", "A fit has NOT converged. Do not use these results.")
    # Not green, since a high risk passes every check.
    warned = any(check.status == "warn" for check in projection.checks)
    return Verdict("warn" if warned else "plain", "The risk")


def _methods(projection: ProjectionResult, verdict: Verdict) -> str:
    scenario, spec = projection.scenario, projection.fit.specification
    order = "grew, and then died or were caught"
    order = "died or were caught, and then grew" if spec.estimator.timing.grows_last else order
    sentences = [
        f"A size-structured stock was projected for {describe(scenario.projection.years, 'year')} "
        f"with bayesgrowth, along {projection.paths:,} paths from {projection.draws:,} posterior "
        f"draws of growth (model {projection.fit.model}, fitted to {len(spec.tags):,} recaptures).",
        f"In each step recruits entered and spawners were counted. Animals then {order}.",
        "Their ages followed from the scenario's mortality, and not from the tagged sample.",
        "The intervals hold the uncertainty in growth, the variation in recruitment, and any "
        "uncertainty that was given for natural mortality. Everything else was taken as known.",
        *assumptions(projection),
    ]
    if len(by_group(projection)) > 1:
        sentences.append("Each group was a stock of its own.")
    if scenario.sexes:
        sentences.append("Both sexes were fished, and only females spawned.")
    if any(each.trigger for each in scenario.options):
        sentences.append("A control rule knew the last year's spawning biomass exactly.")
    if not projection.trusted:
        sentences.append(verdict.headline)
    return " ".join(sentences) + warnings_in_words(projection.checks)


def _repeat(projection: ProjectionResult) -> Repeat:
    name, flags = "scenario.toml", {"draws": projection.draws, "seed": projection.seed}
    return Repeat(
        checksum(projection.fit.specification.tags.table),
        command_line("project", ["fit.nc", name], flags),
        {name: tomli_w.dumps(plain(projection.scenario.model_dump(exclude_unset=True)))},
    )


def findings(projection: ProjectionResult) -> list[str]:
    """The risk of each stock and option, in sentences."""
    horizon, lines = projection.scenario.projection, []
    for group, own in by_group(projection).items():
        first, *others = (row for _, row in own["decisions"].iterrows())
        ever, mean, single = (_percent(first[f"{x}chance_ever_below"]) for x in RUNS)
        lines.append(
            f"{'The' if group is None else f'In group {group}, the'} probability that spawning "
            f"biomass falls below {100 * horizon.limit:g}% of unfished within "
            f"{describe(horizon.years, 'year')} is {ever}. With no uncertainty in growth it is "
            f"{mean}, and with a single matrix {single}."
        )
        usual = _amount(first["yield_median"])
        lines += [
            f"Under '{x['option']}' it is {_percent(x['chance_ever_below'])}, for a yearly "
            f"yield of {_amount(x['yield_median'])} against {usual}."
            for x in others
        ]
    return lines


def assumptions(projection: ProjectionResult) -> list[str]:
    """Sentences on the assumptions that decide the risk, and that the user may not have chosen."""
    recruitment, unit = projection.scenario.recruitment, projection.fit.specification.tags.size_unit
    steepness, cv = (
        "as given" if key in recruitment.model_fields_set else f"the default, after {source}"
        for key, source in _CONVENTIONS.items()
    )
    lines = [
        f"Recruitment has a steepness of {recruitment.steepness:g} ({steepness}), and a CV of "
        f"{recruitment.cv:g} from year to year ({cv})."
    ]
    for group, sizes in projection.model.ceilings.items():
        median, lower, upper = map(significant, np.quantile(sizes, [0.5, 0.05, 0.95]))
        whose = "" if group is None else f" in group {group}"
        size = f"{median} {unit}" if unit else median
        interval = "" if lower == upper else f" (90% interval {lower} to {upper})"
        lines.append(
            f"Growth{whose} fades beyond the largest tagged animals, and ends at size "
            f"{size}{interval}."
        )
    return lines


def _rules(projection: ProjectionResult) -> dict[str, str]:
    """Each option in words."""
    words, number = {}, projection.scenario.recruitment.number
    seasons = {each.name: each.seasons for each in projection.scenario.options}
    for name, rule in projection.model.evaluator.rules.items():
        parts = [f"F = {rule.mortality:.3g}"]
        if rule.catch is not None:
            parts = [
                f"a catch of {_amount(rule.catch * number, 6)}, with F up to {rule.mortality:.3g}"
            ]
        if rule.trigger:
            parts.append(
                f"less below {rule.trigger:.0%} of unfished, and none at {rule.cutoff:.0%}"
            )
        if size := rule.fishery.minimum_size:
            parts.append(f"minimum size {size:g}")
        if own := seasons.get(name):
            parts.append(f"seasons {', '.join(f'{x:g}' for x in own)}")
        words[name] = "; ".join(parts)
    return words


def _amount(value: float, digits: int = 3) -> str:
    """A yield may be of one recruit, or of a whole stock."""
    rounded = float(significant(value, digits))
    return f"{rounded:,.0f}" if rounded >= 1000 else f"{rounded:g}"


def _percent(probability: float) -> str:
    if probability < 0.001:
        return "under 0.1%"
    return "over 99.9%" if probability > 0.999 else f"{probability:.1%}"


def _interval(row: pd.Series, prefix: str) -> tuple[str, str]:
    """The median, and its limits unless they are equal."""
    values = [row[prefix + column] for column in ("median", "lower", "upper")]
    median, lower, upper = ("none" if np.isinf(x) else significant(x) for x in values)
    return median, "" if values[1] == values[2] else f"{lower} to {upper}"
