"""Growth over the data, over time, and by size."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayesgrowth.derived.mean_growth import mean_sizes, starting_size
from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.second_opinion import GROUP
from bayesgrowth.model.parameters import empirical_figures
from bayesgrowth.report.pictures import (
    BLUE,
    COLOURS,
    GREY,
    MOST_GROUPS,
    ORANGE,
    POINTS,
    Picture,
    band,
    label,
    legend,
    panels,
)
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe, describe_span

_IN_A_PANEL = 20  # animals, at least
_LONGER = 1.2  # the least ratio of the mean times of two panels
_FURTHEST = 5  # times the longest time at liberty, that size is drawn for
_INK = "#374151"
_WIDE, _NARROW = 0.5, 0.15  # shares of the animals that each point of a smooth curve is made from
_FEWEST, _CURVE_POINTS, _MOST_VALUES = 10, 30, 50_000


def over_the_data(result: Result) -> list[Picture]:
    """Each group's measured increments, under those that the fit predicts."""
    tags = result.specification.tags
    grown = result.some_predictions - tags.release_size
    groups = result.groups(result.spread(1))[:MOST_GROUPS]
    return [_over_the_data(each, grown[:, each.rows]) for each in groups]


def _over_the_data(group: Group, predicted: np.ndarray) -> Picture:
    """`predicted` holds increments (draw, animal)."""
    tags, times = group.tags, group.tags.time_at_liberty
    place = _panel_of_each(times)
    figure, all_axes = panels(len(np.unique(place)), height=3.6)
    # So that one gross error does not flatten the rest.
    least, most = np.quantile(np.append(predicted[0], tags.increment), [0.02, 0.98])
    margin = 2 * (most - least) or np.inf
    shown = tags.increment.clip(least - margin, most + margin)
    is_far = shown != tags.increment
    for axes, number in zip(all_axes, np.unique(place), strict=True):
        axes.sharex(all_axes[0])
        axes.sharey(all_axes[0])
        own = place == number
        sizes, faint = tags.release_size[own], {"alpha": np.clip(6 / np.sqrt(own.sum()), 0.15, 0.7)}
        axes.scatter(sizes, shown[own], color=_INK, label="measured", **POINTS | faint)
        axes.plot(tags.release_size[own & is_far], shown[own & is_far], "x", color=ORANGE)
        x, mean, lower, upper = smoothed(sizes, predicted[:, own])
        marker = "_" if len(x) == 1 else ""
        axes.plot(x, mean, color=BLUE, linewidth=2, marker=marker, label="fitted mean")
        axes.fill_between(x, lower, upper, color=BLUE, alpha=0.2, lw=0, label="90% of animals")
        axes.axhline(0, color=GREY, linewidth=0.6)
        what = "Size at release" if tags.has_times else "Size before the moult"
        axes.set(xlabel=label(what, "size", tags), title=_span(times[own], tags))
    all_axes[0].set(ylabel=label("Increment", "size", tags))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    caption = (
        "Each point is one animal. The line is the mean increment that the fit predicts for these "
        "same animals, smoothed across sizes, and nine points in ten should be in the band. "
    )
    if len(all_axes) > 1:
        caption += "The panels split them by time at liberty. "
    caption += "The band holds the fit's uncertainty, differences among animals, "
    if np.ptp(times):
        caption += "their unequal times, "
    caption += "and measurement error."
    if is_far.any():
        caption += " Orange crosses are records that lie beyond the axis."
    return Picture(figure, "Growth over the data", caption).of_group(group.label)


def _panel_of_each(times: np.ndarray) -> np.ndarray:
    """Up to three panels, by time at liberty."""
    count = np.clip(len(times) // _IN_A_PANEL, 1, 3)
    cuts = []
    for cut in np.quantile(times, np.linspace(0, 1, count + 1)[1:-1]):
        shorter, longer = times[times <= cut], times[times > cut]
        # In a yearly survey, times that differ by a few days belong together.
        if len(longer) and longer.mean() > _LONGER * shorter.mean():
            cuts.append(cut)
    return np.digitize(times, cuts, right=True)


def _span(times: np.ndarray, tags: Tags) -> str:
    span = describe_span(times.min(), times.max(), tags.time_unit)
    return f"At liberty for {span}" if tags.has_times else ""


def over_time(result: Result) -> Picture:
    """Mean size against time, from a size that was tagged, since tags say nothing of age."""
    tags, source = result.specification.tags, result.for_life
    groups = source.groups(source.spread(100))[:MOST_GROUPS]
    start, longest = max(starting_size(each.tags) for each in groups), tags.time_at_liberty.max()
    usual = np.quantile(tags.time_at_liberty, 0.95)
    step = float(f"{tags.typical_time:.2g}")
    horizon = np.clip(2 / empirical_figures(tags)["growth rate"], usual, _FURTHEST * longest)
    times = np.linspace(0, horizon, 31)
    curves = [mean_sizes(group, start, times) for group in groups]
    # Drawn until growth has all but ended, or else as long as most animals were out.
    grown = np.max([x.mean(0) for x in curves], 0) - start
    count = max(np.argmax(grown >= 0.97 * grown.max()), np.searchsorted(times, usual), 1) + 1
    times = times[:count]
    figure, (axes,) = panels(1, height=3.6)
    for sizes, colour in zip(curves, COLOURS, strict=False):
        band(axes, times, sizes[:, :count], "", colour)
    is_persistent = any(each.memory.persistent_traits for each in groups[0].estimators)
    for group, colour in zip(groups, COLOURS, strict=False):
        _nearest_animals(axes, group.tags, start, colour)
        if is_persistent:
            repeated = mean_sizes(group.at_draws(slice(0, None, 8)), start, times, step)
            axes.plot(times, repeated.mean(0), "--", color=colour, linewidth=1)
    legend(axes, [x.label or "mean, with 90% interval" for x in groups])
    axes.axvspan(min(longest, times[-1]), times[-1], color=GREY, alpha=0.12, linewidth=0)
    axes.set(xlabel=label("Time", "time", tags), ylabel=label("Size", "size", tags))
    axes.set(xlim=times[[0, -1]])
    size = f"{start:g} {tags.unit_of('size')}".strip()
    caption = f"The mean size of animals that start at {size}, with its 90% interval, if none died."
    if tags.has_times:
        caption += (
            " Points are the recaptures of those released nearest to that size, moved to start at "
            "it."
        )
    if longest < times[-1]:
        caption += (
            " No animal was at liberty for the shaded times, so the curve there rests on small "
            "animals becoming the large ones that were tagged."
        )
    if is_persistent:
        caption += (
            f" The dashed line repeats the matrix for {describe(step, tags.time_unit)}, which "
            "forgets that slow growers stay slow, and so can go on to larger sizes."
        )
    caption += " Time is counted from that size, and is not age."
    return Picture(figure, f"Size against time, from {size}", caption)


def _nearest_animals(axes: Any, tags: Tags, start: float, colour: str) -> None:
    if tags.has_times:
        near = tags.rows(np.argsort(np.abs(tags.release_size - start))[: min(len(tags) // 10, 200)])
        axes.scatter(near.time_at_liberty, start + near.increment, color=colour, **POINTS)


def sizes_across(edges: np.ndarray) -> np.ndarray:
    """The sizes at which to draw a curve over these classes."""
    return np.linspace(max(edges[0], edges[-1] / 100), edges[-1], 60)


def increments(result: Result) -> Picture:
    """The mean and sd of the increment by size, as in figure 6 of Punt et al. 2009."""
    spec = result.specification
    sizes, period = sizes_across(spec.edges), spec.whole_period()
    groups = result.groups(result.spread(300))[: len(COLOURS)]
    moments = {}
    for group in groups:
        name = "median and 90% interval" if group.label is None else group.label
        moments[name] = group.increment_moments(sizes, period)
    return increment_bands(moments, sizes, period.length, spec.tags)


def has_opinions(result: Result) -> bool:
    """Whether the fit has several members, or a second opinion."""
    return len(result.posteriors) > 1 or (GROUP in result.idata and result.idata[GROUP].has_data)


def opinions(result: Result) -> list[Picture]:
    """Each member's growth, or else the fit's beside its second opinion. One picture a group."""
    spec, period = result.specification, result.specification.whole_period()
    second = result.idata[GROUP].to_dataset() if GROUP in result.idata else xr.Dataset()
    edges = second.attrs.get("edges", spec.edges)
    sizes, pictures = (edges[1:] + edges[:-1]) / 2, []
    parts = {name: each.groups(each.spread(100)) for name, each in result.posteriors.items()}
    for number, group in enumerate(spec.structure.groups[:MOST_GROUPS] or [None]):
        moments = {name: x[number].increment_moments(sizes, period) for name, x in parts.items()}
        if second:
            moments["second opinion"] = second["increment"].to_numpy()[:, number]
        drawn = increment_bands(moments, sizes, period.length, spec.tags)
        by = ", with a second opinion" if second else ", by each member"
        pictures.append(drawn._replace(title=drawn.title + by).of_group(group))
    return pictures


def increment_bands(
    moments: Mapping[str, np.ndarray], sizes: np.ndarray, time: float, tags: Tags
) -> Picture:
    """Curves of the increment in `time`. `moments` holds (draw, mean or sd, size) by label."""
    figure, all_axes = panels(2, height=3.3)
    for moment, (axes, name) in enumerate(zip(all_axes, ("Mean", "SD of"), strict=True)):
        for (text, draws), colour in zip(moments.items(), COLOURS, strict=False):
            band(axes, sizes, draws[:, moment], text, colour)
        for side in ((0, tags.release_size.min()), (tags.release_size.max(), sizes[-1])):
            axes.axvspan(*side, color=GREY, alpha=0.12, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set(xlabel=label("Size", "size", tags), xlim=sizes[[0, -1]])
        axes.set(ylabel=label(f"{name} increment", "size", tags))
    legend(all_axes[0], list(moments))
    return Picture(
        figure,
        f"Growth in {describe(time, tags.time_unit)}",
        "The mean and standard deviation among animals of the increment, with 90% intervals. "
        "Measurement error is left out, if the model has a term for it. No animal was released at "
        "the shaded sizes, so growth there is extrapolated.",
    )


def smoothed(sizes: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, ...]:
    """Sizes, and at each the mean and the 5% and 95% quantiles of `predicted` (draw, animal).

    The mean is a local linear regression with tricube weights, as in R's `lowess`. A wide span
    evens out unequal times at liberty. A narrow one is taken if that would hide real curvature.
    """
    means, grid = predicted.mean(0), np.unique(np.linspace(sizes.min(), sizes.max(), _CURVE_POINTS))
    gaps = sizes - grid[:, None]
    wide, narrow = (_local_lines(sizes, gaps, means, span) for span in (_WIDE, _NARROW))
    misses = [np.square(means - np.interp(sizes, grid, x[0])).sum() for x in (wide, narrow)]
    mean, slopes, weights = narrow if misses[1] < misses[0] / 2 else wide
    some = predicted[:: max(predicted.size // _MOST_VALUES, 1)]
    limits = [
        np.quantile(some - x, [0.05, 0.95], weights=w + 0 * some, method="inverted_cdf")
        for x, w in zip(slopes[:, None] * gaps, weights, strict=True)
    ]
    return grid, mean, *np.transpose(limits)


def _local_lines(
    sizes: np.ndarray, gaps: np.ndarray, values: np.ndarray, span: float
) -> tuple[np.ndarray, ...]:
    """The height and slope at each point, and the animals' weights there."""
    near = min(max(int(span * len(sizes)), _FEWEST), len(sizes))
    # Wide enough to reach another size, where many animals share one.
    reach = np.sort(np.abs(gaps))[:, near - 1].clip(np.diff(np.unique(sizes)).max(initial=1e-9))
    weights = (1 - np.abs(gaps / (1.1 * reach[:, None])).clip(max=1) ** 3) ** 3
    lines = [
        np.linalg.lstsq(np.column_stack([root, root * gap]), root * values)[0]
        for gap, root in zip(gaps, np.sqrt(weights), strict=True)
    ]
    return *np.transpose(lines), weights
