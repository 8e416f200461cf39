"""The columns of a tag table that options name."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from bayesgrowth.errors import InputError, refuse_unknown, unknown
from bayesgrowth.tags import Tags
from bayesgrowth.tags.table import MEASURED

UNKNOWN = "unknown"
MAX_LEVELS = 20  # of a factor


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


class Factors(NamedTuple):
    """Columns, such as zone, whose levels have effects that add up. The first level has none.

    `levels` has, for each factor, the weight of each level in a matrix.
    """

    levels: dict[str, dict[str, float]]

    @classmethod
    def among(cls, tags: Tags, names: tuple[str, ...], by: tuple[str, ...]) -> "Factors":
        levels = {}
        for name in (column_with_effects(tags, name, by) for name in names):
            labels, counts = np.unique(labels_in(tags, name), return_counts=True)
            if not 2 <= len(labels) <= MAX_LEVELS:
                raise InputError(
                    f"The factor {name} must have 2 to {MAX_LEVELS} levels, not {len(labels):,}."
                )
            levels[name] = dict(zip(labels.tolist(), (counts / len(tags)).tolist(), strict=True))
        return cls(levels)

    @property
    def contrasts(self) -> list[tuple[str, str]]:
        return [(name, x) for name, levels in self.levels.items() for x in list(levels)[1:]]

    def design(self, tags: Tags) -> np.ndarray:
        """(row, contrast): 1 where the row has the level."""
        columns = [labels_in(tags, name) == level for name, level in self.contrasts]
        return np.array(columns, dtype=float).reshape(-1, len(tags)).T

    @property
    def weights(self) -> np.ndarray:
        """(contrast,): the design of a matrix."""
        return np.array([self.levels[name][level] for name, level in self.contrasts])

    def at(self, given: Mapping[str, Any]) -> "Factors":
        levels = dict(self.levels)
        for name in given.keys() & levels.keys():
            chosen = str(given[name])
            refuse_unknown(f"level of {name}", [chosen], levels[name])
            levels[name] = {level: float(level == chosen) for level in levels[name]}
        return Factors(levels)

    def by_level(self) -> dict[str, np.ndarray]:
        """Designs to draw: each level in turn, with the other factors as they are."""
        pairs = [(name, level) for name, levels in self.levels.items() for level in levels]
        return {f"{x} = {y}": self.at({x: y}).weights for x, y in pairs} or {"all": self.weights}

    def __str__(self) -> str:
        def shown(weights: dict[str, float]) -> str:
            return " + ".join(x if w == 1 else f"{w:.0%} {x}" for x, w in weights.items() if w)

        return ", ".join(f"{name} = {shown(weights)}" for name, weights in self.levels.items())
