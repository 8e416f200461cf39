"""The tables of a growth fit's report."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.ticker import MaxNLocator

from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.stocks import FEW_IN_A_ROW
from bayesgrowth.report.page import MOST_CELLS

_LIMITS = 0.05, 0.95
_VISIBLE = 0.0005  # the least probability that a row's viewer shows
_ALL_PAIRS_UP_TO = 5  # groups; any more are each set against the largest


def increments(result: Result) -> pd.DataFrame:
    """True growth in a step from round sizes, with the number of `animals` released nearest."""
    spec, releases = result.specification, result.specification.tags.release_size
    sizes = np.array(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(min(releases), max(releases)))
    sizes = sizes[(releases.min() <= sizes) & (sizes <= releases.max())].round(10)
    sizes = sizes if np.ptp(releases) else releases[:1]
    tables = []
    for group in result.groups(result.spread(1000)):
        moments = group.increment_moments(sizes, spec.whole_period())
        nearest = np.abs(group.tags.release_size - sizes[:, None]).argmin(0)
        columns: dict[str, Any] = {} if group.label is None else {"group": group.label}
        columns |= {"size": sizes, "animals": np.bincount(nearest, minlength=len(sizes))}
        for name, draws in zip(("mean", "sd"), moments.swapaxes(0, 1), strict=True):
            lower, upper = np.quantile(draws, _LIMITS, axis=0)
            columns |= {name: draws.mean(0), f"{name}_lower": lower, f"{name}_upper": upper}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def matrix_tables(matrices: xr.DataArray) -> dict[str, pd.DataFrame]:
    """The mean matrix as a square, and every entry with its interval, unless too large."""
    if matrices[0].size > MOST_CELLS / 8:  # an entry's row has up to so many
        return {}
    mean = matrices.mean("draw").to_series()
    lower, upper = np.quantile(matrices, _LIMITS, axis=0).reshape(2, -1)
    entries = pd.DataFrame({"mean": mean, "lower": lower, "upper": upper}).round(8)
    index = mean.index.droplevel("size_to").unique()
    columns = [f"{x:g}" for x in matrices["size_to"].to_numpy()]
    square = pd.DataFrame(mean.to_numpy().reshape(len(index), -1), index, columns).round(8)
    return {"matrix-mean": square.reset_index(), "matrix-intervals": entries.reset_index()}


def row_viewer(matrices: xr.DataArray, shown: Mapping[str, xr.DataArray]) -> dict[str, Any]:
    """What `controls.js` needs to show any one row of the `shown` matrices."""
    return {
        "names": [*shown],
        "edges": [f"{x:g}" for x in matrices.attrs["edges"]],
        "start": int(np.atleast_2d(matrices["animals"]).sum(0).argmax()),
        "few": FEW_IN_A_ROW,
        "rows": [_rows_to_view(each) for each in shown.values()],
    }


def _rows_to_view(built: xr.DataArray) -> list[dict[str, Any]]:
    """Each row's means and intervals, from the `first` class worth showing."""
    summaries = np.stack([built.mean("draw"), *np.quantile(built, _LIMITS, axis=0)], -1)
    rows = []
    for row, animals in zip(summaries, built["animals"].to_numpy(), strict=True):
        first, last = np.flatnonzero(row.max(1) >= _VISIBLE)[[0, -1]].tolist()
        cells = row[first : last + 1].round(4).tolist()
        rows.append({"first": first, "cells": cells, "animals": int(animals)})
    return rows


class Contrast(NamedTuple):
    """The posterior of the first group's value less the second's."""

    quantity: str
    first: str | None
    second: str | None
    mean: float
    lower: float
    upper: float
    probability_above_zero: float


def contrasts(result: Result, size: float) -> list[Contrast]:
    """Differences between groups in the mean increment at this size, and in each parameter."""
    spec, groups = result.specification, result.groups(result.spread(2000))
    if len(groups) < 2:
        return []
    quantities = {
        f"mean increment at size {size:g}": [
            each.increment_moments(np.array([size]), spec.whole_period())[:, 0, 0]
            for each in groups
        ]
    }
    parameters = [] if result.is_average else spec.parameters  # members' parameters do not mix
    for each in parameters:
        is_free = spec.priors[each.name].prior.fixed is None
        if each.name in spec.structure.differ and is_free:
            draws = np.array([group.draws[each.name] for group in groups])
            for cell in np.ndindex(draws.shape[2:]):
                labels = ", ".join(dim[x] for dim, x in zip(each.dims.values(), cell, strict=True))
                quantities[f"{each.name}[{labels}]" if cell else each.name] = [*draws[..., *cell]]

    pairs = list(itertools.combinations(range(len(groups)), 2))
    if len(groups) > _ALL_PAIRS_UP_TO:
        largest = int(np.argmax([len(each.rows) for each in groups]))
        pairs = [(other, largest) for other in range(len(groups)) if other != largest]
    found = []
    for (name, values), (first, second) in itertools.product(quantities.items(), pairs):
        gap, names = values[first] - values[second], (groups[first].label, groups[second].label)
        if np.isfinite(gap).all():  # a group may never reach this size
            lower, upper = np.quantile(gap, _LIMITS)
            found.append(Contrast(name, *names, gap.mean(), lower, upper, (gap > 0).mean()))
    return found
