"""The data, and how the model's predictions compare with them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayesgrowth.checks.residuals import has_varied_times, residuals, splits_of
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import Result
from bayesgrowth.model.findings import Axis, histograms
from bayesgrowth.report.pictures import (
    BLUE,
    GREY,
    MOST_GROUPS,
    ORANGE,
    POINTS,
    Picture,
    draw_panel,
    label,
    panels,
)
from bayesgrowth.tags import Tags
from bayesgrowth.tags.table import MEASURED


def data(tags: Tags) -> Picture:
    """The measured increments, by size and by time at liberty."""
    if not tags.has_times:
        figure, (axes,) = panels(1, height=3.4)
        axes.scatter(tags.release_size, tags.increment, color=BLUE, **POINTS)
        axes.set(xlabel=label("Size before the moult", "size", tags))
        axes.set(ylabel=label("Increment", "size", tags))
        return Picture(figure, "Measured increments", "Each point is one moult.")
    figure, (by_size, by_time) = panels(2, height=3.4)
    size = tags.release_size, label("Size at release", "size", tags)
    time = tags.time_at_liberty, label("Time at liberty", "time", tags)
    for axes, (x, x_label), (shade, shade_label) in ((by_size, size, time), (by_time, time, size)):
        axes.axhline(0, color=GREY, linewidth=0.6)
        figure.colorbar(axes.scatter(x, tags.increment, c=shade, **POINTS), label=shade_label)
        axes.set(xlabel=x_label, ylabel=label("Increment", "size", tags))
    return Picture(figure, "Measured increments", "Each point is one recapture.")


def predictions(result: Result) -> Picture:
    """Predicted against measured increments, and the residuals by size and time."""
    tags, predicted = result.specification.tags, result.some_predictions
    count = 2 if tags.has_times else 1  # of things to plot the residuals against
    figure, (increments, quantiles, *rest) = panels(2 + 2 * count, per_row=2, height=2.8)
    axis, grown = Axis("Increment", "size"), predicted - tags.release_size
    draw_panel(increments, histograms(axis, tags.increment, grown, "measured", "predicted"), tags)

    scores = residuals(tags.recapture_size, predicted)
    expected = stats.norm.ppf((np.arange(len(scores)) + 0.5) / len(scores))
    quantiles.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    quantiles.scatter(expected, np.sort(scores), color=BLUE, **POINTS)
    quantiles.set(xlabel="Standard normal quantile", ylabel="Residual")
    size = tags.release_size, label("Size at release", "size", tags)
    time = tags.time_at_liberty, label("Time at liberty", "time", tags)
    for axes, spread, (x, x_label) in zip(rest[:count], rest[count:], (size, time), strict=False):
        _residuals(axes, x, scores, x_label)
        _spread(spread, x, scores, x_label)
    process = (
        "If it falls with time at liberty, growth has more process error than the model allows, "
        "and a matrix for a short step is too narrow. "
    )
    return Picture(
        figure,
        "Predictions and residuals",
        "Each recapture size is predicted from its release size and time alone. If the model is "
        "right, the residuals are standard normal at every size and time: about 90% lie between "
        "the dotted lines, and the orange means (± 2 standard errors) cover zero. Their spread "
        f"should cover 1. {process if has_varied_times(tags) else ''}Residuals come "
        f"from ranks among {len(predicted)} predictions, so they stop at "
        f"±{stats.norm.isf(0.5 / (len(predicted) + 1)):.1f}.",
    )


def residuals_by_kind(result: Result) -> Picture:
    """The mean and spread of the residuals in each year, season and group."""
    tags = result.specification.tags
    scores, splits = residuals(tags.recapture_size, result.some_predictions), splits_of(tags)
    splits = splits[:MOST_GROUPS]
    figure, all_axes = panels(2 * len(splits), per_row=2, height=2.6)
    for split, means, spreads in zip(splits, all_axes[::2], all_axes[1::2], strict=True):
        kinds = split.kinds
        places, counts = np.arange(len(kinds)), np.array([x.sum() for x in kinds.values()])
        mean = [scores[rows].mean() for rows in kinds.values()]
        spread = [scores[rows].std() for rows in kinds.values()]
        means.errorbar(places, mean, 2 / np.sqrt(counts), fmt="o", color=ORANGE)
        spreads.errorbar(places, spread, np.sqrt(2 / counts), fmt="o", color=ORANGE)
        for axes, expected, what in ((means, 0, "Mean"), (spreads, 1, "Spread of the")):
            axes.axhline(expected, color=GREY, linewidth=0.8)
            axes.set_xticks(places, [x[:14] for x in kinds], rotation=90 if len(kinds) > 5 else 0)
            axes.set(xlabel=split.name, ylabel=f"{what} residuals", xlim=(-0.5, len(kinds) - 0.5))
    return Picture(
        figure,
        "Residuals by year, season and group",
        "If the model is right, about 19 bars in 20 (± 2 standard errors) cross the grey line. A "
        "kind of animal that stands apart grows otherwise than the fit allows for.",
    )


def loo_pit(result: Posterior) -> Picture:
    """The calibration of leave-one-out predictions, and each animal's influence."""
    tags = result.specification.tags
    pit = np.sort(result.loo.pit(tags, result.predictions))
    figure, (calibration, influence) = panels(2)
    limit = stats.kstwo.ppf(0.95, len(pit))
    calibration.axhspan(-limit, limit, color=GREY, alpha=0.15, linewidth=0)
    calibration.axhline(0, color=GREY, linewidth=0.8)
    calibration.plot(pit, (np.arange(len(pit)) + 0.5) / len(pit) - pit, color=BLUE)
    calibration.set(xlabel="LOO-PIT", ylabel="Share below, less that expected", xlim=(0, 1))
    pareto_k = result.influence.pareto_k[tags.animal_index]
    influence.scatter(tags.release_size, pareto_k, color=BLUE, **POINTS)
    influence.axhline(result.influence.limit, color=ORANGE, linewidth=0.8)
    influence.set(xlabel=label("Size at release", "size", tags), ylabel="Pareto k")
    return Picture(
        figure,
        "Each animal, predicted from the others",
        "LOO-PIT is the quantile of a recapture size in the prediction made without that animal. "
        "If the model is right, the curve stays in the grey band 95 times in 100. A curve that "
        "dips and then rises means that the predictions are too wide; one that rises first, too "
        "narrow. Above the orange line, an animal has so much influence that its figure is unsure.",
    )


def later_recaptures(tags: Tags) -> Picture:
    """First against later recaptures: figure 2 of Punt et al. 1997, but as growth rates."""
    order = tags.table.groupby(tags.animal_index)["time_at_liberty"].rank(method="first")
    kinds = {
        "first recaptures": tags.table[order == 1],
        "later recaptures": pd.concat([tags.table[order > 1][list(MEASURED)], tags.later]),
    }
    figure, (axes,) = panels(1, height=3.4)
    edges = np.quantile(tags.release_size, np.linspace(0, 1, 7)[1:-1])
    for (name, rows), colour in zip(kinds.items(), (BLUE, ORANGE), strict=True):
        rows = rows[rows["time_at_liberty"] > 0]
        release, recapture, time = (rows[column].to_numpy(dtype=float) for column in MEASURED)
        place = np.digitize(release, edges)
        classes = [place == each for each in np.unique(place)]
        increment = recapture - release
        points = [(release[x].mean(), increment[x].sum() / time[x].sum()) for x in classes]
        axes.plot(*np.transpose(points), "o-", color=colour, label=f"{name} ({len(rows)})")
    axes.set(xlabel=label("Size at release", "size", tags))
    axes.set(ylabel=label(f"Mean increment {tags.unit_of('rate')}", "size", tags))
    axes.legend()
    caption = (
        "Both are measured from the first release. Fast growers reach the legal size and are kept, "
        "so later recaptures tend to be slow growers (Punt et al. 1997). Longer times at liberty "
        "also lower the rate, so take this as a guide only."
    )
    return Picture(figure, "First against later recaptures", caption)


def _residuals(axes: Any, x: np.ndarray, scores: np.ndarray, x_label: str) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    for limit in stats.norm.interval(0.9):
        axes.axhline(limit, color=GREY, linewidth=0.8, linestyle=":")
    axes.scatter(x, scores, color=BLUE, **POINTS)
    for members in _bins(x):
        error = 2 / np.sqrt(members.sum())
        axes.errorbar(np.median(x[members]), scores[members].mean(), error, fmt="o", color=ORANGE)
    axes.set(xlabel=x_label, ylabel="Residual")


def _spread(axes: Any, x: np.ndarray, scores: np.ndarray, x_label: str) -> None:
    axes.axhline(1, color=GREY, linewidth=0.8)
    for members in _bins(x):
        spread, error = np.sqrt(np.square(scores[members]).mean()), np.sqrt(2 / members.sum())
        axes.errorbar(np.median(x[members]), spread, error, fmt="o", color=ORANGE)
    axes.set(xlabel=x_label, ylabel="Spread of the residuals", ylim=(0, max(2, axes.get_ylim()[1])))


def _bins(x: np.ndarray) -> list[np.ndarray]:
    group = np.digitize(x, np.quantile(x, np.linspace(0, 1, min(len(x) // 15, 8) + 1)[1:-1]))
    return [group == each for each in np.unique(group)]
