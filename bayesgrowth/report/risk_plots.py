"""The figures of a projection."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayesgrowth.report.pictures import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    Gallery,
    Picture,
    joined,
    label,
    legend_of,
    panels,
)
from bayesgrowth.risk.projection import MEAN_MATRIX, SINGLE_MATRIX, ProjectionResult
from bayesgrowth.risk.scenario import BASELINE

_MOST_CURVES = 6
RUNS = {  # the start of each run's columns: its name, colour and line
    "": ("every draw", BLUE, "-"),
    MEAN_MATRIX: ("mean growth", ORANGE, "--"),
    SINGLE_MATRIX: ("a single matrix", GREY, "-."),
}


def gallery_of(projection: ProjectionResult) -> Gallery:
    """The figures of every stock, by name."""
    return joined({group: of_stock(projection, own) for group, own in by_group(projection).items()})


def of_stock(projection: ProjectionResult, own: dict[str, pd.DataFrame]) -> Gallery:
    """The figures of one stock, from its `own` rows of the tables."""
    options = {"options": lambda: _options(projection, own["trajectory"])}
    return (options if projection.scenario.options else {}) | {
        "projection": lambda: _projection(
            projection, *map(_baseline, (own["trajectory"], own["risk"]))
        ),
        "per-recruit": lambda: _per_recruit(projection, own["per_recruit"]),
        "equilibrium": lambda: _equilibrium(projection, own["equilibrium"]),
    }


def by_group(projection: ProjectionResult) -> dict[str | None, dict[str, pd.DataFrame]]:
    """The tables of each stock, under its group's label."""
    if "group" not in projection.tables["risk"]:
        return {None: projection.tables}
    return {
        group: {name: table[table["group"] == group] for name, table in projection.tables.items()}
        for group in projection.tables["risk"]["group"].unique()
    }


def _baseline(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["option"] == BASELINE] if "option" in table else table


def _compare(axes: Any, x: Any, rows: pd.DataFrame) -> None:
    axes.fill_between(x, rows["lower"], rows["upper"], color=BLUE, alpha=0.25, linewidth=0)
    for prefix, (name, colour, line) in RUNS.items():
        axes.plot(x, rows[prefix + "median"], line, color=colour, label=name)
    for end in ("lower", "upper"):
        axes.plot(x, rows[MEAN_MATRIX + end], ":", color=ORANGE, linewidth=1)
    axes.set_ylim(bottom=0)


def _projection(
    projection: ProjectionResult, trajectory: pd.DataFrame, risk: pd.DataFrame
) -> Picture:
    figure, (biomass, landed, below) = panels(3, height=3.4)
    for axes, quantity in ((biomass, "depletion"), (landed, "yield")):
        rows = trajectory[trajectory["quantity"] == quantity]
        _compare(axes, rows["year"], rows)
    biomass.axhline(projection.scenario.projection.limit, color="black", linewidth=1, label="limit")
    biomass.set(ylabel="Spawning biomass,\nrelative to unfished")
    landed.set(ylabel=_yield_label(projection))
    for prefix, (_, colour, line) in RUNS.items():
        below.plot(risk["year"], risk[prefix + "chance_ever_below"], line, color=colour, marker=".")
    below.set(ylabel="Probability of having\nbeen below the limit")
    below.set_ylim(0, max(below.get_ylim()[1], 0.05))
    below.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in (biomass, landed, below):
        axes.set_xlabel("Year")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.legend(*biomass.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return Picture(
        figure,
        "The projection at the scenario's F",
        "Medians, with 90% intervals shaded for every draw and dotted for mean growth. All have "
        "the same recruitment and natural mortality, so any gap between them is due to growth. "
        "Year 0 is the equilibrium before the start.",
    )


def _options(projection: ProjectionResult, trajectory: pd.DataFrame) -> Picture:
    figure, all_axes = panels(3, height=3.4)
    titles = {
        "depletion": "Spawning biomass,\nrelative to unfished",
        "yield": _yield_label(projection),
        "fishing_mortality": f"Fishing mortality (per {projection.scenario.time_unit})",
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
    all_axes[0].axhline(projection.scenario.projection.limit, color="black", linewidth=1)
    legend_of(figure, all_axes[1].lines[::2], names, loc="outside upper center", ncols=4)
    return Picture(
        figure,
        "The options side by side",
        "Medians. One path in twenty is below each dotted line, and the black line is the limit.",
    )


def _yield_label(projection: ProjectionResult) -> str:
    is_relative = projection.scenario.recruitment.number == 1
    return "Yield for each unfished recruit" if is_relative else "Yield in a year"


def _per_recruit(projection: ProjectionResult, table: pd.DataFrame) -> Picture:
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
        axes.axvline(projection.scenario.fishing.mortality, color=GREY, linewidth=0.8)
        axes.set(xlabel=f"Fishing mortality (per {projection.scenario.time_unit})", ylabel=title)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(5))
    title = label("Minimum size", "size", projection.fit.specification.tags)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", title=title)
    return Picture(
        figure,
        "Per recruit",
        "Medians and 90% intervals. Broken lines use a single matrix, and the upright line is the "
        "scenario's fishing mortality. Yield is in the scenario's unit of weight.",
    )


def _equilibrium(projection: ProjectionResult, table: pd.DataFrame) -> Picture:
    seasons, edges = projection.model.schedule.labels, projection.model.classes.edges
    table = table[table["season"] == seasons[0]] if seasons else table
    figure, all_axes = panels(2, height=3.2)
    for axes, state in zip(all_axes, ("unfished", "fished"), strict=True):
        _compare(axes, (edges[1:] + edges[:-1]) / 2, table[table["state"] == state])
        axes.set(title=state.title(), ylabel="Share of the animals in each class")
        axes.set(xlabel=label("Size", "size", projection.fit.specification.tags))
    all_axes[1].legend()
    when = f" This is the start of season {seasons[0]}; the table has them all." if seasons else ""
    return Picture(
        figure,
        "Size structure at equilibrium",
        "Medians and 90% intervals, just after a step's recruits have entered. The last class is a "
        f"plus group.{when}",
    )
