"""Growth by size, and the matrix."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import PowerNorm

from bayesgrowth.inference.opinion_checks import GROUP
from bayesgrowth.inference.result import Result
from bayesgrowth.matrix.distance import matrix_error
from bayesgrowth.report.labels import label
from bayesgrowth.report.page import COLOURS, GREY, Picture, band, legend, panels, picture
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe

MOST_MATRICES = 24
_MOST_GROUPS = 6
_POWERS = (2, 4, 8)


def sizes_across(edges: np.ndarray) -> np.ndarray:
    return np.linspace(max(edges[0], edges[-1] / 100), edges[-1], 60)


def increments(result: Result) -> Picture:
    """Punt et al. 2009, figure 6."""
    spec = result.specification
    sizes, period = sizes_across(spec.edges), spec.whole_period()
    groups = result.groups(result.spread(300))[: len(COLOURS)]
    moments = {
        "median and 90% interval" if each.label is None else each.label:
        each.increment_moments(sizes, period)
        for each in groups
    }  # fmt: skip
    return increment_bands(moments, sizes, period.length, spec.tags)


def opinions(result: Result) -> list[Picture]:
    """Each member's growth, or else the fit's beside its second opinion. One picture a group."""
    spec, period = result.specification, result.specification.whole_period()
    second = result.idata[GROUP].to_dataset() if GROUP in result.idata else xr.Dataset()
    if len(result.parts) == 1 and not second:
        return []
    edges = second.attrs.get("edges", spec.edges)
    sizes, pictures = (edges[1:] + edges[:-1]) / 2, []
    parts = {name: each.groups(each.spread(100)) for name, each in result.parts.items()}
    for number, group in enumerate(spec.structure.groups[:_MOST_GROUPS] or [None]):
        moments = {name: x[number].increment_moments(sizes, period) for name, x in parts.items()}
        if second:
            moments["second opinion"] = second["increment"].to_numpy()[:, number]
        drawn = increment_bands(moments, sizes, period.length, spec.tags)
        by = ", with a second opinion" if second else ", by each member"
        pictures.append(drawn._replace(title=drawn.title + by + f": group {group}" * bool(group)))
    return pictures


def increment_bands(
    moments: Mapping[str, np.ndarray], sizes: np.ndarray, time: float, tags: Tags
) -> Picture:
    """`moments` holds (draw, mean or sd, size) under each label."""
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
    return picture(
        figure,
        f"Growth in {describe(time, tags.time_unit)}",
        "The mean and standard deviation among animals of the increment, with 90% intervals. "
        "Measurement error is left out, if the model has a term for it. No animal was released at "
        "the shaded sizes, so growth there is extrapolated.",
    )


def matrices(built: xr.DataArray, tags: Tags) -> list[Picture]:
    """One picture for each group and season."""
    extra = built.dims[1:-2]
    cells = list(np.ndindex(*built.shape[1:-2]))[:MOST_MATRICES]
    return [_matrix(built.isel(dict(zip(extra, cell, strict=True))), tags) for cell in cells]


def _matrix(built: xr.DataArray, tags: Tags) -> Picture:
    edges = built.attrs["edges"]
    figure, all_axes = panels(2, height=4.1)
    heat_map(all_axes[0], built.mean("draw"), edges, "Posterior mean", "Blues", tags)
    heat_map(all_axes[1], built.std("draw"), edges, "Posterior sd", "Oranges", tags)
    for axes, row in itertools.product(all_axes, np.flatnonzero(built["few_animals"])):
        axes.axhspan(*edges[row : row + 2], color=GREY, alpha=0.2, linewidth=0)
    if "season" in built.coords:
        span = f"season {built['season'].item()}"
    else:
        span = describe(built.attrs["step"], tags.time_unit)
    whose = f" of group {built['group'].item()}" if "group" in built.coords else ""
    return picture(
        figure,
        f"The matrix{whose} for {span}, and its uncertainty",
        f"The probability of growing from each of {len(edges) - 1} classes (rows) to each, over "
        f"{len(built):,} posterior draws. Rows sum to 1. The last class is a plus group, and an "
        "animal that would shrink stays in its class. Colours follow a square-root scale. Few or "
        "no animals inform any rows that are grey.",
    )


def heat_map(axes: Any, values: Any, edges: np.ndarray, title: str, ink: str, tags: Tags) -> None:
    scale = PowerNorm(0.5, vmin=0, vmax=max(float(values.max()), 1e-6))
    axes.figure.colorbar(axes.pcolormesh(edges, edges, values, cmap=ink, norm=scale), shrink=0.8)
    axes.set(title=title, aspect="equal", ylim=edges[[-1, 0]])
    axes.set(xlabel=label("To size", "size", tags), ylabel=label("From size", "size", tags))


def powers(result: Result) -> Picture:
    """The one-step matrix raised to a power, against the matrix for the longer step."""
    spec, tags = result.specification, result.specification.tags
    group = max(result.groups(result.spread(40)), key=lambda each: len(each.rows))
    period, middles = spec.whole_period(), (spec.edges[1:] + spec.edges[:-1]) / 2
    one_step = group.matrices(spec.edges, period)
    figure, (by_class, row) = panels(2, height=3.3)
    errors = []
    for power, colour in zip(_POWERS, COLOURS, strict=False):
        raised = np.linalg.matrix_power(one_step, power).mean(0)
        direct = group.matrices(spec.edges, period._replace(length=power * period.length)).mean(0)
        by_row = matrix_error(raised[:, None], direct[:, None])
        by_class.plot(middles, by_row, color=colour, label=f"{power} steps")
        errors.append(f"{by_row.mean():.0f}% for {power} steps")
    by_class.set(xlabel=label("From size", "size", tags), ylabel="Share in another class (%)")
    by_class.set_ylim(0, 1.2 * by_class.get_ylim()[1])
    by_class.legend(ncols=3, loc="upper center")

    start = int(np.abs(middles - np.quantile(group.tags.release_size, 0.25)).argmin())
    long = describe(power * period.length, tags.time_unit)
    row.stairs(direct[start], spec.edges, fill=True, color=GREY, alpha=0.4, label=f"for {long}")
    row.stairs(raised[start], spec.edges, color=colour, linewidth=1.5, label=f"power {power}")
    row.set(
        xlabel=label("To size", "size", tags), ylabel=f"Probability, from size {middles[start]:g}"
    )
    row.legend()
    whose = "" if group.label is None else f" This is group {group.label}."
    return picture(
        figure,
        "Repeating the matrix, against one longer step",
        "An assessment repeats the one-step matrix, which forgets who grows fast and where in its "
        "class an animal is, and drops shrinkage at every step. So its powers depart from the "
        "matrix built for the longer step: on "
        f"average by {', '.join(errors)} (equation 9 of Punt et al. 2009).{whose}",
    )
