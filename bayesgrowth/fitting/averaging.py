"""Which members an average keeps, their weights, and the groups of its tree that ArviZ reads."""

import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.fitting.draws import evenly
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import INCREMENT, Result, reference_sizes
from bayesgrowth.fitting.terms import MECHANISTIC, plain_misfit
from bayesgrowth.inference.convergence import population
from bayesgrowth.inference.cross_validation import untied
from bayesgrowth.inference.netcdf import FINE, rounded
from bayesgrowth.inference.weights import allot, cautious_weights

_BETTER = 4  # in elpd
_IMPOSSIBLE = -1e6  # stands for the log density of an animal that a member rules out
Members = dict[str, Posterior]


def sound_members(posteriors: Members, failures: dict[str, str]) -> tuple[Members, dict[str, str]]:
    """The members to average, and why each of the others is left out."""
    reasons = _dropped(posteriors)
    sound = {name: each for name, each in posteriors.items() if name not in reasons}
    if failures and [*sound] == [MECHANISTIC]:
        raise InputError(f"{causes(failures)} {MECHANISTIC} alone would be too sure of itself.")
    return sound, failures | reasons


def causes(failures: dict[str, str]) -> str:
    return " ".join(f"For {name}, {reason}." for name, reason in failures.items())


def _dropped(posteriors: Members) -> dict[str, str]:
    """The members to leave out, with the reasons.

    One that the others cannot do without stays in, and the fit then fails.
    """
    reasons = {name: _reason_to_drop(each) for name, each in posteriors.items()}
    sound = {name for name, reason in reasons.items() if not reason}
    if sound <= {MECHANISTIC}:
        return {}
    best = max(posteriors[name].loo.elpd.sum() for name in sound)

    def is_needed(member: Posterior) -> bool:
        is_better = member.model != MECHANISTIC and member.loo.elpd.sum() > best + _BETTER
        return is_better or member.specification.is_of_one_cohort

    return {name: x for name, x in reasons.items() if x and not is_needed(posteriors[name])}


def _reason_to_drop(member: Posterior) -> str | None:
    """A member is not dropped for lack of the draws or the time that the user withheld.

    That would pass the quickest member off as the best. The average has then not converged. But the
    mechanistic one only narrows the intervals, so it is safe to go on without it.
    """
    spec, found = member.specification, member.diagnostics
    lacks_only_draws = spec.sampling.draws and not (member.stopped or found.is_far_off)
    if not np.isfinite(member.loo.elpd).all():
        return "it finds some animals impossible"
    if member.converged or lacks_only_draws or member.stopped == "quick":
        return None
    if member.stopped == "time":
        return f"it ran out of time ({found})" if member.model == MECHANISTIC else None
    misfit = plain_misfit(spec.estimator, spec.tags)
    return f"it did not converge ({found})" + (f": {misfit}" if misfit else "")


def member_weights(members: Members) -> dict[str, float]:
    """The members' weights, by stacking their leave-one-out predictions."""
    pointwise = np.array([each.loo.elpd for each in members.values()])
    pointwise = np.nan_to_num(pointwise, nan=_IMPOSSIBLE, neginf=_IMPOSSIBLE)
    counts = next(iter(members.values())).specification.weights
    return dict(zip(members, cautious_weights(pointwise, counts).tolist(), strict=True))


# The average's own tree


def sample_statistics(members: Members, weights: dict[str, float]) -> xr.Dataset:
    """The `member` that each draw is of, and that member's statistics."""
    theirs = [each.idata["sample_stats"].to_dataset() for each in members.values()]
    chains, length = min((each["diverging"].shape for each in theirs), key=lambda x: x[1])
    theirs = [_at_length(each, length) for each in theirs]
    shares = [*weights.values()]
    member = allot(shares, chains * length).reshape(chains, length)
    variables = {
        "member": member,
        "diverging": np.choose(member, [each["diverging"].to_numpy() for each in theirs]),
        # Energy means something only within one model.
        "energy": theirs[np.argmax(shares)]["energy"].to_numpy(),
    }
    return xr.Dataset(
        {name: (("chain", "draw"), x) for name, x in variables.items()},
        {"chain": np.arange(chains), "draw": np.arange(length)},
        {"sampling_time": max(each.attrs.get("sampling_time", 0) for each in theirs)},
    )


def add_parameters(result: Result) -> None:
    """The average's own draws of growth, and each member's posterior and prior under its name."""
    own, members = _reference_increments(result), result.posteriors.items()
    posteriors = {name: _at_length(population(x.idata), own.sizes["draw"]) for name, x in members}
    priors = {name: x.idata["prior"].to_dataset() for name, x in members if "prior" in x.idata}
    result.idata["posterior"] = xr.DataTree(_beside(own, posteriors))
    result.idata["prior"] = xr.DataTree(_beside(xr.Dataset(), priors))


def _reference_increments(result: Result) -> xr.Dataset:
    """`increment(chain, draw, [group], size)`: mean growth in a step, at every draw."""
    spec, coords = result.specification, result.idata["sample_stats"].to_dataset().coords
    sizes, period = reference_sizes(spec.tags), spec.whole_period()
    means = np.stack([x.increment_moments(sizes, period)[:, 0] for x in result.groups()], 1)
    means = means.reshape(coords.sizes["chain"], -1, *means.shape[1:])
    labels = {"group": list(spec.structure.groups or [""]), "size": [f"{x:g}" for x in sizes]}
    found = xr.Dataset({INCREMENT: (("chain", "draw", *labels), means)}, {**coords, **labels})
    return found if spec.structure.groups else found.squeeze("group", drop=True)


def _beside(found: xr.Dataset, members: dict[str, xr.Dataset]) -> xr.Dataset:
    """`found`, with each member's variables under its name, as the summary has them.

    An axis whose labels differ between members takes the member's name too.
    """
    for name, own in members.items():
        shared = own.indexes.keys() & found.indexes.keys()
        clashes = [dim for dim in shared if not own[dim].equals(found[dim])]
        found = found.merge(own.rename({x: f"{name}.{x}" for x in (*own.data_vars, *clashes)}))
    return found


def add_pointwise(result: Result) -> None:
    """Each draw's predictions and log likelihoods, from the member that it is a draw of.

    Importance sampling would reweigh the members for each animal, though stacking holds their
    weights fixed. So a member's log likelihoods are moved, animal by animal, until its
    leave-one-out density is the average's. ArviZ's `loo` and its PIT are then those of the average.
    """
    members, member = [*result.posteriors.values()], result.idata["sample_stats"]["member"]
    length = min(member.sizes["draw"], *(x.idata["log_likelihood"].sizes["draw"] for x in members))
    kept = evenly(length, member.sizes["draw"])

    def theirs(group: str) -> list[xr.DataArray]:
        return [_at_length(x.idata[group].to_dataset(), length)["recapture_size"] for x in members]

    def mixed(values: list[np.ndarray]) -> np.ndarray:
        return np.choose(member.to_numpy()[:, kept, None], values)

    def store(group: str, like: xr.DataArray, values: np.ndarray) -> None:
        labelled = like.copy(data=values).assign_coords(draw=kept)
        result.idata[group] = xr.DataTree(labelled.to_dataset(name="recapture_size"))

    likelihoods, predictions = theirs("log_likelihood"), theirs("posterior_predictive")
    moved = [
        rounded(own.to_numpy() + (result.loo.elpd - each.loo.elpd), FINE)
        for own, each in zip(likelihoods, members, strict=True)
    ]
    store("log_likelihood", likelihoods[0], untied(mixed(moved)))
    store("posterior_predictive", predictions[0], mixed([x.to_numpy() for x in predictions]))


def _at_length(draws: xr.Dataset, length: int) -> xr.Dataset:
    """So many evenly spaced draws of each chain."""
    kept = evenly(length, draws.sizes["draw"])
    return draws.isel(draw=kept).assign_coords(draw=np.arange(length))
