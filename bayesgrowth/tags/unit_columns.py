"""Columns that give each row's unit of size or time."""

from collections import Counter

from bayesgrowth.tags.cells import Column, is_missing
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.hints import hints_at
from bayesgrowth.tags.names import SIZE_UNITS, TIME_UNITS, words_in
from bayesgrowth.tags.numerals import unit_of_cell


def holds_units(column: Column, grid: Grid, spellings: dict[str, str]) -> bool:
    """Not if they are those of a depth just before it, or only M, which is so much else."""
    before = dict(zip(list(grid.columns)[1:], grid.columns, strict=False)).get(column.name, "")
    if len(words_in(column.name)) == 1 and hints_at(before, "other quantity"):
        return False
    units = units_in(column, spellings)
    return units[None] < units.total() / 2 and units.keys() != {"m", None}


def spellings_for(role: str) -> dict[str, str]:
    return TIME_UNITS if role == "time_unit" else SIZE_UNITS


def units_in(column: Column, spellings: dict[str, str]) -> Counter[str | None]:
    units: Counter[str | None] = Counter()
    for cell, count in Counter(column.cells.values()).most_common(20):
        if not is_missing(cell):
            units[unit_of_cell(cell, spellings)] += count
    return units
