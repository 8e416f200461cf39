"""The figures that an estimator asks for."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.model.findings import Chart, Panel, Table
from bayesgrowth.model.year_findings import calendar_figures
from bayesgrowth.report.pictures import COLOURS, GREY, ORANGE, Picture, band, label, legend, panels
from bayesgrowth.tags import Tags

_MOST_GROUPS = 8


def own_figures(result: Posterior) -> list[Chart | Table]:
    """Each titled with its group."""
    spec = result.specification
    figures = [(n, x, spec.estimator.figures(y)) for n, (x, y) in enumerate(result.fitted(200))]
    calendars = enumerate(result.fitted_calendars(1000))
    figures += [(n, x, calendar_figures(spec.structure, y)) for n, (x, y) in calendars]
    return [
        each._replace(title=each.title + ("" if group is None else f", group {group}"))
        for number, group, own in figures
        for each in own
        if isinstance(each, Table) or number < _MOST_GROUPS
    ]


def draw_chart(chart: Chart, tags: Tags) -> Picture:
    figure, all_axes = panels(len(chart.panels), height=3.3)
    for axes, panel in zip(all_axes, chart.panels, strict=True):
        draw_panel(axes, panel, tags)
    return Picture(figure, chart.title, chart.caption)


def draw_panel(axes: Any, panel: Panel, tags: Tags) -> None:
    curves = dict(zip(COLOURS, panel.curves.items(), strict=False))
    for colour, (text, draws) in curves.items():
        if panel.intervals and colour == COLOURS[0]:
            lower, middle, upper = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
            axes.plot(panel.x, middle, "o", color=colour, markersize=4, zorder=3)
            axes.vlines(panel.x, lower, upper, color=colour, linewidth=1, zorder=3)
            axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
        else:
            band(axes, panel.x, draws, text, colour)
    for text, (x, y) in panel.data.items():
        if len(x) == 1:
            axes.scatter(x, y, 9, ORANGE, alpha=0.7, linewidths=0, label=text, zorder=1.5)
        else:
            lines = axes.plot(x, y, color=GREY, alpha=0.4, linewidth=0.6, zorder=0)
            lines[0].set_label(text)
    if panel.bars is not None:
        width = 0.9 * (panel.x[1] - panel.x[0]) if len(panel.x) > 1 else 1
        axes.bar(
            panel.x, panel.bars[1], width, color=GREY, alpha=0.4, zorder=0, label=panel.bars[0]
        )
    if panel.bars is not None or panel.data:
        axes.legend()
    elif len(curves) > 1:
        legend(axes, [text for text, _ in curves.values()])
    axes.set(xlabel=label(*panel.x_axis, tags), ylabel=label(*panel.y_axis, tags))
    axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
