"""How near a fit comes to the truth. Equations are those of Punt et al. 2009."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from bayesgrowth.derived.matrices import labelled_matrices
from bayesgrowth.fitting.draws import Group
from bayesgrowth.inference.convergence import INTERVAL
from bayesgrowth.matrix.summaries import equilibrium, matrix_error
from bayesgrowth.model.seasons import Period

SCORES = {
    "matrix_error": "Matrix error (%)",
    "matrix_coverage": "Matrix entries covered",
    "matrix_spread": "Matrix error that the fit expects (%)",
    "parameter_coverage": "Parameters covered",
    "linf_error": "L∞: true − estimate (%)",
    "k_error": "k: true − estimate (%)",
    "length_error": "Mean length error (%)",
    "equilibrium_error": "Equilibrium error",
    "mean_size_ratio": "Mean size: true ÷ estimate",
}
_LEAST_ENTRY = 0.01  # nothing rests on whether an interval covers a smaller probability
_TAILS = (1 - INTERVAL) / 2, (1 + INTERVAL) / 2


class Trajectory(NamedTuple):
    """The mean sizes of animals that start at one size."""

    start: float
    times: np.ndarray
    sizes: np.ndarray


class TrueGrowth(NamedTuple):
    """What a fit's growth is scored against."""

    edges: np.ndarray
    periods: list[Period]
    matrices: np.ndarray  # ([group], [season], from, to); NaN in a class that no animal reaches
    trajectory: Trajectory | None = None
    survival: float | None = None  # in one step
    midpoints: bool = False  # the fit is to be scored on animals at the middles of their classes


class Estimate(NamedTuple):
    """One parameter of one fit. All but `truth` and `mean` are NaN in a point estimate."""

    parameter: str
    truth: float
    mean: float
    sd: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    rank: float = np.nan  # the share of the draws that is below the truth


def estimates(draws: Mapping[str, np.ndarray], truth: Mapping[str, float]) -> list[Estimate]:
    """A summary of each parameter that has both draws and a true value."""
    found = []
    for name, x in draws.items():
        if name not in truth:
            continue
        true = truth[name]
        spread = (x.std(ddof=1), *np.quantile(x, _TAILS), np.mean(x < true)) if len(x) > 1 else ()
        found.append(Estimate(name, *map(float, (true, x.mean(), *spread))))
    return found


def parameter_scores(found: list[Estimate]) -> dict[str, float]:
    """Equation 7, and the share of the intervals that hold the truth."""
    scores = {
        f"{each.parameter}_error": 100 * (each.truth - each.mean) / each.truth
        for each in found
        if each.parameter in ("k", "linf")
    }
    covered = [x.lower <= x.truth <= x.upper for x in found if np.isfinite(x.lower)]
    if covered:
        scores["parameter_coverage"] = float(np.mean(covered))
    return scores


def growth_scores(groups: list[Group], truth: TrueGrowth, shrinkage: str) -> dict[str, float]:
    """Each score of a fit's growth for which there is a truth."""

    def on(edges: np.ndarray) -> np.ndarray:
        return labelled_matrices(groups, edges, truth.periods, shrinkage).to_numpy()

    built = _from_midpoints(on, truth.edges) if truth.midpoints else on(truth.edges)
    # A fit that pools groups which truly differ is scored against each.
    is_pooled = built.ndim <= truth.matrices.ndim
    scores = matrix_scores(built[:, None] if is_pooled else built, truth.matrices)
    if truth.survival and np.isfinite(truth.matrices).all():
        scores |= equilibrium_scores(built, truth.matrices, truth.survival)
    if truth.trajectory and not groups[0].spec.estimator.timing.moults:
        start, times, sizes = truth.trajectory
        fitted = start + groups[0].mean_increments(start, times).mean(0)
        scores["length_error"] = 100 * np.mean(np.abs(fitted / sizes - 1))  # equation 8
    return {name: float(value) for name, value in scores.items()}


def _from_midpoints(on: Callable[[np.ndarray], np.ndarray], edges: np.ndarray) -> np.ndarray:
    """Each class is cut in three, and the animals start in the sliver at its middle."""
    fine = (edges[:-1, None] + np.diff(edges)[:, None] * [0, 0.499, 0.501]).ravel()
    rows = on(np.append(fine, edges[-1]))[..., 1::3, :]
    return rows.reshape(*rows.shape[:-1], -1, 3).sum(-1)


def matrix_scores(draws: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    """Equation 9 for the mean of the draws, and how well their spread describes that error."""
    draws, truth = np.broadcast_arrays(draws, truth)
    reached = np.isfinite(truth[0]).all(-1)
    draws, truth = draws[:, reached], truth[0][reached]  # all groups' and seasons' rows together
    scores = {"matrix_error": float(matrix_error(draws.mean(0), truth))}
    if len(draws) > 1:
        # With these quantiles, a calibrated interval covers 90% however few the draws are.
        lower, upper = np.quantile(draws, _TAILS, axis=0, method="weibull")
        matters = (truth > _LEAST_ENTRY) & (truth < 1 - _LEAST_ENTRY)
        scores["matrix_coverage"] = np.mean(((lower <= truth) & (truth <= upper))[matters])
        scores["matrix_spread"] = matrix_error(draws, draws.mean(0)).mean()
    return scores


def equilibrium_scores(draws: np.ndarray, truth: np.ndarray, survival: float) -> dict[str, float]:
    """Equations 10 and 11, with all recruits in the first class."""
    classes = np.arange(1, truth.shape[-1] + 1)
    fitted, true = (
        equilibrium(x, survival, 1.0 * (classes == 1)) * (1 - survival) for x in (draws, truth)
    )
    return {
        "equilibrium_error": 100 * np.abs(fitted.mean(0) - true).mean(),
        "mean_size_ratio": true @ classes / (fitted.mean(0) @ classes),
    }
