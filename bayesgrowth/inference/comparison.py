"""Fits of the same data: their ranking, the distances between their matrices, and a stack."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesgrowth.checks import Check
from bayesgrowth.inference.draws import Group
from bayesgrowth.inference.matrices import (
    check_matrix_count,
    in_pieces,
    labelled_matrices,
    pick_draws,
)
from bayesgrowth.inference.members import leader
from bayesgrowth.inference.ranking import rank, ranking_checks, refuse_incomparable
from bayesgrowth.inference.result import Result
from bayesgrowth.inference.specification import Specification
from bayesgrowth.inference.storage import Pieces
from bayesgrowth.matrix.distance import frobenius, frobenius_by_class, matrix_error
from bayesgrowth.matrix.grid import Edges, parse_edges
from bayesgrowth.model.seasons import Period
from bayesgrowth.options import option
from bayesgrowth.units import duration

_DISTANCE_DRAWS = 200


def distinct_names(names: Iterable[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        numbered = (f"{name} ({number})" for number in itertools.count(2))
        found.append(next(x for x in itertools.chain([name], numbered) if x not in found))
    return found


def _mean_and_sd(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return draws.mean(0), np.array([row.std(0) for row in draws.swapaxes(0, 1)])  # with no copy


@dataclass(frozen=True, eq=False)
class Contest:
    """`spec` is that of the fit whose seasons are used, with the classes and step to compare on."""

    fits: dict[str, Result]
    spec: Specification
    chosen: Mapping[str, Any]  # the classes and the step, where they are not that fit's own

    @classmethod
    def of(
        cls, fits: dict[str, Result], edges: Edges | None, step: float | str | None
    ) -> "Contest":
        refuse_incomparable(fits)
        spec = leader([each.specification for each in fits.values()])
        chosen: dict[str, Any] = {}
        if edges is not None:
            spec = replace(spec, edges=parse_edges(edges))
            chosen["edges"] = edges if isinstance(edges, str) else spec.edges.tolist()
        if step is not None:
            spec = replace(spec, step=duration(step, spec.tags.time_unit, option("step")))
            chosen["step"] = step
        contest = cls(fits, spec, chosen)
        contest.check_size(_DISTANCE_DRAWS * len(fits), [spec.whole_period()])
        return contest

    @cached_property
    def table(self) -> pd.DataFrame:
        return rank(self.fits)

    @property
    def checks(self) -> list[Check]:
        periods = [self.spec.whole_period()]
        return ranking_checks(self.table, self.fits) + [
            Check("Matrices", "warn", f"In {name}: {message}")
            for name, result in self.fits.items()
            for message in result.matrix_cautions(self.spec.edges, periods)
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
        """Between mean matrices and between sd matrices, and of each from no growth at all."""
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
        shares = np.diff(np.round(count * self.table["weight"].cumsum()), prepend=0).astype(int)
        order = pick_draws(count, count, seed)
        names = np.repeat(self.table.index.to_numpy(dtype=object), shares)
        picks = {
            name: pick_draws(share, self.fits[name].draw_count, seed)
            for name, share in zip(self.table.index, shares, strict=True)
            if share
        }

        def built(name: str, some: np.ndarray) -> xr.DataArray:
            groups = self.groups(name, picks[name][some])
            return labelled_matrices(groups, self.spec.edges, periods, "diagonal")

        firsts = [built(name, np.arange(1)) for name in picks]
        like = xr.concat(firsts, "draw", combine_attrs="drop_conflicts").drop_vars("draw")
        converged = all(self.fits[name].converged for name in picks)
        blank = xr.DataArray(
            np.broadcast_to(np.nan, (count, *like.shape[1:])),
            {**like.coords, "draw": np.arange(count), "fit": ("draw", names[order])},
            like.dims,
            like.name,
            like.attrs | {"model": "stacked", "converged": "yes" if converged else "no"},
        )
        places = {name: np.argsort(order)[names == name] for name in picks}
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
