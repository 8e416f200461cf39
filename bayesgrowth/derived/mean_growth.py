"""Mean growth, in terms that mean the same under every estimator."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesgrowth.derived.matrices import MATRIX_DRAWS, check_whole, pick_draws
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.posterior import once_for_each_fit
from bayesgrowth.fitting.result import Result, reference_sizes
from bayesgrowth.model.contract import T0, SizeAtAge
from bayesgrowth.model.seasons import year_in
from bayesgrowth.numerics.interpolation import interpolate_rows
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe

EXPLANATION = (
    "The ordinary k and L∞ are those of the one von Bertalanffy curve nearest to mean growth at "
    "the tagged sizes, as Fabens's method would give. Compare these with other studies. Where "
    "animals differ, their own mean k is higher and their mean L∞ lower, since the largest animals "
    "are those with the highest L∞."
)
_DRAWS = 300


@once_for_each_fit
def ordinary_growth(result: Result) -> pd.DataFrame:
    """The nearest single von Bertalanffy curve, and mean growth at the reference sizes."""
    tags, period, rows = result.specification.tags, result.specification.whole_period(), {}
    sizes, size_unit = reference_sizes(tags), tags.unit_of("size")
    for group in result.groups(result.spread(_DRAWS)):
        found = {}
        if tags.has_times:
            k, asymptote = nearest_curve(group)
            found = {"ordinary k": (k, tags.unit_of("rate")), "ordinary L∞": (asymptote, size_unit)}
        span = f"{size_unit} in {describe(period.length, tags.time_unit)}".strip()
        means = group.increment_moments(sizes, period)[:, 0].T
        found |= {f"growth at {x:g}": (y, span) for x, y in zip(sizes, means, strict=True)}
        for name, (draws, unit) in found.items():
            label = name if group.label is None else f"{name} [{group.label}]"
            rows[label] = *np.quantile(draws, [0.5, 0.05, 0.95], method="nearest"), unit
    columns = ["median", "lower", "upper", "unit"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("quantity")


def nearest_curve(group: Group) -> tuple[np.ndarray, np.ndarray]:
    """k and L∞ of the line through mean growth at the tagged sizes, as in Fabens's method.

    Where growth does not fall with size, L∞ is infinite.
    """
    tags, period = group.tags, group.spec.typical_period()
    sizes = np.quantile(tags.release_size, np.linspace(0.05, 0.95, 7))
    means, centred = group.increment_moments(sizes, period)[:, 0], sizes - sizes.mean()
    with np.errstate(all="ignore"):
        slope = means @ centred / (centred @ centred)
        asymptote = np.where(slope >= 0, np.inf, sizes.mean() - means.mean(1) / slope)
        return -np.log1p(np.maximum(slope, -1)) / period.length, asymptote


# The mean size of animals that start at one size, as time goes on

_CLASSES = 60


def starting_size(tags: Tags) -> float:
    """About the smallest that enough animals had at release."""
    return float(f"{np.quantile(tags.release_size, 0.05):.3g}")


def mean_sizes(
    group: Group, start: float, times: np.ndarray, repeating: float | None = None
) -> np.ndarray:
    """(draw, time), where `times` rise from zero.

    With `repeating`, even a model that holds over any time repeats its matrix for that step.
    """
    sizes = np.full((group.count, len(times)), float(start))
    for places, member in group.by_member():
        if step := _step(member) or repeating:
            sizes[places] += _step_by_step(member, start, times, step)
        else:
            sizes[places, 1:] += member.mean_increments(start, times[1:])
    return sizes


def _step(group: Group) -> float | None:
    """That of the matrix to repeat, unless the model holds over any time."""
    estimator, tags = group.spec.estimator, group.spec.tags
    if estimator.timing.seasons:
        return year_in(tags.time_unit)
    return estimator.timing.step or estimator.memory.own_step(group.draws, tags)


def _step_by_step(group: Group, start: float, times: np.ndarray, step: float) -> np.ndarray:
    """Mean increments, joined by straight lines between the steps."""
    spec, largest = group.spec, max(group.spec.tags.recapture_size.max(), start)
    edges = np.array(spec.estimator.classes or np.linspace(start / 2, 1.5 * largest, _CLASSES))
    middles = (edges[1:] + edges[:-1]) / 2
    period = spec.whole_period()._replace(length=step)
    matrices = group.matrices(edges, period, keep_shrinkage=True)
    # Shared between the two nearest classes, so that the mean is the size asked for.
    first = np.array([np.interp(start, middles, row) for row in np.eye(len(middles))])
    shares = [np.tile(first, (group.count, 1))]
    for _ in range(int(np.ceil(times[-1] / step))):
        shares.append(np.einsum("di,dij->dj", shares[-1], matrices))
    grown = (np.array(shares) - first) @ middles
    return np.array([np.interp(times, step * np.arange(len(grown)), x) for x in grown.T])


# Mean size at age: along an estimator's own curve, or else by following small animals

_TIMES = np.linspace(0, 1, 41) ** 2  # shares of the greatest age, closest where growth bends most


def size_at_age(
    result: Result, ages: ArrayLike, draws: int | None, seed: int | None
) -> xr.DataArray:
    """`size(draw, [group], age)`. If one member was fitted to ages, all the draws are its own."""
    at, spec = _checked(ages), result.specification
    check_whole(option("draws"), 1 if draws is None else draws, 1)
    spec.refuse_without_time("size at age")
    aged = [x for x, y in result.posteriors.items() if T0 in y.specification.priors]
    source = result.only(aged[0]) if aged else result.for_life
    count = draws or min(MATRIX_DRAWS, source.draw_count)
    seed = spec.sampling.seed if seed is None else seed
    groups = source.groups(pick_draws(count, source.draw_count, seed))
    sizes, assumptions = np.empty((count, len(groups), len(at))), []
    for number, group in enumerate(groups):
        for places, member in group.by_member():
            own = member.spec.estimator.size_at_age(member.draws, at, spec.tags)
            sizes[places, number], assumption = own or _from_small_animals(member, at)
            assumptions.append(assumption)
    if assumed := " ".join(dict.fromkeys(assumptions)):
        warnings.warn(assumed, stacklevel=3)
    coords = {"draw": np.arange(count), "group": [x.label for x in groups], "age": at}
    attributes = {
        "description": "The mean size at each age, before any selection by mortality or gear.",
        "model": " and ".join(source.posteriors),
        "t0": assumed or "t₀ was estimated from the ages.",
        "time_unit": spec.tags.time_unit or "as in the tag file",
        "converged": "yes" if source.converged else "no",
    } | ({"size_unit": spec.tags.size_unit} if spec.tags.size_unit else {})
    labelled = xr.DataArray(sizes, coords, (*coords,), "size", attributes)
    return labelled if spec.structure.groups else labelled.squeeze("group", drop=True)


def _from_small_animals(group: Group, ages: np.ndarray) -> SizeAtAge:
    """The nearest von Bertalanffy curve takes them from no size to that of the smallest tagged."""
    start, period = starting_size(group.tags), group.spec.typical_period()
    k = nearest_curve(group)[0].clip(1e-9, 10 / period.length)[:, None]
    grown = group.increment_moments(np.array([start]), period)[:, 0].clip(1e-9 * start)
    asymptote = start + grown / -np.expm1(-k * period.length)  # so that the two parts join smoothly
    since_start = ages + np.log1p(-start / asymptote) / k
    times = _TIMES * max(since_start.max(), period.length)
    later = interpolate_rows(since_start, times, mean_sizes(group, start, times))
    assumed = (
        "Tags say nothing of age, or of animals smaller than those tagged. These are taken to "
        "follow the nearest von Bertalanffy curve from no size at birth, so t₀ is 0."
    )
    return SizeAtAge(np.where(since_start > 0, later, asymptote * -np.expm1(-k * ages)), assumed)


def _checked(ages: ArrayLike) -> np.ndarray:
    try:
        found = np.atleast_1d(np.asarray(ages, dtype=float))
    except (TypeError, ValueError):
        found = np.zeros(0)
    if found.ndim > 1 or not len(found) or not (np.isfinite(found) & (found >= 0)).all():
        raise InputError(
            "ages must be a list of numbers, each zero or more, in the fit's time unit."
        )
    return found
