"""The matrix, and what repeating it does."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import PowerNorm

from bayesgrowth.fitting.result import Result
from bayesgrowth.matrix.summaries import matrix_error
from bayesgrowth.report.pictures import COLOURS, GREY, Picture, label, panels
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe

_MOST_MATRICES = 24
_POWERS = (2, 4, 8)


def shown(built: xr.DataArray, tags: Tags) -> dict[str, xr.DataArray]:
    """The matrices of each group and season, under words such as "of group F for 1 year"."""
    extra, found = built.dims[1:-2], {}
    for cell in itertools.islice(np.ndindex(*built.shape[1:-2]), _MOST_MATRICES):
        own = built.isel(dict(zip(extra, cell, strict=True)))
        whose = f"of group {own['group'].item()} " if "group" in extra else ""
        if "season" in extra:
            found[f"{whose}for season {own['season'].item()}"] = own
        else:
            found[f"{whose}for {describe(built.attrs['step'], tags.time_unit)}"] = own
    return found


def matrix(built: xr.DataArray, words: str, tags: Tags) -> Picture:
    edges = built.attrs["edges"]
    figure, all_axes = panels(2, height=4.1)
    _heat_map(all_axes[0], built.mean("draw"), edges, "Posterior mean", "Blues", tags)
    _heat_map(all_axes[1], built.std("draw"), edges, "Posterior sd", "Oranges", tags)
    for axes, row in itertools.product(all_axes, np.flatnonzero(built["few_animals"])):
        axes.axhspan(*edges[row : row + 2], color=GREY, alpha=0.2, linewidth=0)
    return Picture(
        figure,
        f"The matrix {words}, and its uncertainty",
        f"The probability of growing from each of {len(edges) - 1} classes (rows) to each, over "
        f"{len(built):,} posterior draws. Rows sum to 1. The last class is a plus group, and an "
        "animal that would shrink stays in its class. Colours follow a square-root scale. Few or "
        "no animals inform any rows that are grey.",
    )


def _heat_map(axes: Any, values: Any, edges: np.ndarray, title: str, ink: str, tags: Tags) -> None:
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
    return Picture(
        figure,
        "Repeating the matrix, against one longer step",
        "An assessment repeats the one-step matrix, which forgets who grows fast and where in its "
        "class an animal is, and drops shrinkage at every step. So its powers depart from the "
        "matrix built for the longer step: on "
        f"average by {', '.join(errors)} (equation 9 of Punt et al. 2009).{whose} A step far "
        "beyond the times at liberty is itself an extrapolation, so part of the gap can lie there.",
    )
