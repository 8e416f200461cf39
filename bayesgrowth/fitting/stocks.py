"""The stocks that groups make together, and the tagged animals behind each row of a matrix."""

import math
from typing import Any

import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.fitting.conditions import At, level_weights
from bayesgrowth.fitting.draws import Group
from bayesgrowth.model.columns import labels_in
from bayesgrowth.options import option

FEW_IN_A_ROW = 5


def merged_groups(groups: list[Group], at: At) -> dict[str | None, list[tuple[Group, float]]]:
    """The groups of each stock, with their weights.

    Groups that differ only in columns that `at` names are one stock.
    """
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


def informing_animals(
    groups: list[Group], edges: np.ndarray, at: At | None = None
) -> dict[str, Any]:
    """Coordinates for a matrix's rows: how many `animals` began in each class or grew out of it."""
    rows, counts = np.arange(len(edges) - 1)[:, None], []
    stocks = merged_groups(groups, at or {})
    for stock in stocks.values():
        tags = groups[0].spec.tags.rows(np.concatenate([group.rows for group, _ in stock]))
        first, last = (np.digitize(x, edges) - 1 for x in (tags.release_size, tags.recapture_size))
        first = np.minimum(first, rows[-1])  # the plus group
        informs = (first == rows) | ((first < rows) & (rows < last))
        counts.append([len({*tags.tag_index[each]}) for each in informs])
    found = xr.Variable(("group", "size_from"), counts)
    found = found[0] if None in stocks else found
    return {"animals": found, "few_animals": found < FEW_IN_A_ROW}
