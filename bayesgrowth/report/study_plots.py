"""The figures of a simulation study."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from scipy import stats

from bayesgrowth.report.pictures import BLUE, COLOURS, GREY, WIDTH, Picture, panels, shortened
from bayesgrowth.study.scores import SCORES

_PERFECT = {"linf_error": 0, "k_error": 0, "mean_size_ratio": 1}
_BOXED = ("linf_error", "k_error", "length_error", "matrix_error", "equilibrium_error")
_TRACED = ("length_error", "matrix_error", "equilibrium_error", "matrix_coverage")
_COLUMNS, _MOST_FIGURES, _RANK_BINS = 3, 8, 10


def grid_pictures(
    results: pd.DataFrame, precision: pd.DataFrame, varied: list[str]
) -> list[Picture]:
    """The scores of one grid's fits.

    The last setting that varies runs along the x axis, and the others make the columns.
    """
    along = next((name for name in reversed(varied) if name != "scenario"), None)
    others = [name for name in varied if name not in (along, "scenario")]
    titles = results["scenario"].map(shortened)
    for name in others:
        titles += f"\n{name} " + results[name].astype(str)
    columns = list(results.groupby(titles, sort=False))
    pictures = []
    for first in range(0, min(len(columns), _COLUMNS * _MOST_FIGURES), _COLUMNS):
        some = dict(columns[first : first + _COLUMNS])
        if along and (results["status"] != "failed").any():
            pictures.append(_trends(some, precision, along))
        elif results["estimator"].nunique() > 1 and results["matrix_error"].notna().any():
            pictures.append(_boxes(some))
    return pictures


def _scored(columns: dict[str, pd.DataFrame], scores: tuple[str, ...]) -> list[str]:
    return [x for x in scores if any(own[x].notna().any() for own in columns.values())]


def _layout(rows: int, titles: list[str], height: float) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(WIDTH if len(titles) > 1 else WIDTH / 1.3, height * rows + 1))
    all_axes = figure.subplots(rows, len(titles), sharex="col", sharey="row", squeeze=False)
    for axes, title in zip(all_axes[0], titles, strict=True):
        axes.set_title(title)
    return figure, all_axes


def _boxes(columns: dict[str, pd.DataFrame]) -> Picture:
    """Punt et al. 2009, figure 2."""
    scores = _scored(columns, (*_BOXED, "mean_size_ratio")) or ["matrix_error"]
    figure, all_axes = _layout(len(scores), list(columns), 1.9)
    for column, own in zip(all_axes.T, columns.values(), strict=True):
        for axes, score in zip(column, scores, strict=True):
            values = {name: x.dropna() for name, x in own.groupby("estimator", sort=False)[score]}
            axes.boxplot(list(values.values()), whis=(0, 100), medianprops={"color": BLUE})
            _label_x(axes, np.arange(len(values)) + 1, list(values))
            if score in _PERFECT:
                axes.axhline(_PERFECT[score], color=GREY, linewidth=0.8)
    for axes, score in zip(all_axes[:, 0], scores, strict=True):
        _label_y(axes, score, pd.concat(own[score] for own in columns.values()))
    caption = "Median, quartiles and range over the replicates."
    return Picture(figure, "The estimators side by side", caption)


def _trends(columns: dict[str, pd.DataFrame], precision: pd.DataFrame, along: str) -> Picture:
    """Punt et al. 2009, figures 3 to 5, and Bentley et al. 2002, figures 4 to 6."""
    scores, everything = _scored(columns, _TRACED), pd.concat(columns.values())
    estimators = list(everything["estimator"].unique())
    by_parameter = (
        len(estimators) == 1 and everything["condition"].isin(precision["condition"]).any()
    )
    rows = len(scores) + 1 if by_parameter else len(scores)
    figure, all_axes = _layout(rows, list(columns), 2.2)
    for column, own in zip(all_axes.T, columns.values(), strict=True):
        levels = own.groupby("condition", sort=False)[along].first()
        x, ordered = np.arange(len(levels)), pd.api.types.is_numeric_dtype(levels.infer_objects())
        for axes, score in zip(column, scores, strict=False):
            for number, (name, colour) in enumerate(zip(estimators, COLOURS, strict=False)):
                values = own[own["estimator"] == name].groupby("condition")[score]
                low, middle, high = (
                    values.quantile(q).reindex(levels.index) for q in (0.25, 0.5, 0.75)
                )
                shift = 0.6 * (number - (len(estimators) - 1) / 2) / len(estimators)
                axes.errorbar(
                    x + shift, middle, [middle - low, high - middle], fmt="o-" if ordered else "o",
                    color=colour, markersize=3, linewidth=1, label=f" {shortened(name)}",
                )  # fmt: skip
        if by_parameter:
            _parameter_errors(column[-1], precision, levels.index, estimators[0], ordered)
        _label_x(column[-1], x, [f"{v:g}" if isinstance(v, float) else str(v) for v in levels])
        column[-1].set_xlabel(along)
    for axes, score in zip(all_axes[:, 0], scores, strict=False):
        _label_y(axes, score, everything[score])
    if by_parameter:
        all_axes[-1, 0].set_ylabel("Root mean square error")
        all_axes[-1, -1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    elif scores:
        handles = all_axes[0, 0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside upper center", ncols=min(len(estimators), 6))
    caption = "Medians and quartiles over the replicates." if scores else ""
    if by_parameter:
        caption += " Each parameter's error is in its own unit."
    only = f" on {estimators[0]}" if len(estimators) == 1 else ""
    return Picture(figure, f"The effect of {along}{only}", caption)


def _parameter_errors(
    axes: Any, precision: pd.DataFrame, conditions: pd.Index, estimator: str, ordered: bool
) -> None:
    own = precision[precision["estimator"] == estimator].set_index("condition")
    own = own[own.index.isin(conditions)]
    for (name, rows), colour in zip(own.groupby("parameter", sort=False), COLOURS, strict=False):
        errors = rows["rmse"].reindex(conditions).to_numpy()
        axes.plot(
            errors, "o-" if ordered else "o", color=colour, markersize=3, label=shortened(name)
        )
    _log_scale(axes)


def _label_x(axes: Any, x: np.ndarray, labels: list[str]) -> None:
    crowded = len(labels) * max(map(len, labels)) > 24
    turned = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axes.set_xticks(x, [shortened(text) for text in labels], **turned)


def _label_y(axes: Any, score: str, values: pd.Series) -> None:
    axes.set_ylabel(SCORES[score].replace(": ", ":\n"))
    if score == "matrix_coverage":
        axes.set_ylim(-0.03, 1.03)
    elif score not in _PERFECT and values.min() > 0 and values.max() > 10 * values.min():
        _log_scale(axes)


def _log_scale(axes: Any) -> None:
    axes.set_yscale("log")
    least, most = axes.get_ylim()
    if most > 300 * least:
        steps = [1]
    elif most > 10 * least:
        steps = [1, 3]
    else:
        steps = [1, 2, 3, 5, 7]
    ticks = [step * 10.0**power for power in range(-9, 9) for step in steps]
    shown = [x for x in ticks if least <= x <= most]
    axes.set_yticks(shown, [f"{x:g}" for x in shown])
    axes.yaxis.set_minor_locator(NullLocator())


def rank_histograms(parameters: pd.DataFrame, title: str) -> Picture:
    """The ranks of the true values among the posterior draws (Talts et al. 2018)."""
    ranks = parameters.groupby("parameter", sort=False)["rank"]
    figure, all_axes = panels(ranks.ngroups, per_row=5, height=1.6)
    for axes, (name, values) in zip(all_axes, ranks, strict=True):
        counts, edges = np.histogram(values, _RANK_BINS, (0, 1))
        axes.axhspan(
            *stats.binom.interval(0.99, len(values), 1 / _RANK_BINS), color=GREY, alpha=0.2, lw=0
        )
        axes.stairs(counts, edges, fill=True, color=BLUE, alpha=0.8)
        axes.set(title=shortened(name), xticks=[0, 1], xlim=(0, 1))
    caption = (
        "How often the truth had each rank among the posterior draws. If the fits are calibrated, "
        "99% of the bars end in the grey band. A slope is bias, and a U is overconfidence."
    )
    return Picture(figure, title, caption)
