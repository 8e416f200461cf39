"""Matrices for every group and season, labelled as in `matrices.nc`."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError, listed, unknown
from bayesgrowth.inference.draws import Group
from bayesgrowth.inference.specification import Specification
from bayesgrowth.matrix.builder import keeps_shrinkage
from bayesgrowth.model.seasons import Period
from bayesgrowth.model.structure import Structure
from bayesgrowth.options import option
from bayesgrowth.text import harmless

MATRIX_DRAWS = 1000
FEW_IN_A_ROW = 5
MAX_MATRIX_ENTRIES = 500_000_000  # 4 GB
_ENTRIES_AT_ONCE = 5_000_000  # so that the whole is never held twice


def check_matrix_count(
    spec: Specification, draws: int, edges: np.ndarray, periods: list[Period]
) -> None:
    _check_whole(option("draws"), draws, 1)
    count, classes = draws * max(len(spec.structure.groups), 1) * len(periods), len(edges) - 1
    if count * classes**2 > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"{count:,} matrices of {classes} classes pass the limit of {MAX_MATRIX_ENTRIES:,} "
            "entries. Ask for fewer matrices or wider classes."
        )


def pick_draws(count: int, available: int, seed: int | None) -> np.ndarray:
    """Random draws. The same seed picks the same ones, whatever the classes and step."""
    _check_whole(option("seed"), seed or 0, 0)
    if count > available:
        message = f"The fit has {available:,} draws, so the {count:,} matrices repeat."
        warnings.warn(message, stacklevel=4)
    return np.resize(np.random.default_rng(seed).permutation(available), count)


def labelled_matrices(
    groups: list[Group],
    edges: np.ndarray,
    periods: list[Period],
    shrinkage: str,
    at: Mapping[str, float | str],
    given_moult: bool = False,
) -> xr.DataArray:
    """`transition(draw, [group], [season], size_from, size_to)`"""
    spec, keep = groups[0].spec, keeps_shrinkage(shrinkage)
    factors = spec.estimator.traits.factors.at(at)
    groups = [replace(each, factors=factors) for each in groups]
    covariates = _covariates(spec.structure, {x: at[x] for x in at if x not in factors.levels})
    standard = spec.structure.standardised(covariates)
    _warn_of_extrapolation(spec, standard)
    classes = len(edges) - 1
    built = np.empty((groups[0].count, len(groups), len(periods), classes, classes))
    at_once = max(_ENTRIES_AT_ONCE // classes**2, 1)
    for first in range(0, len(built), at_once):
        some = slice(first, first + at_once)
        for row, group in enumerate(groups):
            for column, period in enumerate(periods):
                built[some, row, column] = group.at_draws(some).matrices(
                    edges, period, keep_shrinkage=keep, at=standard, given_moult=given_moult
                )

    lengths = [period.length for period in periods]
    coords = {
        "draw": np.arange(len(built)),
        "group": np.array([group.label for group in groups], dtype=object),
        "season": np.array([period.label for period in periods], dtype=object),
        "size_from": edges[:-1],
        "size_to": edges[:-1],
    }
    attributes = {
        "description": "The chance of growing from size_from to size_to in one step. "
        "Classes are named by their lower edge; the last is a plus group.",
        "model": spec.estimator.name,
        "edges": edges,
        "step": lengths[0] if periods[0].label is None else np.array(lengths),
        "time_unit": spec.tags.time_unit or "as in the tag file",
        "shrinkage": shrinkage,
    }
    if spec.tags.size_unit:
        attributes["size_unit"] = spec.tags.size_unit
    if spec.structure.covariates:
        pairs = zip(spec.structure.covariates, covariates, strict=True)
        attributes["covariates"] = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
    labelled = xr.DataArray(built, coords, tuple(coords), "transition", attributes)
    labelled.attrs |= {"factors": str(factors)} if factors.levels else {}
    if given_moult:
        moulting = [
            [each.moult_probability(edges, x, standard) for x in periods] for each in groups
        ]
        labelled.coords["moult_probability"] = (
            labelled.dims[:-1],
            np.moveaxis(np.array(moulting), 2, 0),
        )
        labelled.attrs["given_moult"] = "yes"
        labelled.attrs["description"] += " It is given at least one moult: see moult_probability."
    unused = [dim for dim in ("group", "season") if coords[dim][0] is None]
    return labelled.squeeze(unused, drop=True)


def informing_animals(groups: list[Group], edges: np.ndarray) -> dict[str, Any]:
    """Coordinates of the rows: how many `animals` began in each class or grew out of it."""
    rows, counts = np.arange(len(edges) - 1)[:, None], []
    for tags in (each.tags for each in groups):
        first, last = (np.digitize(x, edges) - 1 for x in (tags.release_size, tags.recapture_size))
        first = np.minimum(first, rows[-1])  # the plus group
        informs = (first == rows) | ((first < rows) & (rows < last))
        counts.append([len({*tags.animal_index[each]}) for each in informs])
    found = xr.Variable(("group", "size_from"), counts)
    found = found[0] if groups[0].label is None else found
    return {"animals": found, "few_animals": found < FEW_IN_A_ROW}


def few_animals_notes(matrices: xr.DataArray) -> list[str]:
    few = np.atleast_2d(matrices["few_animals"]).any(0)
    runs = matrices.attrs["edges"][np.flatnonzero(np.diff(few, prepend=False, append=False))]
    sizes = listed([f"{lower:g} to {upper:g}" for lower, upper in runs.reshape(-1, 2)])
    whose = " of some group" * ("group" in matrices.dims)
    note = (
        f"Fewer than {FEW_IN_A_ROW} animals{whose} inform the rows for sizes {sizes}, which rest "
        "on the model's form and priors."
    )
    return [note] * bool(few.any())


def _covariates(structure: Structure, at: Mapping[str, float | str]) -> np.ndarray:
    values = dict(zip(structure.covariates, structure.covariate_means, strict=True))
    for name, given in at.items():
        if not values:
            raise InputError(
                f"{option('at')} gives the value of a covariate, and this fit has none."
            )
        if name not in values:
            raise unknown("covariate", name, values)
        try:
            values[name] = float(given)
        except ValueError:
            values[name] = math.nan
        if not math.isfinite(values[name]):
            raise InputError(f"In {option('at')}, {name} must be a number, not '{given}'.")
    return np.array(list(values.values()))


def _warn_of_extrapolation(spec: Specification, standard: np.ndarray) -> None:
    for column, name in enumerate(spec.structure.covariates):
        seen = spec.structure.conditions(spec.tags)["covariates"][:, column]
        if not seen.min() <= standard[column] <= seen.max():
            message = f"No animal was seen at this {name}, so these matrices are an extrapolation."
            warnings.warn(harmless(message), stacklevel=5)


def _check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
