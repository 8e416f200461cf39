"""The columns of a tag table that options name."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.tags import Tags
from bayesgrowth.tags.table import MEASURED

UNKNOWN = "unknown"


def split_at_commas(value: Any) -> Any:
    """On the command line a list is written a,b, since no two shells quote ["a", "b"] alike."""
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


Names = Annotated[tuple[str, ...], BeforeValidator(split_at_commas)]


def columns_named(tags: Tags, *names: str) -> tuple[str, ...]:
    """Columns of the table, from their names there or in the file, in any case."""
    others = [name for name in tags.table if name not in MEASURED]
    known = {tags.columns.get(name, name).lower(): name for name in others}
    known |= {name.lower(): name for name in others} | {name: name for name in others}
    for name in names:
        if name.lower() not in known:
            if not others:
                raise InputError(f"{tags.source} has no column '{name}', only sizes and times.")
            raise unknown("column", name, others)
    return tuple(dict.fromkeys(known.get(name) or known[name.lower()] for name in names))


def column_with_effects(tags: Tags, name: str, by: tuple[str, ...]) -> str:
    (column,) = columns_named(tags, name)
    if column in columns_named(tags, *by):
        raise InputError(f"{column} makes groups, so it cannot have effects too. Choose one.")
    return column


def labels_in(tags: Tags, *by: str) -> np.ndarray:
    """Each row's label, as a group of these columns would have it."""
    rows = [tuple(cell or UNKNOWN for cell in row) for row in tags.table[list(by)].to_numpy()]
    labels = [":".join(row) for row in rows]
    if len(set(labels)) < len(set(rows)):
        raise InputError(
            f"The values of {' and '.join(by)} are joined by ':' to name a group, and two groups "
            "would get the same name. Take the colons out of those columns."
        )
    return np.array(labels)
