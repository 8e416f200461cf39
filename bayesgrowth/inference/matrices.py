"""Matrices for every group and season, labelled as in `matrices.nc`."""

import itertools
import math
import warnings
from typing import Any

import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError, listed
from bayesgrowth.inference.conditions import At, extrapolations, level_weights, strata
from bayesgrowth.inference.draws import Group
from bayesgrowth.inference.platoons import band_matrices
from bayesgrowth.inference.specification import Specification
from bayesgrowth.inference.subjects import TAGGED, Subjects
from bayesgrowth.matrix.builder import keeps_shrinkage
from bayesgrowth.model.columns import labels_in
from bayesgrowth.model.seasons import Period
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe, describe_span

MATRIX_DRAWS, YEARLY_MATRIX_DRAWS, QUICK_MATRIX_DRAWS = 1000, 200, 50
FEW_IN_A_ROW = 5
_FAR = 3  # times as long as the longer times at liberty, or as short as the shorter
MAX_MATRIX_ENTRIES = 500_000_000  # 4 GB
_ENTRIES_AT_ONCE = 5_000_000  # so that the whole is never held twice


def check_matrix_count(
    spec: Specification, draws: int, edges: np.ndarray, periods: list[Period], copies: int = 1
) -> None:
    """`copies` is the number of platoons and years."""
    check_whole(option("draws"), draws, 1)
    count, classes = draws * max(len(spec.structure.groups), 1) * len(periods), len(edges) - 1
    count *= copies
    if count * classes**2 > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"{count:,} matrices of {classes} classes pass the limit of {MAX_MATRIX_ENTRIES:,} "
            "entries. Ask for fewer matrices or wider classes."
        )


def pick_draws(count: int, available: int, seed: int | None) -> np.ndarray:
    """Random draws. The same seed picks the same ones, whatever the classes and step."""
    check_whole(option("seed"), seed or 0, 0)
    if count > available:
        message = f"The fit has {available:,} draws, so the {count:,} matrices repeat."
        warnings.warn(message, stacklevel=4)
    return np.resize(np.random.default_rng(seed).permutation(available), count)


def in_pieces(draws: int, entries: int) -> list[np.ndarray]:
    """The draws' positions, in runs that are small enough to build at once."""
    at_once = max(_ENTRIES_AT_ONCE // entries, 1)
    return np.array_split(np.arange(draws), range(at_once, draws, at_once))


def labelled_matrices(
    groups: list[Group],
    edges: np.ndarray,
    periods: list[Period],
    shrinkage: str,
    animals: Subjects = TAGGED,
) -> xr.DataArray:
    """`transition(draw, [group], [year], [season], [platoon], size_from, size_to)`"""
    spec, keep, classes = groups[0].spec, keeps_shrinkage(shrinkage), len(edges) - 1
    animals = animals.checked(groups)
    for message in extrapolations(spec, animals.at):
        warnings.warn(message, stacklevel=4)
    years: Any = animals.years or [0]
    stocks = merged_groups(groups, animals.at)
    shape = groups[0].count, len(stocks), len(years), len(periods), animals.platoons
    built = np.zeros((*shape, classes, classes))
    counted = np.zeros(built.shape[:-1])  # the share of the animals that each row is for
    chunks = in_pieces(len(built), animals.platoons * classes**2)
    parts = [
        (row, group, weight * share, conditions)
        for row, stock in enumerate(stocks.values())
        for group, weight in stock
        for share, conditions in strata(spec, animals.at)
    ]
    cells = itertools.product(chunks, parts, enumerate(years))
    for some, (row, group, share, conditions), (when, year) in cells:
        for places, member in (
            group.at_draws(some).under(conditions._replace(year=year)).by_member()
        ):
            for column, period in enumerate(periods):
                matrices, rows = _of_one_estimator(member, edges, period, keep, animals)
                built[some[places], row, when, column] += share * rows[..., None] * matrices
                counted[some[places], row, when, column] += share * rows
    built /= counted[..., None]

    coords = {
        "draw": np.arange(len(built)),
        "group": np.array([*stocks], dtype=object),
        "year": np.array(years, dtype=int),
        "season": np.array([period.label for period in periods], dtype=object),
        "platoon": np.arange(animals.platoons) + 1,
        "size_from": edges[:-1],
        "size_to": edges[:-1],
    }
    attributes = _attributes(spec, edges, periods, shrinkage) | animals.described(groups, edges)
    labelled = xr.DataArray(built, coords, tuple(coords), "transition", attributes)
    if animals.given_moult:
        labelled.coords["moult_probability"] = labelled.dims[:-1], counted
        labelled.attrs["given_moult"] = "yes"
        labelled.attrs["description"] += " It is given at least one moult: see moult_probability."
    if spec.estimator.traits.given_moult:
        labelled.attrs["given_moult"] = "yes"
        labelled.attrs["description"] += " It is given a moult, whose probability is not known."
    if animals.bands:
        labelled.coords["platoon_share"] = "platoon", np.ones(animals.platoons) / animals.platoons
    unused = [dim for dim in ("group", "season") if coords[dim][0] is None]
    unused += ["platoon"] * (not animals.bands) + ["year"] * (not animals.years)
    labelled = labelled.isel(dict.fromkeys(unused, 0))
    return labelled.drop_vars({"group", "year", "season", "platoon"} - {*labelled.dims})


def merged_groups(groups: list[Group], at: At) -> dict[str | None, list[tuple[Group, float]]]:
    """Those that differ only in columns that `at` names are one stock, with its weights."""
    spec = groups[0].spec
    weights = {x: y for x, y in level_weights(spec, at).items() if x in spec.structure.by}
    if not weights:
        return {group.label: [(group, 1.0)] for group in groups}
    apart = [name for name in spec.structure.by if name not in weights]
    stocks: dict[str | None, list[tuple[Group, float]]] = {}
    for group in groups:
        first = spec.tags.rows(group.rows[:1])
        stock = stocks.setdefault(str(labels_in(first, *apart)[0]) if apart else None, [])
        if weight := math.prod(y.get(labels_in(first, x)[0], 0) for x, y in weights.items()):
            stock.append((group, weight))
    for label, stock in stocks.items():
        if sum(weight for _, weight in stock) < 1 - 1e-9:
            whose = "" if label is None else f" of group {label}"
            raise InputError(
                f"No animal{whose} was tagged at some of the levels that {option('at')} names. "
                f"Leave those out, or fit with {option('sites', [*weights])} to pool them."
            )
    return stocks


def _of_one_estimator(
    group: Group, edges: np.ndarray, period: Period, keep: bool, animals: Subjects
) -> tuple[np.ndarray, np.ndarray]:
    """Matrices (draw, platoon, from, to), and the share of each class that they are for."""
    if animals.given_moult:
        matrices = group.matrices(edges, period, keep_shrinkage=keep, given_moult=True)
        return matrices[:, None], group.moult_probability(edges, period).clip(1e-100)[:, None]
    group = animals.of(group)
    return band_matrices(group, animals.bands or (1,), edges, period, keep), np.ones(1)


def _attributes(
    spec: Specification, edges: np.ndarray, periods: list[Period], shrinkage: str
) -> dict[str, Any]:
    lengths = [period.length for period in periods]
    return {
        "description": "The chance of growing from size_from to size_to in one step. "
        "Classes are named by their lower edge; the last is a plus group.",
        "model": spec.estimator.name,
        "edges": edges,
        "step": lengths[0] if periods[0].label is None else np.array(lengths),
        "time_unit": spec.tags.time_unit or "as in the tag file",
        "shrinkage": shrinkage,
    } | ({"size_unit": spec.tags.size_unit} if spec.tags.size_unit else {})


def informing_animals(groups: list[Group], edges: np.ndarray, at: At = TAGGED.at) -> dict[str, Any]:
    """Coordinates of the rows: how many `animals` began in each class or grew out of it."""
    rows, counts = np.arange(len(edges) - 1)[:, None], []
    stocks = merged_groups(groups, at)
    for stock in stocks.values():
        tags = groups[0].spec.tags.rows(np.concatenate([group.rows for group, _ in stock]))
        first, last = (np.digitize(x, edges) - 1 for x in (tags.release_size, tags.recapture_size))
        first = np.minimum(first, rows[-1])  # the plus group
        informs = (first == rows) | ((first < rows) & (rows < last))
        counts.append([len({*tags.tag_index[each]}) for each in informs])
    found = xr.Variable(("group", "size_from"), counts)
    found = found[0] if None in stocks else found
    return {"animals": found, "few_animals": found < FEW_IN_A_ROW}


def few_animals_notes(matrices: xr.DataArray) -> list[str]:
    """One for each group that has such rows."""
    labels, notes = matrices["group"].values if "group" in matrices.dims else [None], []
    for label, few in zip(labels, np.atleast_2d(matrices["few_animals"]), strict=True):
        if few.any():
            ends = np.flatnonzero(np.diff(few, prepend=False, append=False))
            runs = matrices.attrs["edges"][ends].reshape(-1, 2)
            sizes = listed([f"{lower:g} to {upper:g}" for lower, upper in runs])
            whose = "" if label is None else f" of group {label}"
            notes.append(
                f"Fewer than {FEW_IN_A_ROW} animals{whose} inform the rows for sizes {sizes}, "
                "which rest on the model's form and priors."
            )
    return notes


def warn_if_far_from_tags(matrices: xr.DataArray, tags: Tags) -> None:
    """For classes or a step that the user chose, which may be in the wrong unit."""
    edges, steps, sizes = matrices.attrs["edges"], matrices.attrs["step"], tags.release_size
    if not ((edges[0] <= sizes) & (sizes < edges[-1])).any():
        warnings.warn(
            f"No animal was released in these classes: the sizes run from {sizes.min():.4g} to "
            f"{sizes.max():.4g} {tags.unit_of('size')}".rstrip()
            + f". Check {option('edges')}, and their unit.",
            stacklevel=3,
        )
    least, most = np.quantile(tags.time_at_liberty, [0.05, 0.95])
    if tags.has_times and not least / _FAR <= np.max(steps) <= most * _FAR:
        usual = describe_span(least, most, tags.time_unit)
        warnings.warn(
            f"Nine animals in ten were at liberty for {usual}, so growth in "
            f"{describe(np.max(steps), tags.time_unit)} is an extrapolation.",
            stacklevel=3,
        )


def check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
