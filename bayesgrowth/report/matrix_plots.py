"""The matrix, how well each of its rows is known, and what repeating it does."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import PowerNorm

from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.stocks import FEW_IN_A_ROW
from bayesgrowth.matrix.summaries import matrix_error, row_spread
from bayesgrowth.report.pictures import (
    BLUE,
    COLOURS,
    GREY,
    MOST_GROUPS,
    ORANGE,
    Picture,
    label,
    of_group,
    panels,
)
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


def heat_maps(matrices: xr.DataArray, tags: Tags) -> list[Picture]:
    """The posterior mean and sd of each matrix that is shown."""
    return [_mean_and_sd(built, words, tags) for words, built in shown(matrices, tags).items()]


def _mean_and_sd(built: xr.DataArray, words: str, tags: Tags) -> Picture:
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
        error = matrix_error(raised[:, None], direct[:, None])
        by_class.plot(middles, error, color=colour, label=f"{power} steps")
        errors.append(f"{error.mean():.0f}% for {power} steps")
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


class Uncertainty(NamedTuple):
    """Where a matrix's uncertainty comes from, row by row.

    Each field is by ([group], [season], size_from), and the first two are in percent of a row.
    """

    spread: np.ndarray  # how far a draw is from the mean
    prior_shift: np.ndarray  # how far the mean would move, if the priors had twice their weight
    variance: np.ndarray  # summed over the row
    between: np.ndarray  # the part of that which is between the members of an average

    @classmethod
    def of(cls, result: Result, matrices: xr.DataArray) -> "Uncertainty":
        """The uncertainty of these matrices, which were built from this fit."""
        draws, length = matrices.to_numpy(), result.idata["posterior"].sizes["draw"]
        picks = (matrices["posterior_chain"] * length + matrices["posterior_draw"]).to_numpy()
        mean, log_prior = draws.mean(0), result.log_prior()[picks]
        # The slope of a mean against the priors' power is its covariance with their log.
        shift = np.tensordot(log_prior - log_prior.mean(), draws, 1) / len(draws)
        members = matrices.coords.get("estimator", xr.zeros_like(matrices["draw"])).to_numpy()
        between = np.zeros(mean.shape[:-1])
        for name in np.unique(members):
            own = members == name
            between += own.mean() * np.square(draws[own].mean(0) - mean).sum(-1)
        return cls(
            row_spread(draws),
            matrix_error(shift[..., None, :], np.zeros(1)),
            draws.var(0).sum(-1),
            between,
        )

    @property
    def disagreement(self) -> float:
        """The share of the matrix's variance that is between the members of an average."""
        return float(self.between.sum() / max(self.variance.sum(), 1e-300))


def by_row(found: Uncertainty, matrices: xr.DataArray, tags: Tags) -> list[Picture]:
    """How well each row of the matrix is known, in one picture for each group."""
    if "group" not in matrices.dims:
        return [_by_row(found, matrices, tags, None)]
    return [
        _by_row(Uncertainty(*(x[place] for x in found)), matrices.isel(group=place), tags, name)
        for place, name in enumerate(matrices["group"].values[:MOST_GROUPS])
    ]


def _by_row(found: Uncertainty, matrices: xr.DataArray, tags: Tags, group: str | None) -> Picture:
    edges, animals = matrices.attrs["edges"], matrices["animals"].to_numpy()
    spread, shift, variance, between = (x.reshape(-1, len(edges) - 1).mean(0) for x in found)
    is_average = "estimator" in matrices.coords
    figure, all_axes = panels(3 if is_average else 2, height=3.2)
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
