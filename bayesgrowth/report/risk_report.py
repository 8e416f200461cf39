"""The tables and the report of a projection."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayesgrowth.files import write_table
from bayesgrowth.report.labels import label
from bayesgrowth.report.page import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    Picture,
    house_style,
    panels,
    picture,
    shortened,
    significant,
    write_page,
)
from bayesgrowth.risk.outlook import MEAN_MATRIX, SINGLE_MATRIX, TABLES, Outlook
from bayesgrowth.risk.reference_points import REFERENCES, SEARCH_LIMIT
from bayesgrowth.risk.scenario import BASELINE
from bayesgrowth.units import describe

OUTPUTS = (*(f"{name}.csv" for name in TABLES), "report.html")
_MOST_CURVES = 6
_RUNS = {  # the start of each run's columns: its name, colour and line
    "": ("every draw", BLUE, "-"),
    MEAN_MATRIX: ("mean growth", ORANGE, "--"),
    SINGLE_MATRIX: ("a single matrix", GREY, "-."),
}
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
    group: str | None
    tables: dict[str, pd.DataFrame]
    pictures: dict[str, list[Picture]]


def write_outlook(outlook: Outlook, folder: Path) -> None:
    for name, table in outlook.tables.items():
        write_table(table, folder / f"{name}.csv")
    sections = []
    with house_style():
        for group, own in _by_group(outlook).items():
            pictures = {
                "options": [_options(outlook, own["trajectory"])]
                if outlook.scenario.options
                else [],
                "risk": [
                    _projection(outlook, *(_baseline(own[x]) for x in ("trajectory", "risk")))
                ],
                "equilibrium": [
                    _per_recruit(outlook, own["per_recruit"]),
                    _equilibrium(outlook, own["equilibrium"]),
                ],
            }
            sections.append(Section(group, own, pictures))
    steps = [describe(x, outlook.scenario.time_unit) for x in outlook.layout.calendar.lengths]
    write_page(
        "risk.html",
        folder / "report.html",
        outlook=outlook,
        scenario=outlook.scenario,
        layout=outlook.layout,
        findings=findings(outlook),
        sections=sections,
        meanings=REFERENCES,
        sources=_SOURCES,
        split=_SPLIT,
        rules=_rules(outlook),
        interval=_interval,
        percent=_percent,
        amount=_amount,
        describe=describe,
        steps=", ".join(dict.fromkeys(steps)),
        search_limit=SEARCH_LIMIT,
    )


def findings(outlook: Outlook) -> list[str]:
    horizon, lines = outlook.scenario.projection, []
    for group, own in _by_group(outlook).items():
        first, *others = (row for _, row in own["decisions"].iterrows())
        ever, mean, single = (_percent(first[f"{x}chance_ever_below"]) for x in _RUNS)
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


def _rules(outlook: Outlook) -> dict[str, str]:
    """Each option in words."""
    words, number = {}, outlook.scenario.recruitment.number
    seasons = {each.name: each.seasons for each in outlook.scenario.options}
    for name, rule in outlook.plan.questions(outlook.layout).rules.items():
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


def _baseline(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["option"] == BASELINE] if "option" in table else table


def _amount(value: float, digits: int = 3) -> str:
    """A yield may be of one recruit, or of a whole stock."""
    rounded = float(significant(value, digits))
    return f"{rounded:,.0f}" if rounded >= 1000 else f"{rounded:g}"


def _percent(probability: float) -> str:
    if probability < 0.001:
        return "under 0.1%"
    return "over 99.9%" if probability > 0.999 else f"{probability:.1%}"


def _by_group(outlook: Outlook) -> dict[str | None, dict[str, pd.DataFrame]]:
    if "group" not in outlook.tables["risk"]:
        return {None: outlook.tables}
    return {
        group: {name: table[table["group"] == group] for name, table in outlook.tables.items()}
        for group in outlook.tables["risk"]["group"].unique()
    }


def _interval(row: pd.Series, prefix: str = "") -> str:
    values = [row[prefix + column] for column in ("median", "lower", "upper")]
    median, lower, upper = ("none" if np.isinf(x) else significant(x) for x in values)
    return median if values[1] == values[2] else f"{median} ({lower} to {upper})"


def _compare(axes: Any, x: Any, rows: pd.DataFrame) -> None:
    axes.fill_between(x, rows["lower"], rows["upper"], color=BLUE, alpha=0.25, linewidth=0)
    for prefix, (name, colour, line) in _RUNS.items():
        axes.plot(x, rows[prefix + "median"], line, color=colour, label=name)
    for end in ("lower", "upper"):
        axes.plot(x, rows[MEAN_MATRIX + end], ":", color=ORANGE, linewidth=1)
    axes.set_ylim(bottom=0)


def _projection(outlook: Outlook, trajectory: pd.DataFrame, risk: pd.DataFrame) -> Picture:
    figure, (biomass, landed, below) = panels(3, height=3.4)
    for axes, quantity in ((biomass, "depletion"), (landed, "yield")):
        rows = trajectory[trajectory["quantity"] == quantity]
        _compare(axes, rows["year"], rows)
    biomass.axhline(outlook.scenario.projection.limit, color="black", linewidth=1, label="limit")
    biomass.set(ylabel="Spawning biomass,\nrelative to unfished")
    landed.set(ylabel=_yield_label(outlook))
    for prefix, (_, colour, line) in _RUNS.items():
        below.plot(risk["year"], risk[prefix + "chance_ever_below"], line, color=colour, marker=".")
    below.set(ylabel="Probability of having\nbeen below the limit")
    below.set_ylim(0, max(below.get_ylim()[1], 0.05))
    below.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in (biomass, landed, below):
        axes.set_xlabel("Year")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.legend(*biomass.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return picture(
        figure,
        "The projection at the scenario's F",
        "Medians, with 90% intervals shaded for every draw and dotted for mean growth. All have "
        "the same recruitment and natural mortality, so any gap between them is due to growth. "
        "Year 0 is the equilibrium before the start.",
    )


def _options(outlook: Outlook, trajectory: pd.DataFrame) -> Picture:
    figure, all_axes = panels(3, height=3.4)
    titles = {
        "depletion": "Spawning biomass,\nrelative to unfished",
        "yield": _yield_label(outlook),
        "fishing_mortality": f"Fishing mortality (per {outlook.scenario.time_unit})",
    }
    names = list(trajectory["option"].unique()[: len(COLOURS)])
    for axes, (quantity, title) in zip(all_axes, titles.items(), strict=True):
        for name, colour in zip(names, COLOURS, strict=False):
            rows = trajectory[(trajectory["quantity"] == quantity) & (trajectory["option"] == name)]
            axes.plot(rows["year"], rows["median"], color=colour)
            axes.plot(rows["year"], rows["lower"], ":", color=colour, linewidth=1)
        axes.set(xlabel="Year", ylabel=title)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    all_axes[0].axhline(outlook.scenario.projection.limit, color="black", linewidth=1)
    lines = all_axes[1].lines[::2]
    shown = figure.legend(lines, ["."] * len(lines), loc="outside upper center", ncols=4)
    for text, name in zip(shown.get_texts(), names, strict=True):
        text.set_text(shortened(name))  # given at the start, a name such as _x would be hidden
    return picture(
        figure,
        "The options side by side",
        "Medians. One path in twenty is below each dotted line, and the black line is the limit.",
    )


def _yield_label(outlook: Outlook) -> str:
    is_relative = outlook.scenario.recruitment.number == 1
    return "Yield for each unfished recruit" if is_relative else "Yield in a year"


def _per_recruit(outlook: Outlook, table: pd.DataFrame) -> Picture:
    figure, all_axes = panels(2, height=3.6)
    sizes = table["minimum_size"].unique()
    shown = sizes[np.unique(np.linspace(0, len(sizes) - 1, _MOST_CURVES).round().astype(int))]
    titles = {
        "yield_per_recruit": "Yield per recruit",
        "spawning_ratio": "Spawning biomass per recruit,\nrelative to unfished",
    }
    for axes, (quantity, title) in zip(all_axes, titles.items(), strict=True):
        for size, colour in zip(shown, COLOURS, strict=False):
            rows = table[(table["quantity"] == quantity) & (table["minimum_size"] == size)]
            x = rows["fishing_mortality"]
            axes.fill_between(x, rows["lower"], rows["upper"], color=colour, alpha=0.15, lw=0)
            axes.plot(x, rows["median"], color=colour, label=f"{size:g}" if size else "none")
            axes.plot(x, rows[SINGLE_MATRIX + "median"], "-.", color=colour, linewidth=1)
        axes.axvline(outlook.scenario.fishing.mortality, color=GREY, linewidth=0.8)
        axes.set(xlabel=f"Fishing mortality (per {outlook.scenario.time_unit})", ylabel=title)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(5))
    title = label("Minimum size", "size", outlook.result.specification.tags)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", title=title)
    return picture(
        figure,
        "Per recruit",
        "Medians and 90% intervals. Broken lines use a single matrix, and the upright line is the "
        "scenario's fishing mortality. Yield is in the scenario's unit of weight.",
    )


def _equilibrium(outlook: Outlook, table: pd.DataFrame) -> Picture:
    seasons, edges = outlook.layout.calendar.labels, outlook.layout.classes.edges
    table = table[table["season"] == seasons[0]] if seasons else table
    figure, all_axes = panels(2, height=3.2)
    for axes, state in zip(all_axes, ("unfished", "fished"), strict=True):
        _compare(axes, (edges[1:] + edges[:-1]) / 2, table[table["state"] == state])
        axes.set(title=state.title(), ylabel="Share of the animals in each class")
        axes.set(xlabel=label("Size", "size", outlook.result.specification.tags))
    all_axes[1].legend()
    when = f" This is the start of season {seasons[0]}; the table has them all." if seasons else ""
    return picture(
        figure,
        "Size structure at equilibrium",
        "Medians and 90% intervals, just after a step's recruits have entered. The last class is a "
        f"plus group.{when}",
    )
