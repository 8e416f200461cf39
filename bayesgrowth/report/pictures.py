"""What every figure shares: its style, its panels and its caption, and where it can go."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesgrowth.errors import unknown
from bayesgrowth.files import OutputFolder, write_table
from bayesgrowth.model.findings import Chart, Panel
from bayesgrowth.tags import Tags
from bayesgrowth.text import harmless

BLUE, ORANGE, GREY = "#1f6aa5", "#d9730d", "#6b7280"
COLOURS = (
    BLUE, ORANGE, "#2a9d5c", "#b83280", "#6b46c1", "#8b5e34", "#0e9aa7", "#c53030", "#9a9a00",
    "#111827", "#f6a5c0", "#7fb3e6",
)  # fmt: skip
WIDTH = 9.6  # inches
MOST_GROUPS = 6  # that get a figure each
POINTS = {"s": 12, "alpha": 0.65, "linewidths": 0}
_INDEX = "captions.csv"
_FORMATS = {"png": {"Software": None}, "pdf": {"CreationDate": None}}  # with metadata to leave out

_STYLE = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "text.parse_math": False,  # a $ in a user's text is a dollar
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}


class Picture(NamedTuple):
    """A figure, with the words that go above and below it."""

    figure: Figure
    title: str
    caption: str

    def of_group(self, name: str | None) -> "Picture":
        """The picture, with its group in its title if it has one."""
        return self._replace(title=self.title + of_group(name))


Drawing = Callable[[], Picture | list[Picture]]  # of one picture, or one for each group or season
Gallery = Mapping[str, Drawing]  # a result's figures by name


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within this, whatever the user's own Matplotlib settings are."""
    # The plots of a stuck chain divide by zero, and are still worth seeing.
    with plt.style.context(["default", _STYLE]), plt.ioff(), np.errstate(all="ignore"):
        yield


def panels(count: int, per_row: int = 3, height: float = 3.1) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes, in rows that are `height` inches high."""
    rows, columns = math.ceil(count / per_row), min(count, per_row)
    figure = Figure(figsize=(WIDTH if count > 1 else WIDTH / 1.6, height * rows))
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def with_set_margins(figure: Figure, left: float = 0.8, gap: float = 0.7) -> Figure:
    """The figure with fixed margins. To fit them to many panels takes longer than to draw."""
    (width, height), grid = figure.get_size_inches(), figure.axes[0].get_gridspec()
    assert grid
    with plt.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    bottom, top = 0.55, 0.3  # inches, like the others
    across = (width - left - 0.15 + gap) / grid.ncols
    down = (height - bottom - top + gap) / grid.nrows
    figure.subplots_adjust(
        left / width, bottom / height, 1 - 0.15 / width, 1 - top / height,
        gap / (across - gap), gap / (down - gap),
    )  # fmt: skip
    return figure


def band(axes: Any, x: np.ndarray, draws: np.ndarray, label: str, colour: str = BLUE) -> None:
    """Draw the median and 90% interval of curves (draw, x)."""
    lower, middle, upper = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    axes.fill_between(x, lower, upper, color=colour, alpha=0.25, linewidth=0)
    axes.plot(x, middle, color=colour, label=label)


def legend(axes: Any, labels: list[str]) -> None:
    """Label the first lines that were drawn on the axes."""
    legend_of(axes, axes.lines[: len(labels)], labels, ncols=math.ceil(len(labels) / 6))


def legend_of(owner: Any, lines: list[Any], labels: list[str], **placing: Any) -> None:
    """Put a legend on axes or a figure. Matplotlib's own hides a label that starts with _."""
    shown = owner.legend(lines, ["."] * len(labels), **placing)
    for text, label in zip(shown.get_texts(), labels, strict=True):
        text.set_text(shortened(label))


def shortened(label: str) -> str:
    """A user's text, made safe and short enough for a figure."""
    return harmless(label if len(label) <= 30 else label[:29] + "…")


def label(text: str, kind: str | None, tags: Tags) -> str:
    """An axis's label, with the tags' unit for this kind of quantity."""
    unit = tags.unit_of(kind)
    return f"{text} ({unit})" if unit else text


def of_group(name: str | None) -> str:
    """The end of a title that names a group, if there is one."""
    return "" if name is None else f": group {name}"


def draw_chart(chart: Chart, tags: Tags) -> Picture:
    """Draw a chart that an estimator asks for."""
    figure, all_axes = panels(len(chart.panels), height=3.3)
    for axes, panel in zip(all_axes, chart.panels, strict=True):
        draw_panel(axes, panel, tags)
    return Picture(figure, chart.title, chart.caption)


def draw_panel(axes: Any, panel: Panel, tags: Tags) -> None:
    """Draw one panel of a chart: its curves, with any data and bars behind them."""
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


# Galleries: a result's figures by name, drawn for a page, for pyplot or for files


def draw(gallery: Gallery, name: str) -> list[Picture]:
    """The pictures that go by one name."""
    if name not in gallery:
        raise unknown("figure", str(name), gallery)
    with house_style():
        drawn = gallery[name]()
    return [drawn] if isinstance(drawn, Picture) else drawn


def joined(galleries: Mapping[str | None, Gallery]) -> Gallery:
    """One gallery from those of several groups, which have the same names."""

    def each_group(name: str) -> list[Picture]:
        return [
            picture.of_group(group)
            for group, gallery in galleries.items()
            for picture in draw(gallery, name)
        ]

    return {name: partial(each_group, name) for name in next(iter(galleries.values()))}


def in_pyplot(gallery: Gallery, name: str) -> list[Axes]:
    """Draw figures where `plt.show()` and notebooks will show them, and return their axes."""
    figures = [each.figure for each in draw(gallery, name)]
    for figure in figures:
        adopt: Any = lambda *_, own=figure, **__: own  # noqa: E731
        plt.figure(FigureClass=adopt)
    return [axes for each in figures for axes in each.axes if axes.get_label() != "<colorbar>"]


def save_figures(gallery: Gallery, folder: Path) -> None:
    """Write every figure, in place of those last saved there, so that two fits never mix."""
    with OutputFolder(folder, [*_saved_in(folder), _INDEX]).prepare().replacing() as staged:
        index = []
        for name, picture in _numbered(gallery):
            for suffix, metadata in _FORMATS.items():
                with house_style():
                    picture.figure.savefig(staged / f"{name}.{suffix}", dpi=300, metadata=metadata)
            index.append((name, picture.title, picture.caption))
        write_table(pd.DataFrame(index, columns=["figure", "title", "caption"]), staged / _INDEX)


def _numbered(gallery: Gallery) -> Iterator[tuple[str, Picture]]:
    """By number, since a group's name may not suit a file."""
    for name in gallery:
        pictures = draw(gallery, name)
        for number, picture in enumerate(pictures, 1):
            yield (f"{name}-{number}" if len(pictures) > 1 else name), picture


def _saved_in(folder: Path) -> list[str]:
    try:
        with (folder / _INDEX).open(encoding="utf-8-sig", newline="") as file:
            names = [row["figure"] or "" for row in csv.DictReader(file)]
    except (OSError, KeyError, ValueError, csv.Error):
        return []
    return [f"{x}.{suffix}" for x in names if re.fullmatch(r"[\w-]+", x) for suffix in _FORMATS]
