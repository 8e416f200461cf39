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
    significant,
    write_page,
)
from bayesgrowth.risk.outlook import MEAN_MATRIX, TABLES, Outlook
from bayesgrowth.risk.reference_points import SEARCH_LIMIT, SPAWNING_PERCENTS
from bayesgrowth.units import describe

OUTPUTS = (*(f"{name}.csv" for name in TABLES), "report.html")
_MOST_CURVES = 6
_MEANINGS = {
    "F_0.1": "F at which yield per recruit rises a tenth as fast as at first",
    "F_max": "F at the peak of yield per recruit",
    "F_msy": "F at the peak of sustainable yield",
    **{f"F_{x}%": f"F that leaves {x}% of spawning biomass per recruit" for x in SPAWNING_PERCENTS},
    "yield_per_recruit": "Yield per recruit at the scenario's F",
    "spawning_ratio": "Spawning biomass per recruit at the scenario's F, relative to unfished",
    "mean_size_fished": "Mean size at the scenario's F",
    "mean_size_unfished": "Mean size with no fishing",
}


class Section(NamedTuple):
    group: str | None
    references: pd.DataFrame
    pictures: dict[str, list[Picture]]


def write_outlook(outlook: Outlook, folder: Path) -> None:
    for name, table in outlook.tables.items():
        write_table(table, folder / f"{name}.csv")
    sections = []
    with house_style():
        for group, own in _by_group(outlook).items():
            pictures = {
                "risk": [_projection(outlook, own["trajectory"], own["risk"])],
                "equilibrium": [
                    _per_recruit(outlook, own["per_recruit"]),
                    _equilibrium(outlook, own["equilibrium"]),
                ],
            }
            sections.append(Section(group, own["reference_points"], pictures))
    steps = [describe(x, outlook.scenario.time_unit) for x in outlook.calendar.lengths]
    write_page(
        "risk.html",
        folder / "report.html",
        outlook=outlook,
        scenario=outlook.scenario,
        findings=findings(outlook),
        sections=sections,
        meanings=_MEANINGS,
        interval=_interval,
        steps=", ".join(dict.fromkeys(steps)),
        search_limit=SEARCH_LIMIT,
    )


def findings(outlook: Outlook) -> list[str]:
    horizon, lines = outlook.scenario.projection, []
    for group, own in _by_group(outlook).items():
        last = own["risk"].iloc[-1]
        ever, plain = (_percent(last[f"{x}chance_ever_below"]) for x in ("", MEAN_MATRIX))
        lines.append(
            f"{'The' if group is None else f'In group {group}, the'} probability that spawning "
            f"biomass falls below {100 * horizon.limit:g}% of unfished within "
            f"{describe(horizon.years, 'year')} is {ever}. The mean matrix alone gives {plain}."
        )
    return lines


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
    axes.plot(x, rows["median"], color=BLUE, label="every matrix")
    axes.plot(x, rows[MEAN_MATRIX + "median"], "--", color=ORANGE, label="the mean matrix")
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
    landed.set(ylabel="Yield for each unfished recruit")
    for prefix, colour, line in (("", BLUE, ".-"), (MEAN_MATRIX, ORANGE, ".--")):
        below.plot(risk["year"], risk[prefix + "chance_ever_below"], line, color=colour)
    below.set(ylabel="Probability of having\nbeen below the limit")
    below.set_ylim(0, max(below.get_ylim()[1], 0.05))
    below.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in (biomass, landed, below):
        axes.set_xlabel("Year")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.legend(*biomass.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return picture(
        figure,
        "The projection",
        "Medians, with 90% intervals shaded for every matrix and dotted for the mean matrix. Both "
        "have the same recruitment and natural mortality, so any gap between them is the "
        "uncertainty in growth. Year 0 is the equilibrium before the start.",
    )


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
            axes.plot(x, rows[MEAN_MATRIX + "median"], "--", color=colour, linewidth=1)
        axes.axvline(outlook.scenario.fishing.mortality, color=GREY, linewidth=0.8)
        axes.set(xlabel=f"Fishing mortality (per {outlook.scenario.time_unit})", ylabel=title)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(5))
    title = label("Minimum size", "size", outlook.result.specification.tags)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", title=title)
    return picture(
        figure,
        "Per recruit",
        "Medians and 90% intervals. Dashed lines use the mean matrix, and the upright line is the "
        "scenario's fishing mortality. Yield is in the scenario's unit of weight.",
    )


def _equilibrium(outlook: Outlook, table: pd.DataFrame) -> Picture:
    seasons = outlook.calendar.labels
    table = table[table["season"] == seasons[0]] if seasons else table
    figure, all_axes = panels(2, height=3.2)
    for axes, state in zip(all_axes, ("unfished", "fished"), strict=True):
        _compare(axes, (outlook.edges[1:] + outlook.edges[:-1]) / 2, table[table["state"] == state])
        axes.set(title=state.title(), ylabel="Share of the animals in each class")
        axes.set(xlabel=label("Size", "size", outlook.result.specification.tags))
    all_axes[1].legend()
    when = f" This is the start of season {seasons[0]}; the table has them all." if seasons else ""
    return picture(
        figure,
        "Size structure at equilibrium",
        f"Medians and 90% intervals. The last class is a plus group.{when}",
    )
