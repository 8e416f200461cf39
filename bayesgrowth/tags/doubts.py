"""Signs that a file which can be read does not mean what it seems to. Each names a likely cause."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError
from bayesgrowth.options import option
from bayesgrowth.tags.animals import Recapture
from bayesgrowth.tags.cells import (
    Column,
    FileLine,
    Roles,
    column_option,
    is_missing,
    on_lines,
    plain,
    quoted,
)
from bayesgrowth.tags.counts import names_classes
from bayesgrowth.tags.grid import CellGrid
from bayesgrowth.tags.names import roles_of
from bayesgrowth.tags.notices import WARNING, Log, impossible_growth, several_species
from bayesgrowth.tags.numerals import HIGHEST_RATIO, LOWEST_RATIO
from bayesgrowth.tags.table import MEASURED, MOST_IN_A_DAY, Tags
from bayesgrowth.units import DAYS

MOST_SHRINKAGE = 0.2  # of the size
_AT_ONCE = 0.35  # of the size: a large moult, and the error of measuring
_TIMES_THE_USUAL_RATE = 5
_RATIOS = {
    2.54: "inches and cm",
    10.0: "cm and mm",
    25.4: "inches and mm",
    100.0: "m and cm",
    1000.0: "m and mm",
}
_APART = 4  # sds between two clusters. Cutting one even spread in two gives 3.5.

Link = tuple[FileLine, FileLine]  # successive records with one tag


class Pace(NamedTuple):
    """How fast the animals of a file could grow."""

    rate: float  # a brisk one among those that were at liberty longest
    days: float  # in the unit of time
    moult: float  # the typical growth in logs, for rows that have no times

    @classmethod
    def of(cls, recaptures: list[Recapture], unit: str | None) -> Self:
        """The pace of these recaptures, whose times are in `unit`."""
        timed = [x for x in recaptures if x.time_at_liberty > 0]
        longest = sorted(timed, key=lambda x: x.time_at_liberty)[len(timed) // 2 :]
        rates = [(x.recapture_size - x.release_size) / x.time_at_liberty for x in longest]
        rate = max(float(np.quantile(rates, 0.75)), 0) if rates else math.inf
        logs = [math.log(x.recapture_size / x.release_size) for x in recaptures]
        return cls(rate, DAYS.get(unit or "", math.inf), float(np.median(logs or [0])))

    def is_impossible(self, before: float, after: float, time: float) -> bool:
        """Whether no animal could have gone from one size to the other in this time."""
        if after < (1 - MOST_SHRINKAGE) * before:
            return True
        excess = after - (1 + _AT_ONCE) * before
        if excess <= 0 or time == 0:
            return excess > 0
        if math.isnan(time):
            return math.log(after / before) > 2 * self.moult
        in_logs = math.log(after / (after - excess))
        return (
            excess > _TIMES_THE_USUAL_RATE * self.rate * time
            or in_logs > MOST_IN_A_DAY * self.days * time
        )


def doubt_growth(recaptures: list[Recapture], pace: Pace, log: Log, *, paired_by_tag: bool) -> None:
    """Warn of the records whose growth is impossible, and keep them."""
    odd = sorted(
        x
        for x in recaptures
        if pace.is_impossible(x.release_size, x.recapture_size, x.time_at_liberty)
    )
    if not odd:
        return
    ratios = [x.recapture_size / x.release_size for x in odd]
    if sum(1.9 < max(ratio, 1 / ratio) < 3.4 for ratio in ratios) > len(odd) / 2:
        cause = "one size is in inches and the other in cm, or a size or tag is wrong"
    elif paired_by_tag:
        cause = "two animals share a tag number, or a tag, size or date was mistyped"
    else:
        cause = "a size or a time was mistyped, or the tag was misread"
    lines, first = [x.line for x in odd], odd[0]
    log.warn(impossible_growth(lines, first.release_size, first.recapture_size, cause))


def screened(recaptures: list[Recapture], roles: Roles, log: Log) -> list[Recapture]:
    """The recaptures whose sizes seem to be in one unit. The rest are set aside.

    It goes species by species, since one may be ten times the size of another.
    """
    species: dict[str, list[Recapture]] = {}
    for each in recaptures:
        name = plain(roles["species"].cells[each.release_line]) if "species" in roles else ""
        species.setdefault(name, []).append(each)
    _doubt_ratio(recaptures, log)
    for own in species.values():
        _doubt_units(own, log)
    return [each for own in species.values() for each in _in_one_unit(own, log)]


def _doubt_ratio(recaptures: list[Recapture], log: Log) -> None:
    """Whether nearly all animals shrank, or grew by a unit's ratio or more."""
    ratios = np.array([each.recapture_size / each.release_size for each in recaptures])
    if len(ratios) >= 5 and (ratios < 1).mean() > 0.75:
        log.warn(
            "Most animals shrank. Check the units. "
            f"If the sizes are swapped, name them by {option('columns')}."
        )
    elif len(ratios) >= 3 and np.quantile(ratios, 0.1) > 2.3:
        log.warn(
            f"Nearly every animal grew {np.median(ratios):.2g}-fold. If the later sizes are in "
            "another unit, state each unit in its column's name, as in 'L1 (in)' and 'L2 (cm)'."
        )


def _doubt_units(recaptures: list[Recapture], log: Log) -> None:
    """Whether the sizes at release are two clusters, as far apart as two units.

    Juveniles and adults are too, but the juveniles grow by a larger share of their size.
    """
    at_release = {each.release_line: each.release_size for each in recaptures}
    logs = np.sort(np.log(list(at_release.values())))
    count, least = len(logs), max(2, len(logs) // 50)
    if count < max(2 * least, 5):
        return
    below = np.arange(least, count - least + 1)
    lower = np.cumsum(logs)[below - 1] / below
    upper = (logs.sum() - lower * below) / (count - below)
    between = below * (count - below) * (upper - lower) ** 2 / count**2  # the variance explained
    cut = between.argmax()
    distance, within = upper[cut] - lower[cut], math.sqrt(max(logs.var() - between[cut], 0))
    ratio = min(_RATIOS, key=lambda each: abs(math.log(each) - distance))
    is_near = abs(math.log(ratio) - distance) < (0.2 if ratio < 10 else 0.4)
    boundary = math.exp((lower[cut] + upper[cut]) / 2)
    if distance > _APART * within and is_near and not _smaller_grow_faster(recaptures, boundary):
        log.warn(
            f"The sizes at release fall into two clusters, {below[cut]:,} near "
            f"{math.exp(lower[cut]):.3g} and {count - below[cut]:,} near "
            f"{math.exp(upper[cut]):.3g}, like {_RATIOS[ratio]}. "
            "If the units do differ, give each row's in a column, "
            f"and {column_option('size_unit')}."
        )


def _measured(recaptures: list[Recapture]) -> np.ndarray:
    return np.array([(x.release_size, x.recapture_size, x.time_at_liberty) for x in recaptures]).T


def _smaller_grow_faster(recaptures: list[Recapture], boundary: float) -> bool:
    """By a tenth, and beyond chance."""
    before, after, time = _measured(recaptures)
    grown, time = np.log(after / before), np.nan_to_num(time, nan=1)
    rates, variance = [], 0.0
    for own in (before < boundary, before >= boundary):
        total = max(time[own].sum(), 1e-9)
        rates.append(grown[own].sum() / total)
        variance += np.square(grown[own] - rates[-1] * time[own]).sum() / total**2
    return bool(rates[0] - rates[1] > max(0.1 * rates[1], 3 * math.sqrt(variance)))


def _in_one_unit(recaptures: list[Recapture], log: Log) -> list[Recapture]:
    """Set aside the recaptures, of one species, whose sizes seem to be in another unit.

    A juvenile may be far smaller than the rest, or grow tenfold. It is kept if its increment is
    under twice what their growth implies for its size.
    """
    if not recaptures:
        return []
    typical = median(each.recapture_size / each.release_size for each in recaptures)
    highest = max(HIGHEST_RATIO, 4 * typical)
    low, high = _main_range(sorted(each.recapture_size for each in recaptures))
    ordinary = {
        x.line: x
        for x in recaptures
        if LOWEST_RATIO < x.recapture_size / x.release_size < highest
        and low <= x.recapture_size <= high
    }
    kept = []
    expected = _expected_increment([*ordinary.values()])
    for each in recaptures:
        before, after = each.release_size, each.recapture_size
        is_juvenile = 1.5 * typical * before < after < before + 2 * expected(each) and after <= high
        if each.line in ordinary or is_juvenile:
            kept.append(each)
        else:
            log.set_aside(
                each.line, f"a size seems to be in another unit ({before:g} to {after:g})"
            )
    return kept


def _expected_increment(ordinary: list[Recapture]) -> Callable[[Recapture], float]:
    """By a growth rate that is linear in size, as the smallest juveniles would have it too."""
    if len(ordinary) < 5 or math.isnan(ordinary[0].time_at_liberty):
        return lambda _: 0
    before, after, time = _measured(ordinary)
    rate, slope = np.linalg.lstsq(np.column_stack([time, time * before]), after - before)[0]
    return lambda x: (rate + slope * x.release_size) * x.time_at_liberty


def _main_range(sizes: list[float]) -> tuple[float, float]:
    """Bounds that leave out only sizes both far from the median and cut off from it by a gap."""
    if len(sizes) < 5:
        return sizes[0], sizes[-1]
    middle = median(sizes)
    gaps = [(below, above) for below, above in pairwise(sizes) if above > 3 * below]
    low = max((above for below, above in gaps if below < middle / 5), default=sizes[0])
    high = min((below for below, above in gaps if above > middle * 5), default=sizes[-1])
    return low, high


def doubt_tags(
    links: list[Link], clashes: list[Link], grid: CellGrid, roles: Roles, log: Log
) -> bool:
    """Warn if a column, such as the site, explains the `clashes` among the links. Says whether."""
    if not clashes:
        return False
    tag, species = roles["tag"], roles.get("species")
    taken = {column.name for column in roles.values() if column is not species}
    explaining = {}
    linked = {line for link in links for line in link}
    for column in grid.columns.values():
        if column.name in taken:
            continue
        changes = {link for link in links if _changes(column, link)}
        explained = sum(link in changes for link in clashes)
        keys = Counter((tag.cells[n], column.cells[n]) for n in linked)
        values = len(set(column.cells.values()))
        # A weight or a year changes too, but a key that held it would pair nothing.
        still_pairs = (
            "size" not in roles or sum(n for n in keys.values() if n > 1) >= keys.total() / 3
        )
        if (
            explained >= max(len(clashes) / 2, len(changes) / 5)
            and still_pairs
            and values <= len(grid.lines) / 2
        ):
            explaining[column.name] = values
    if not explaining:
        return False
    name = min(explaining, key=explaining.__getitem__)
    lines = [b for a, b in clashes if _changes(grid.columns[name], (a, b))]
    key = f"{name}+{tag.name_at(lines[0])}"
    log.warn(
        f"Tags change {quoted(name)} with implausible growth, on {on_lines(sorted(lines))}. "
        f"If each has its own tag numbers, give {column_option('tag', key)}."
    )
    return True


def _changes(column: Column, link: Link) -> bool:
    first, second = (column.cells[line] for line in link)
    return plain(first) != plain(second) and not (is_missing(first) or is_missing(second))


def doubt_species(cells: pd.Series, log: Log) -> None:
    """Warn if the table's column of species names more than one."""
    species = {plain(cell): cell for cell in cells.tolist() if not is_missing(cell)}
    if len(species) > 1:
        log.warn(several_species(str(cells.name), list(species.values())))


def as_single_moults(tags: Tags) -> Tags:
    """The same rows, with a warning if they have times and so may really be tags.

    A reader that was told to look for no times leaves them among the other columns.
    """
    others = tags.table.columns.drop(list(MEASURED))
    if not (tags.has_times or any("time_at_liberty" in roles_of(name) for name in others)):
        return tags
    if names_classes(tags):
        raise InputError(
            f"{tags.source} holds tags counted by size class, and no single moults. Those are for "
            f"{option('model', 'annual-moult')}."
        )
    doubt = (
        f"{WARNING}Each row of {tags.source} is taken for exactly one moult, and its times at "
        "liberty are not used. Leave out any animal that moulted twice, or not at all."
    )
    return replace(tags, notices=(*tags.notices, doubt))
