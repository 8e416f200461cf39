"""The data, and how the model's predictions compare with them."""

from typing import Any

import numpy as np
from scipy import stats

from bayesgrowth.inference.fit_checks import residuals
from bayesgrowth.inference.result import Result
from bayesgrowth.report.labels import label
from bayesgrowth.report.page import BLUE, GREY, ORANGE, Picture, band, panels, picture
from bayesgrowth.tags import Tags

_LATENTS = {
    "animal_k": ("k", "rate"),
    "animal_linf": ("L∞", "size"),
    "animal_age": ("Age at release", "time"),
}
_POINTS = {"s": 12, "alpha": 0.65, "linewidths": 0}


def data(tags: Tags) -> Picture:
    figure, (by_size, by_time) = panels(2, height=3.4)
    size = tags.release_size, label("Size at release", "size", tags)
    time = tags.time_at_liberty, label("Time at liberty", "time", tags)
    for axes, (x, x_label), (shade, shade_label) in ((by_size, size, time), (by_time, time, size)):
        axes.axhline(0, color=GREY, linewidth=0.6)
        figure.colorbar(axes.scatter(x, tags.increment, c=shade, **_POINTS), label=shade_label)
        axes.set(xlabel=x_label, ylabel=label("Increment", "size", tags))
    return picture(figure, "Measured increments", "Each point is one recapture.")


def predictions(result: Result) -> Picture:
    tags, predicted = result.specification.tags, result.predictions
    figure, (increments, quantiles, by_size, by_time) = panels(4, per_row=2)
    _compare(increments, tags.increment, predicted - tags.release_size, "measured", "predicted")
    increments.set(xlabel=label("Increment", "size", tags))

    scores = residuals(tags.recapture_size, predicted)
    expected = stats.norm.ppf((np.arange(len(scores)) + 0.5) / len(scores))
    quantiles.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    quantiles.scatter(expected, np.sort(scores), color=BLUE, **_POINTS)
    quantiles.set(xlabel="Standard normal quantile", ylabel="Residual")
    _residuals(by_size, tags.release_size, scores, label("Size at release", "size", tags))
    _residuals(by_time, tags.time_at_liberty, scores, label("Time at liberty", "time", tags))
    return picture(
        figure,
        "Predictions and residuals",
        "Each recapture size is predicted from its release size and time alone. If the model is "
        "right, the residuals are standard normal at every size and time: about 90% lie between "
        "the dotted lines, and the orange means (± 2 standard errors) cover zero. Residuals come "
        f"from ranks among {len(predicted)} predictions, so they stop at "
        f"±{stats.norm.isf(0.5 / (len(predicted) + 1)):.1f}.",
    )


def animals(result: Result) -> Picture:
    """Punt et al. 2009, figure 7."""
    spec, posterior = result.specification, result.idata["posterior"]
    rng, picks = np.random.default_rng(spec.sampling.seed), result.spread(200)
    values = result.values(picks)
    simulated = [
        spec.estimator.simulate({name: x[draw] for name, x in values.items()}, spec.tags, rng)[1]
        for draw in range(len(picks))
    ]
    figure, all_axes = panels(len(simulated[0]))
    for axes, name in zip(all_axes, simulated[0], strict=True):
        fitted = posterior[name].to_numpy().reshape(result.draw_count, -1)[picks]
        _compare(axes, fitted, np.array([each[name] for each in simulated]), "fitted", "assumed")
        axes.set(xlabel=label(*_LATENTS[name], spec.tags))
    return picture(
        figure,
        "The animals against their assumed distributions",
        "Bars pool the posterior draws of every tagged animal. The line and its 90% band show "
        "samples of the same size from the fitted population. Bars well outside the band mean "
        "that the assumed distribution is the wrong shape.",
    )


def _compare(axes: Any, found: np.ndarray, replicates: np.ndarray, *labels: str) -> None:
    """A histogram, against the band of histograms of replicates (draw, animal)."""
    tails = np.quantile(found, [0.001, 0.999]), np.quantile(replicates, [0.005, 0.995])
    count = int(np.clip(np.sqrt(replicates.shape[1]) * 1.3, 8, 40))
    edges = np.linspace(np.min(tails), np.max(tails), count + 1)
    shares = np.array([np.histogram(row, edges)[0] / len(row) for row in replicates])
    share = np.histogram(found, edges)[0] / found.size
    axes.stairs(share, edges, fill=True, color=GREY, alpha=0.4, label=labels[0])
    band(axes, (edges[1:] + edges[:-1]) / 2, shares, labels[1])
    axes.set(ylabel="Share of animals")
    axes.legend()


def _residuals(axes: Any, x: np.ndarray, scores: np.ndarray, x_label: str) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    for limit in stats.norm.interval(0.9):
        axes.axhline(limit, color=GREY, linewidth=0.8, linestyle=":")
    axes.scatter(x, scores, color=BLUE, **_POINTS)
    group = np.digitize(x, np.quantile(x, np.linspace(0, 1, min(len(x) // 15, 8) + 1)[1:-1]))
    for members in (group == each for each in np.unique(group)):
        error = 2 / np.sqrt(members.sum())
        axes.errorbar(np.median(x[members]), scores[members].mean(), error, fmt="o", color=ORANGE)
    axes.set(xlabel=x_label, ylabel="Residual")
