"""Fits of the same data: their ranking, the distances between their matrices, and a stack."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesgrowth.checks.verdict import matrix_cautions
from bayesgrowth.derived.matrices import (
    check_matrix_count,
    check_whole,
    in_pieces,
    labelled_matrices,
    pick_draws,
)
from bayesgrowth.errors import InputError, listed
from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.members import leader
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.inference.cross_validation import standard_error
from bayesgrowth.inference.netcdf import Pieces
from bayesgrowth.inference.weights import allot, stacking_weights
from bayesgrowth.matrix.grid import Edges, parse_edges
from bayesgrowth.matrix.summaries import frobenius, frobenius_by_class, matrix_error
from bayesgrowth.model.findings import Check
from bayesgrowth.model.seasons import Period
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.tags.table import MEASURED
from bayesgrowth.units import duration

_DISTANCE_DRAWS = 200


def distinct_names(names: Iterable[str]) -> list[str]:
    """The names, with a number after any that repeats."""
    found: list[str] = []
    for name in names:
        numbered = (f"{name} ({number})" for number in itertools.count(2))
        found.append(next(x for x in itertools.chain([name], numbered) if x not in found))
    return found


def _mean_and_sd(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return draws.mean(0), np.array([row.std(0) for row in draws.swapaxes(0, 1)])  # with no copy


@dataclass(frozen=True, eq=False)
class Ranking:
    """Fits of the same data, with the classes and step on which to compare them.

    `spec` is that of the fit whose seasons are used.
    """

    fits: dict[str, Result]
    spec: Specification
    chosen: Mapping[str, Any]  # the classes and the step, where they are not that fit's own

    @classmethod
    def of(
        cls, fits: dict[str, Result], edges: Edges | None, step: float | str | None
    ) -> "Ranking":
        refuse_incomparable(fits)
        spec = leader([each.specification for each in fits.values()])
        chosen: dict[str, Any] = {}
        if edges is not None:
            spec = replace(spec, edges=parse_edges(edges))
            chosen["edges"] = edges if isinstance(edges, str) else spec.edges.tolist()
        if step is not None:
            spec = replace(spec, step=duration(step, spec.tags.time_unit, option("step")))
            chosen["step"] = step
        ranking = cls(fits, spec, chosen)
        ranking.check_size(_DISTANCE_DRAWS * len(fits), [spec.whole_period()])
        return ranking

    @cached_property
    def table(self) -> pd.DataFrame:
        return rank(self.fits)

    @property
    def checks(self) -> list[Check]:
        periods = [self.spec.whole_period()]
        return ranking_checks(self.table, self.fits) + [
            Check("Matrices", "warn", f"In {name}: {message}")
            for name, result in self.fits.items()
            for message in matrix_cautions(result, self.spec.edges, periods)
        ]

    @cached_property
    def cells(self) -> dict[str | None, dict[str, int]]:
        """The groups that all the fits' groups make together: each one's group in each fit."""
        structures = {name: each.specification.structure for name, each in self.fits.items()}
        index = [
            x.group_index(self.fits[name].specification.tags) for name, x in structures.items()
        ]
        cells = [dict(zip(structures, row, strict=True)) for row in np.unique(index, axis=1).T]
        finest = max(structures, key=lambda name: len(structures[name].groups))
        naming = [name for name, x in structures.items() if x.groups]
        if not naming:
            return {None: cells[0]}
        if len(structures[finest].groups) == len(cells):
            naming = [finest]
        labels = (":".join(structures[x].groups[cell[x]] for x in naming) for cell in cells)
        return dict(zip(distinct_names(labels), cells, strict=True))

    def groups(self, name: str, picks: np.ndarray) -> list[Group]:
        """One fit's draws for each cell."""
        own = self.fits[name].groups(picks)
        return [replace(own[cell[name]], label=label) for label, cell in self.cells.items()]

    def matrices(self, name: str, cell: str | None) -> np.ndarray:
        """(draw, from, to), for the whole period. They are not kept, since they can be large."""
        groups = self.groups(name, self.fits[name].spread(_DISTANCE_DRAWS))
        group = groups[list(self.cells).index(cell)]
        pieces = in_pieces(group.count, len(self.spec.edges) ** 2)
        period = self.spec.whole_period()
        built = np.empty((group.count, *[len(self.spec.edges) - 1] * 2))
        for some in pieces:
            built[some] = group.at_draws(some).matrices(self.spec.edges, period)
        return built

    @cached_property
    def _moments(self) -> dict[str | None, dict[str, tuple[np.ndarray, np.ndarray]]]:
        """By cell and then by fit: the mean matrix, and that of the sds."""
        found: dict[str | None, dict[str, Any]] = {label: {} for label in self.cells}
        for label, name in itertools.product(self.cells, self.table.index):
            found[label][name] = _mean_and_sd(self.matrices(name, label))
        return found

    def distances(self, *, by_class: bool = False) -> pd.DataFrame:
        """The distances between mean matrices, between sd matrices, and of each from no growth."""
        identity = np.eye(len(self.spec.edges) - 1)
        tables = []
        for label, moments in self._moments.items():
            pairs = [*itertools.combinations(moments.items(), 2)]
            pairs += [(each, ("no growth", (identity, 0 * identity))) for each in moments.items()]
            for (first, (mean, sd)), (second, (other_mean, other_sd)) in pairs:
                if by_class:
                    found = {
                        "size_from": self.spec.edges[:-1],
                        "matrix_error": matrix_error(mean[:, None], other_mean[:, None]),
                    }
                else:
                    found = {"matrix_error": matrix_error(mean, other_mean)[None]}
                norm = frobenius_by_class if by_class else frobenius
                found |= {
                    "frobenius_mean": norm(mean - other_mean),
                    "frobenius_sd": norm(sd - other_sd),
                }
                tables.append(
                    pd.DataFrame({"group": label, "first": first, "second": second} | found)
                )
        table = pd.concat(tables, ignore_index=True)
        return table.drop(columns="group") if None in self.cells else table

    def stacked(self, count: int, seed: int | None) -> xr.DataArray:
        """Matrix draws from every fit, in proportion to its stacking weight."""
        blank, pieces = self.stacked_pieces(count, seed)
        values = np.empty(blank.shape)
        for places, matrices in pieces:
            values[places] = matrices
        return blank.copy(data=values)

    def stacked_pieces(self, count: int, seed: int | None) -> tuple[xr.DataArray, Pieces]:
        """The stack's labels, on an array that takes no memory, and then its draws as they come."""
        periods, seed = self.spec.periods(), self.spec.sampling.seed if seed is None else seed
        self.check_size(count, periods)
        check_whole(option("seed"), seed or 0, 0)
        names = self.table.index.to_numpy(dtype=object)[allot(self.table["weight"], count, seed)]
        places = {name: np.flatnonzero(names == name) for name in self.table.index if name in names}
        picks = {x: pick_draws(len(y), self.fits[x].draw_count, seed) for x, y in places.items()}

        def built(name: str, some: np.ndarray) -> xr.DataArray:
            groups = self.groups(name, picks[name][some])
            return labelled_matrices(groups, self.spec.edges, periods, "diagonal")

        firsts = [built(name, np.arange(1)) for name in picks]
        like = xr.concat(firsts, "draw", combine_attrs="drop_conflicts").drop_vars("draw")
        converged = all(self.fits[name].converged for name in picks)
        blank = xr.DataArray(
            np.broadcast_to(np.nan, (count, *like.shape[1:])),
            {**like.coords, "draw": np.arange(count), "fit": ("draw", names)},
            like.dims,
            like.name,
            like.attrs | {"model": "stacked", "converged": "yes" if converged else "no"},
        )
        return blank, (
            (own[some], built(name, some).to_numpy())
            for name, own in places.items()
            for some in in_pieces(len(own), like[0].size)
        )

    def check_size(self, draws: int, periods: list[Period]) -> None:
        labels = tuple(map(str, self.cells))
        grouped = replace(
            self.spec, structure=self.spec.structure.model_copy(update={"groups": labels})
        )
        check_matrix_count(grouped, draws, self.spec.edges, periods)


# Ranking by how well each fit predicts animals that it did not see
_CLEAR = 4  # a smaller difference in elpd is too small for its standard error to be trusted


def refuse_incomparable(fits: Mapping[str, Result]) -> None:
    """Refuse fits that are not of the same recaptures, or that have no likelihoods."""
    if len(fits) < 2:
        raise InputError("A comparison needs two fits or more.")
    (first, reference), *_ = ((name, each.specification.tags) for name, each in fits.items())
    for name, result in fits.items():
        tags = result.specification.tags
        if not result.has_pointwise:
            raise InputError(
                f"{name} was a quick fit, or was stopped before its likelihoods were saved. Fit it "
                "again in full."
            )
        if len(tags) != len(reference):
            reason = f"they use {len(reference):,} and {len(tags):,} recaptures"
        elif differing := _differing_columns(tags, reference):
            reason = f"their {listed(differing)} differ"
        elif not np.array_equal(tags.animal_index, reference.animal_index):
            reason = "their recaptures belong to different animals"
        else:
            continue
        raise InputError(
            f"{first} and {name} are fits of different data: {reason}. Fit each model to the same "
            f"rows, with the same {option('time_unit')}. If animals were recaptured more than "
            f"once, give each fit {option('recaptures', 'first')}."
        )


def rank(fits: Mapping[str, Result]) -> pd.DataFrame:
    """The fits by elpd, best first, with their stacking weights.

    elpd sums each animal's log density of its recapture size, given its release size.
    """
    pointwise = np.array([each.loo.elpd for each in fits.values()])
    behind = pointwise - pointwise[pointwise.sum(1).argmax()]
    table = pd.DataFrame(
        {
            "model": [each.model for each in fits.values()],
            "elpd": pointwise.sum(1),
            "se": standard_error(pointwise),
            "elpd_diff": behind.sum(1),
            "se_diff": standard_error(behind),
            "p_loo": [each.loo.effective_parameters for each in fits.values()],
            "weight": stacking_weights(pointwise),
            "high_pareto_k": [int(each.influence.is_high.sum()) for each in fits.values()],
            "converged": [each.converged for each in fits.values()],
        },
        index=pd.Index(list(fits), name="fit"),
    )
    return table.sort_values("elpd", ascending=False, kind="stable")


def weight_table(result: Result) -> pd.DataFrame:
    """Each member's weight and elpd, heaviest first, as in `weights.csv`."""
    pointwise = np.array([each.loo.elpd for each in result.posteriors.values()])
    weights = [result.weights[name] for name in result.posteriors]
    columns = {"weight": weights, "elpd": pointwise.sum(1), "se": standard_error(pointwise)}
    table = pd.DataFrame(columns, pd.Index([*result.posteriors], name="model"))
    return table.sort_values("weight", ascending=False)


def ranking_checks(table: pd.DataFrame, fits: Mapping[str, Result]) -> list[Check]:
    """Whether the best fit is clearly best, and any reason to doubt the ranking."""
    best, others = table.index[0], table.iloc[1:]
    close = others.index[-others["elpd_diff"] < np.maximum(2 * others["se_diff"], _CLEAR)]
    if close.empty:
        checks = [Check("Ranking", "pass", f"{best} predicts clearly better than the others.")]
    else:
        message = (
            f"{best} predicts best, but the data cannot tell it from {listed(close)}. If their "
            "matrices differ, use the stacked ones."
        )
        checks = [Check("Ranking", "warn", message)]
    for name, result in fits.items():
        tags, influence = result.specification.tags, result.influence
        if not result.converged:
            message = f"{name} has NOT converged, so its rank and weight cannot be trusted."
            checks.append(Check("Convergence", "fail", message))
        if influence.is_high.any():
            lines = listed(tags.table.index[influence.is_high[tags.animal_index]])
            message = (
                f"In {name}, Pareto k is above {influence.limit:.2f} on line {lines}. Its elpd is "
                "unreliable, and likely too high."
            )
            checks.append(Check("Pareto k", "warn", message))
    return checks


def _differing_columns(first: Tags, second: Tags) -> list[str]:
    return [x for x in MEASURED if not np.allclose(first.table[x], second.table[x], 1e-9, 0)]
