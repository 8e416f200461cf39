"""Rows that stand for several animals, and sizes that are class numbers, counted from 1."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.cells import column_option, quoted
from bayesgrowth.tags.names import roles_of, tells_of_class
from bayesgrowth.tags.notices import WARNING, Log, is_may_count_animals, may_count_animals
from bayesgrowth.tags.table import Tags

_SIZES = ["release_size", "recapture_size"]
MAX_COUNTED = 1_000_000
_VAGUE = re.compile(r"n|num|number|qty|quantity")


def count_column(tags: Tags, name: str) -> str | None:
    """The table's column of this name, in any case. "count" is the one that has that role."""
    if name == "count" and "count" in tags.columns:
        return tags.columns["count"]
    return next((each for each in tags.table if each.lower() == name.lower()), None)


def counts_in(tags: Tags, column: str) -> np.ndarray:
    """The number of animals in each row, from a column that must hold whole numbers."""
    text = tags.table[column].astype(str)
    bad = ~text.str.fullmatch(r"[0-9]{1,9}(\.0{1,2})?").to_numpy(dtype=bool)
    if bad.any():
        raise InputError(
            f"In {tags.source}, {column} must be a whole number of animals, but line "
            f"{text.index[bad][0]} has '{text[bad].iloc[0]}'."
        )
    return text.astype(float).to_numpy(dtype="int64")


def animals_in(tags: Tags) -> int:
    """How many animals the rows stand for."""
    with suppress(InputError, KeyError):
        return int(counts_in(tags, tags.columns["count"]).sum())
    return tags.animal_count


def with_counts(tags: Tags, chosen: str | None, log: Log) -> Tags:
    """Settle which column counts a row's animals. `chosen` is the user's, and "" is none."""
    if chosen == "":
        named = count_column(tags, "count")
        return replace(tags, table=tags.table.rename(columns={named: f"{named} (not used)"}))
    known = [name for name in tags.table if "count" in roles_of(name)]
    vague = [name for name in tags.table if _VAGUE.fullmatch(name.lower())]
    for name in [chosen] if chosen else known + vague:
        try:
            counts = counts_in(tags, name)
        except InputError as error:
            if chosen:
                raise
            if name.lower() == "count":
                log.warn(str(error))
            continue
        if not chosen and "freq" in name.lower() and np.median(counts) > 1000:
            continue  # that of a radio tag
        total = f"{len(tags):,} rows hold {counts.sum():,} animals"
        # A tag is one animal's, so a count beside it may be of something else.
        if chosen or (name in known and "tag" not in tags.table):
            if (counts != 1).any():
                log.note(f"By column {quoted(name)}, the {total}. A fit weights each row so.")
            return replace(tags, columns=tags.columns | {"count": name})
        is_serial = (
            len(tags) > 2 and (np.diff(counts) > 0).all() and counts[-1] - counts[0] < 2 * len(tags)
        )
        if (counts > 1).any() and not is_serial and (name in known or "tag" not in tags.table):
            log.warn(may_count_animals(name, total))
    return tags


def counted(tags: Tags) -> Tags:
    """One row for each animal, as every likelihood takes them."""
    column = count_column(tags, "count")
    if column is None or (counts_in(tags, column) == 1).all():
        return tags
    if "count" not in tags.columns:
        raise InputError(
            f"{tags.source} has tags, and also a column {quoted(column)}. If that counts animals, "
            f"give {column_option('count', column)}. "
            f"If not, give {column_option('count', '')} to say so."
        )
    return one_row_each(tags, column)


def one_row_each(tags: Tags, column: str) -> Tags:
    """Each row repeated as often as its count says. The copies keep its line."""
    counts = counts_in(tags, column)
    if counts.sum() > MAX_COUNTED:
        raise InputError(f"{tags.source} counts over {MAX_COUNTED:,} animals, which is too many.")
    table = tags.table.iloc[np.repeat(np.arange(len(tags)), counts)].assign(**{column: "1"})
    return replace(
        tags,
        table=table.drop(columns="tag", errors="ignore"),
        columns=tags.columns | {"count": column},
        notices=tuple(x for x in tags.notices if not is_may_count_animals(x, column)),
    )


def names_classes(tags: Tags) -> bool:
    """Whether the file's names say that its sizes are class numbers."""
    return any(tells_of_class(tags.columns.get(role, "")) for role in _SIZES)


def at_midpoints(tags: Tags, edges: np.ndarray | None) -> Tags:
    """The tags with any class numbers made into sizes. Tags that have sizes stay as they are."""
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
