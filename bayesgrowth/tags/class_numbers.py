"""Sizes that are given as the numbers of their classes, counted from 1."""

from dataclasses import replace

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.cells import WARNING, column_option
from bayesgrowth.tags.names import tells_of_class
from bayesgrowth.tags.table import Tags

_SIZES = ["release_size", "recapture_size"]


def names_classes(tags: Tags) -> bool:
    return any(tells_of_class(tags.columns.get(role, "")) for role in _SIZES)


def at_midpoints(tags: Tags, edges: np.ndarray | None) -> Tags:
    """With any class numbers made into sizes. Tags that have sizes stay as they are."""
    sizes = tags.table[_SIZES]
    if (sizes % 1).any(axis=None):
        return tags
    if edges is None:
        if names_classes(tags) and sizes.min(axis=None) <= 10:
            raise InputError(
                f"{tags.source} has class numbers, which need their classes. Give "
                f"{option('edges', '63.5:143.5:10')}, with your own sizes."
            )
        return tags
    count, typical = len(edges) - 1, np.median(sizes)
    if not (typical < edges[0] or (names_classes(tags) and typical <= count)):
        return tags
    off_grid = (sizes < 1) | (sizes > count)
    if off_grid.any(axis=None):
        line, number = next(iter(sizes.stack()[off_grid.stack().to_numpy()].items()))
        raise InputError(
            f"Line {line[0]} of {tags.source} has the class {number:g}, but the classes are "
            f"numbered 1 to {count}. Check that line, and {option('edges')}."
        )
    middles = (edges[1:] + edges[:-1]) / 2
    table = tags.table.assign(**{x: middles[sizes[x].to_numpy(dtype=int) - 1] for x in _SIZES})
    notices = [*tags.notices, "The sizes were read as class numbers, from 1."]
    if "count" not in tags.columns and "tag" not in tags.table:
        notices.append(
            f"{WARNING}Each row is taken for one animal. If a column counts them, give "
            f"{column_option('count')}."
        )
    return replace(tags, table=table, notices=tuple(notices))
