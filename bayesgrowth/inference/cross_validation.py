"""What importance weights tell without a refit: leave-one-out, and sensitivity to the priors."""

import warnings
from typing import NamedTuple

import arviz_stats as azs
import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from bayesgrowth.inference.convergence import ANIMAL_DRAW, population
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

_FEWEST_DRAWS = 25  # to fit a tail to
SENSITIVE = 0.05  # the threshold of Kallioinen et al. 2023


class Loo(NamedTuple):
    """PSIS-LOO of each animal's recapture sizes, given its release size."""

    elpd: np.ndarray
    log_weights: np.ndarray  # (draw, animal)
    effective_parameters: float

    def pit(self, tags: Tags, predicted: np.ndarray) -> np.ndarray:
        """Each recapture size's quantile in what the other animals predict for it."""
        log_weights = self.log_weights[:, tags.animal_index]
        return array_stats.loo_pit(predicted.T, tags.recapture_size, log_weights.T, None, -1)


class Influence(NamedTuple):
    """How much the fit leans on each animal, just as ArviZ's `loo` gives it."""

    pareto_k: np.ndarray
    limit: float

    @property
    def is_high(self) -> np.ndarray:
        return ~(self.pareto_k <= self.limit)


def influence(tree: xr.DataTree) -> Influence:
    draws, animals = _by_draw(tree["log_likelihood"]["recapture_size"]).shape
    if draws < _FEWEST_DRAWS:
        return Influence(np.full(animals, np.inf), 0)
    if ANIMAL_DRAW in tree["posterior"].dims:  # ArviZ needs every variable to have every draw
        kept = {
            "posterior": population(tree),
            "log_likelihood": tree["log_likelihood"].to_dataset(),
        }
        tree = xr.DataTree.from_dict(kept)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # of a high k
        found = azs.loo(tree, pointwise=True)
    return Influence(found.pareto_k.to_numpy(), float(found.good_k))


def standard_error(pointwise: np.ndarray, counts: np.ndarray | float = 1) -> np.ndarray:
    """The standard error of an elpd, or of a difference in it, from its terms (..., animal).

    Each term stands for `counts` animals.
    """
    counts = np.broadcast_to(counts, pointwise.shape[-1])
    mean = np.average(pointwise, -1, counts, keepdims=True)
    return np.sqrt(np.square(pointwise - mean) @ counts)


def untied(log_likelihood: np.ndarray) -> np.ndarray:
    """(..., animal). ArviZ refuses a tail of ties, as of an animal that cannot change class."""
    flat = log_likelihood.reshape(-1, log_likelihood.shape[-1])
    is_tied = (flat == flat.min(0)).sum(0) >= np.sqrt(len(flat))  # no tail is shorter
    if len(flat) < _FEWEST_DRAWS or not is_tied.any():
        return log_likelihood
    return (flat + is_tied * np.linspace(0, 1e-9, len(flat))[:, None]).reshape(log_likelihood.shape)


def loo_log_weights(log_likelihood: np.ndarray) -> np.ndarray:
    """The Pareto-smoothed log weights (draw, animal) that leave each animal out, normalised."""
    log_weights = -log_likelihood
    if len(log_likelihood) >= _FEWEST_DRAWS:
        with np.errstate(all="ignore"):
            log_weights = array_stats.psislw(untied(log_likelihood).T, r_eff=1, axis=-1)[0].T
    return log_weights - logsumexp(log_weights, 0)


def leave_one_out(tree: xr.DataTree) -> Loo:
    target, seen = _by_draw(tree["log_likelihood"]["recapture_size"]), _seen(tree)
    log_weights = loo_log_weights(seen)
    elpd = logsumexp(log_weights + target, 0)
    within_sample = logsumexp(target, 0) - np.log(len(target))
    return Loo(elpd, log_weights, float((within_sample - elpd).sum()))


def sensitivity(tree: xr.DataTree, estimated: dict[str, tuple[Prior, np.ndarray]]) -> pd.DataFrame:
    """How far each posterior moves when the `prior` or the `likelihood` is raised to a power."""
    kept, sizes = tree["log_likelihood"]["draw"].to_numpy(), tree["posterior"].sizes
    dims = ("chain", "draw")
    draws = {name: x.reshape(sizes["chain"], -1)[:, kept] for name, (_, x) in estimated.items()}
    log_prior = sum(estimated[name][0].distribution.logpdf(x) for name, x in draws.items())
    groups = {
        "posterior": {f"p{number}": (dims, x) for number, x in enumerate(draws.values())},
        "log_prior": {"all": (dims, log_prior)},
        "log_likelihood": {"all": (dims, _seen(tree).sum(1).reshape(sizes["chain"], -1))},
    }
    thinned = xr.DataTree.from_dict({name: xr.Dataset(x) for name, x in groups.items()})
    # ArviZ still uses a name that xarray has deprecated.
    with (
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="ignore", category=FutureWarning),
    ):
        found = {
            part: [float(x) for x in azs.psense(thinned, group=part).data_vars.values()]
            for part in ("prior", "likelihood")
        }
    return pd.DataFrame(found, index=list(draws))


def _seen(tree: xr.DataTree) -> np.ndarray:
    """All that the fit saw of each animal, which may include its release size and its age."""
    seen = _by_draw(tree["log_likelihood"]["recapture_size"])
    if "log_likelihood_release" in tree:
        return seen + _by_draw(tree["log_likelihood_release"]["release_size"])
    return seen


def _by_draw(values: xr.DataArray) -> np.ndarray:
    return values.to_numpy().reshape(-1, values.shape[-1])
