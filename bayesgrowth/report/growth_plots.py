"""Growth by size, and the matrix."""

import numpy as np
import xarray as xr
from matplotlib.colors import PowerNorm

from bayesgrowth.inference.draws import increment_moments
from bayesgrowth.inference.result import Result
from bayesgrowth.report.labels import label
from bayesgrowth.report.page import GREY, Picture, band, panels, picture
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe


def increments(result: Result) -> Picture:
    """Punt et al. 2009, figure 6."""
    spec, tags = result.specification, result.specification.tags
    sizes = np.linspace(max(spec.edges[0], spec.edges[-1] / 100), spec.edges[-1], 60)
    values = result.values(result.spread(400))
    moments = increment_moments(spec.estimator, values, sizes, spec.step)
    figure, all_axes = panels(2, height=3.3)
    for axes, name, draws in zip(all_axes, ("Mean", "SD of"), moments.swapaxes(0, 1), strict=True):
        band(axes, sizes, draws, "median and 90% interval")
        for side in ((0, tags.release_size.min()), (tags.release_size.max(), sizes[-1])):
            axes.axvspan(*side, color=GREY, alpha=0.12, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set(xlabel=label("Size", "size", tags), xlim=sizes[[0, -1]])
        axes.set(ylabel=label(f"{name} increment", "size", tags))
    all_axes[0].legend()
    return picture(
        figure,
        f"Growth in {describe(spec.step, tags.time_unit)}",
        "The mean and standard deviation among animals of the true increment, without measurement "
        "error. No animal was released at the shaded sizes, so growth there is extrapolated.",
    )


def matrix(matrices: xr.DataArray, tags: Tags) -> Picture:
    edges = matrices.attrs["edges"]
    figure, all_axes = panels(2, height=4.1)
    shown = {
        "Posterior mean": (matrices.mean("draw"), "Blues"),
        "Posterior sd": (matrices.std("draw"), "Oranges"),
    }
    for axes, (title, (values, colours)) in zip(all_axes, shown.items(), strict=True):
        scale = PowerNorm(0.5, vmin=0, vmax=max(float(values.max()), 1e-6))
        mesh = axes.pcolormesh(edges, edges, values, cmap=colours, norm=scale)
        figure.colorbar(mesh, shrink=0.8)
        axes.set(title=title, aspect="equal", ylim=edges[[-1, 0]])
        axes.set(xlabel=label("To size", "size", tags), ylabel=label("From size", "size", tags))
    return picture(
        figure,
        f"The matrix for {describe(matrices.attrs['step'], tags.time_unit)}, and its uncertainty",
        f"The chance of growing from each of {len(edges) - 1} classes (rows) to each other, over "
        f"{len(matrices):,} posterior draws. Rows sum to 1. The last class is a plus group, and an "
        "animal that would shrink stays in its class. Colours follow a square-root scale.",
    )
