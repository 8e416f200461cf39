"""Casal2 takes no matrix: the parameters of its `basic` increment that come nearest to ours."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import optimize
from scipy.special import ndtr

from bayesgrowth.export import layout
from bayesgrowth.matrix.summaries import matrix_error

_POOR = 5  # percent of an average row


def write(matrices: xr.DataArray, path: Path) -> list[str]:
    """Write a growth increment for each mean matrix, and return how near each comes."""
    mean, edges = layout.mean_of(matrices), np.asarray(matrices.attrs["edges"], dtype=float)
    lines = [
        *layout.description(mean),
        "# The nearest parameters to the mean matrix, not the matrix itself. They carry no",
        "# uncertainty, and hold only for this step and these length_bins, with length_plus true:",
        f"# {' '.join(f'{edge:.12g}' for edge in edges[:-1])}",
        "# Add the label of your length_weight to each block.",
    ]
    notes, cells = [], list(layout.blocks(mean))
    for number, (label, target) in enumerate(cells, start=1):
        parameters = nearest(target, edges)
        by_row = matrix_error(basic_matrix(edges, **parameters)[:, None], target[:, None])
        notes.append(
            f"Distance from our matrix ({label}): {by_row.mean():.2f}% of an average row is in "
            f"another class, and {by_row.max():.2f}% of the worst, from {edges[by_row.argmax()]:g}."
        )
        name = "growth" if len(cells) == 1 else f"growth_{number}"
        lines += ["", f"# {notes[-1]}", f"@growth_increment {name}", "type basic"]
        lines += ["distribution normal", *(f"{key} {x:.10g}" for key, x in parameters.items())]
        if by_row.mean() > _POOR:
            warnings.warn(f"Casal2's form fits this growth poorly. {notes.pop()}", stacklevel=4)
    layout.write_lines(lines, path)
    return ["Casal2 takes no matrix, so these are its nearest parameters to the mean.", *notes]


def basic_matrix(
    edges: np.ndarray, l_alpha: float, l_beta: float, g_alpha: float, g_beta: float, cv: float,
    min_sigma: float,
) -> np.ndarray:  # fmt: skip
    """Casal2's matrix (from, to). Animals start at their class's midpoint, and none shrinks."""
    middles = (edges[1:] + edges[:-1])[:, None] / 2
    mean = g_alpha + (g_beta - g_alpha) * (middles - l_alpha) / (l_beta - l_alpha)
    below = ndtr((edges[1:-1] - middles - mean) / np.maximum(min_sigma, cv * mean))
    return np.diff(below * (edges[1:-1] > middles), prepend=0, append=1)


def nearest(target: np.ndarray, edges: np.ndarray) -> dict[str, float]:
    """The parameters with the least `matrix_error`, from several starting points."""
    middles, width = (edges[1:] + edges[:-1]) / 2, np.diff(edges).mean()
    increments = target @ middles - middles
    # The reference sizes only name the line, so put them where animals still grow.
    far = max(int((increments > increments[0] / 2).sum()) - 1, 1)

    def named(x: np.ndarray) -> dict[str, float]:
        sizes = {"l_alpha": middles[0], "l_beta": middles[far]}
        spread = {"cv": abs(x[2]), "min_sigma": (abs(x[3]) + 1e-3) * width}
        return sizes | {"g_alpha": x[0] * width, "g_beta": x[1] * width} | spread

    def difference(x: np.ndarray) -> np.ndarray:
        return basic_matrix(edges, **named(x)) - target

    def error(x: np.ndarray) -> float:
        return float(np.abs(difference(x)).sum())

    # Cumulative probabilities still have a slope where the two matrices do not overlap.
    starts = [np.array([*increments[[0, far]] / width, cv, 0.5]) for cv in (0.1, 0.4, 1.5)]
    near = [optimize.least_squares(lambda x: difference(x).cumsum(1).ravel(), x).x for x in starts]
    found = [optimize.minimize(error, x, method="Nelder-Mead").x for x in near]
    return named(min(found, key=error))
