"""The figures that an estimator asks for."""

from typing import Any

from bayesgrowth.inference.result import Result
from bayesgrowth.model.figures import Panel
from bayesgrowth.report.labels import label
from bayesgrowth.report.page import COLOURS, GREY, Picture, band, legend, panels, picture
from bayesgrowth.tags import Tags

_MOST_GROUPS = 8


def own_pictures(result: Result) -> dict[str, list[Picture]]:
    """By section of the report."""
    spec = result.specification
    pictures: dict[str, list[Picture]] = {"fit": [], "growth": []}
    for group in result.groups(result.spread(200))[:_MOST_GROUPS]:
        whose = "" if group.label is None else f", group {group.label}"
        for chart in spec.estimator.charts(group.draws, group.tags):
            figure, all_axes = panels(len(chart.panels), height=3.3)
            for axes, panel in zip(all_axes, chart.panels, strict=True):
                _draw(axes, panel, spec.tags)
            pictures[chart.section].append(picture(figure, chart.title + whose, chart.caption))
    return pictures


def _draw(axes: Any, panel: Panel, tags: Tags) -> None:
    curves = dict(zip(COLOURS, panel.curves.items(), strict=False))
    for colour, (text, draws) in curves.items():
        band(axes, panel.x, draws, text, colour)
    if panel.observed is not None:
        width = 0.9 * (panel.x[1] - panel.x[0]) if len(panel.x) > 1 else 1
        axes.bar(panel.x, panel.observed, width, color=GREY, alpha=0.4, zorder=0)
    if len(curves) > 1:
        legend(axes, [text for text, _ in curves.values()])
    axes.set(xlabel=label(*panel.x_axis, tags), ylabel=label(*panel.y_axis, tags))
    axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
