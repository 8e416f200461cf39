"""Where a matrix's uncertainty comes from, row by row."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesgrowth.fitting.draws import FEW_IN_A_ROW
from bayesgrowth.fitting.result import Result
from bayesgrowth.matrix.summaries import matrix_error, row_spread
from bayesgrowth.report.pictures import (
    BLUE,
    GREY,
    MOST_GROUPS,
    ORANGE,
    Picture,
    label,
    of_group,
    panels,
)
from bayesgrowth.tags import Tags


class Uncertainty(NamedTuple):
    """Each is by ([group], [season], size_from), and the first three in percent of a row."""

    spread: np.ndarray  # how far a draw is from the mean
    prior_shift: np.ndarray  # how far the mean would move, if the priors had twice their weight
    variance: np.ndarray  # summed over the row
    between: np.ndarray  # the part of that which is between the members of an average

    @classmethod
    def of(cls, result: Result, matrices: xr.DataArray) -> "Uncertainty":
        draws, length = matrices.to_numpy(), result.idata["posterior"].sizes["draw"]
        picks = (matrices["posterior_chain"] * length + matrices["posterior_draw"]).to_numpy()
        mean, log_prior = draws.mean(0), result.log_prior()[picks]
        # The slope of a mean against the priors' power is its covariance with their log.
        shift = np.tensordot(log_prior - log_prior.mean(), draws, 1) / len(draws)
        members = matrices.coords.get("estimator", xr.zeros_like(matrices["draw"])).to_numpy()
        own = (members == each for each in np.unique(members))
        return cls(
            row_spread(draws),
            matrix_error(shift[..., None, :], np.zeros(1)),
            draws.var(0).sum(-1),
            np.sum([x.mean() * np.square(draws[x].mean(0) - mean).sum(-1) for x in own], 0),
        )

    @property
    def disagreement(self) -> float:
        return float(self.between.sum() / max(self.variance.sum(), 1e-300))


def rows(found: Uncertainty, matrices: xr.DataArray, tags: Tags) -> list[Picture]:
    """One picture for each group."""
    if "group" not in matrices.dims:
        return [_rows(found, matrices, tags, None)]
    return [
        _rows(Uncertainty(*(x[place] for x in found)), matrices.isel(group=place), tags, name)
        for place, name in enumerate(matrices["group"].values[:MOST_GROUPS])
    ]


def _rows(found: Uncertainty, matrices: xr.DataArray, tags: Tags, group: str | None) -> Picture:
    edges, animals = matrices.attrs["edges"], matrices["animals"].to_numpy()
    spread, shift, variance, between = (x.reshape(-1, len(edges) - 1).mean(0) for x in found)
    is_average = "estimator" in matrices.coords
    figure, all_axes = panels(2 + is_average, height=3.2)
    all_axes[0].stairs(animals, edges, fill=True, color=BLUE, alpha=0.7)
    all_axes[0].set(ylabel="Animals that inform the row")
    all_axes[1].stairs(spread, edges, color=BLUE, linewidth=1.5, label="uncertainty")
    all_axes[1].stairs(shift, edges, color=ORANGE, linewidth=1.5, label="doubled priors")
    all_axes[1].set(ylabel="Share of the row (%)", ylim=(0, 1.35 * max(*spread, *shift, 1)))
    all_axes[1].legend(loc="upper right")
    if is_average:
        share = 100 * between / np.maximum(variance, 1e-12)
        all_axes[2].stairs(share, edges, fill=True, color=BLUE, alpha=0.7)
        all_axes[2].set(ylabel="Variance between members (%)", ylim=(0, 100))
    for axes in all_axes:
        for row in np.flatnonzero(animals < FEW_IN_A_ROW):
            axes.axvspan(*edges[row : row + 2], color=GREY, alpha=0.15, linewidth=0)
        axes.set(xlabel=label("From size", "size", tags), xlim=edges[[0, -1]])
    return Picture(
        figure,
        "How well each row of the matrix is known" + of_group(group),
        f"An animal informs the class in which it was released, and any that it grew out of. Fewer "
        f"than {FEW_IN_A_ROW} inform the shaded rows, which rest on the model's form and priors."
        " Uncertainty is how much of a row a typical draw puts in another class than the "
        "mean does. The other line is how much the mean would move if the priors had twice their "
        "weight.",
    )
