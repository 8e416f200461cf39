"""Matrices for every group and season, labelled as in `matrices.nc`."""

import itertools
import warnings
from typing import Any

import numpy as np
import xarray as xr

from bayesgrowth.checks.verdict import matrix_cautions
from bayesgrowth.derived.platoons import band_matrices, parse_bands
from bayesgrowth.derived.population import TAGGED, TargetPopulation
from bayesgrowth.errors import InputError, listed
from bayesgrowth.fitting.conditions import At, extrapolations, strata, with_own_names
from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.posterior import once_for_each_fit
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.fitting.stocks import FEW_IN_A_ROW, informing_animals, merged_groups
from bayesgrowth.matrix.builder import keeps_shrinkage
from bayesgrowth.matrix.grid import Edges, parse_edges
from bayesgrowth.model.seasons import Period
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe, describe_span, duration

MATRIX_DRAWS, YEARLY_MATRIX_DRAWS, QUICK_MATRIX_DRAWS = 1000, 200, 50
_FAR = 3  # times as long as the longer times at liberty, or as short as the shorter
MAX_MATRIX_ENTRIES = 500_000_000  # 4 GB
_ENTRIES_AT_ONCE = 5_000_000  # so that the whole is never held twice


@once_for_each_fit
def usual_matrices(result: Result) -> xr.DataArray:
    """Those of `matrices.nc`, which the report and its figures show too."""
    return matrices_of(result)


def matrices_of(
    result: Result,
    edges: Edges | None = None,
    step: float | str | None = None,
    draws: int | None = None,
    seed: int | None = None,
    shrinkage: str = "diagonal",
    at: At | None = None,
    given_moult: bool = False,
    platoons: int | str | None = None,
    stock_mortality: float | None = None,
    years: bool = False,
) -> xr.DataArray:
    """Matrices at random draws of a fit. `Fit.matrices` describes the arguments."""
    spec = result.specification
    if years:
        _refuse_without_years(result)
    grid = spec.edges if edges is None else parse_edges(edges)
    time = None if step is None else duration(step, spec.tags.time_unit, option("step"))
    periods = spec.periods(time)
    population = TargetPopulation(
        at=with_own_names(spec, at or {}),
        given_moult=given_moult,
        bands=None if platoons is None else parse_bands(platoons),
        stock_mortality=stock_mortality,
        years=spec.years if years else (),
    )
    count = _usual_count(result, years) if draws is None else draws
    copies = population.platoons * max(len(population.years), 1)
    check_matrix_count(spec, count, grid, periods, copies)
    if edges is not None or step is not None:  # the checks cover the fit's own
        for message in matrix_cautions(result, grid, periods):
            warnings.warn(message, stacklevel=3)

    is_lifelong = population.are_a_stock or periods[0].length > spec.tags.longest_informed
    source = result.for_life if is_lifelong else result
    picks = pick_draws(count, result.draw_count, spec.sampling.seed if seed is None else seed)
    groups = source.groups(picks)
    built = labelled_matrices(groups, grid, periods, shrinkage, population)

    chain, draw = np.divmod(picks, result.idata["posterior"].sizes["draw"])
    built = built.assign_coords(posterior_chain=("draw", chain), posterior_draw=("draw", draw))
    if result.is_average:
        names = np.array([*source.posteriors], object)[source.sources(picks).member]
        built = built.assign_coords(estimator=("draw", names))
    built = built.assign_coords(informing_animals(groups, grid, population.at))
    converged = "yes" if result.converged else "no"
    return built.assign_attrs(result.caution, model=result.model, converged=converged)


def _refuse_without_years(result: Result) -> None:
    years = {each.specification.years for each in result.posteriors.values()}
    if len(years) > 1 or not result.specification.years:
        raise InputError(
            "Growth does not differ between years in this fit. Fit it again with the option "
            "years set to true, or with a series."
        )


def _usual_count(result: Result, years: bool) -> int:
    if result.is_quick:
        return min(QUICK_MATRIX_DRAWS, result.draw_count)
    return min(YEARLY_MATRIX_DRAWS if years else MATRIX_DRAWS, result.draw_count)


def check_matrix_count(
    spec: Specification, draws: int, edges: np.ndarray, periods: list[Period], copies: int = 1
) -> None:
    """Refuse more matrices than memory can hold. `copies` is the number of platoons and years."""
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
    animals: TargetPopulation = TAGGED,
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
    if spec.estimator.timing.given_moult:
        labelled.attrs["given_moult"] = "yes"
        labelled.attrs["description"] += " It is given a moult, whose probability is not known."
    if animals.bands:
        labelled.coords["platoon_share"] = "platoon", np.ones(animals.platoons) / animals.platoons
    is_used = {
        "group": None not in stocks,
        "year": bool(animals.years),
        "season": periods[0].label is not None,
        "platoon": bool(animals.bands),
    }
    unused = [dim for dim, used in is_used.items() if not used]
    return labelled.squeeze(unused).drop_vars(unused)


def _of_one_estimator(
    group: Group, edges: np.ndarray, period: Period, keep: bool, animals: TargetPopulation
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


def few_animals_notes(matrices: xr.DataArray) -> list[str]:
    """A note for each group that has rows which few animals inform."""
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
    """Warn of classes or a step that the user may have given in the wrong unit."""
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
