"""The figures that an estimator asks for."""

from typing import Any

from bayesgrowth.inference.result import Result
from bayesgrowth.model.figures import Panel, Table
from bayesgrowth.report.labels import label
from bayesgrowth.report.page import COLOURS, GREY, Picture, band, legend, panels, picture
from bayesgrowth.tags import Tags

_MOST_GROUPS = 8


def own_figures(result: Result) -> tuple[dict[str, list[Picture]], list[Table]]:
    """Pictures by section of the report, and tables."""
    spec, tables = result.specification, []
    pictures: dict[str, list[Picture]] = {"fit": [], "growth": []}
    for number, (group, fitted) in enumerate(result.fitted(200)):
        for each in spec.estimator.figures(fitted):
            title = each.title + ("" if group is None else f", group {group}")
            if isinstance(each, Table):
                tables.append(each._replace(title=title))
            elif number < _MOST_GROUPS:
                figure, all_axes = panels(len(each.panels), height=3.3)
                for axes, panel in zip(all_axes, each.panels, strict=True):
                    draw_panel(axes, panel, spec.tags)
                pictures[each.section].append(picture(figure, title, each.caption))
    return pictures, tables


def draw_panel(axes: Any, panel: Panel, tags: Tags) -> None:
    curves = dict(zip(COLOURS, panel.curves.items(), strict=False))
    for colour, (text, draws) in curves.items():
        band(axes, panel.x, draws, text, colour)
    if panel.bars is not None:
        width = 0.9 * (panel.x[1] - panel.x[0]) if len(panel.x) > 1 else 1
        axes.bar(
            panel.x, panel.bars[1], width, color=GREY, alpha=0.4, zorder=0, label=panel.bars[0]
        )
        axes.legend()
    elif len(curves) > 1:
        legend(axes, [text for text, _ in curves.values()])
    axes.set(xlabel=label(*panel.x_axis, tags), ylabel=label(*panel.y_axis, tags))
    axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
