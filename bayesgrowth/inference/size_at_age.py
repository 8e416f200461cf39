"""Mean size at age, from a fit whose estimator has a growth curve."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgrowth.choosing.terms import MECHANISTIC
from bayesgrowth.errors import InputError
from bayesgrowth.inference.matrices import MATRIX_DRAWS, check_whole, pick_draws
from bayesgrowth.inference.result import Result
from bayesgrowth.options import option


def size_at_age(
    result: Result, ages: ArrayLike, draws: int | None, seed: int | None
) -> xr.DataArray:
    """Of an average, it is that of the heaviest member that has a curve."""
    at = _checked(ages)
    check_whole(option("draws"), 1 if draws is None else draws, 1)
    for name in sorted(result.weights, key=result.weights.__getitem__, reverse=True):
        part, spec = result.posteriors[name], result.posteriors[name].specification
        count = draws or min(MATRIX_DRAWS, part.draw_count)
        groups = part.groups(
            pick_draws(count, part.draw_count, spec.sampling.seed if seed is None else seed)
        )
        found = [
            x for each in groups if (x := spec.estimator.size_at_age(each.draws, at, spec.tags))
        ]
        if found:
            break
    else:
        raise InputError(
            f"Model {result.model} has no growth curve to follow from birth, and so no size at "
            f"age. Fit one that has, such as {option('model', MECHANISTIC)}."
        )
    if assumed := found[0].assumed:
        warnings.warn(assumed, stacklevel=3)
    coords = {"draw": np.arange(count), "group": [x.label for x in groups], "age": at}
    attributes = {
        "description": "The mean size at each age, before any selection by mortality or gear.",
        "model": name,
        "t0": assumed or "t₀ was estimated from the ages.",
        "time_unit": spec.tags.time_unit or "as in the tag file",
        "converged": "yes" if part.converged else "no",
    } | ({"size_unit": spec.tags.size_unit} if spec.tags.size_unit else {})
    sizes = xr.DataArray(
        np.stack([x.sizes for x in found], 1), coords, (*coords,), "size", attributes
    )
    return sizes if spec.structure.groups else sizes.squeeze("group", drop=True)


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
