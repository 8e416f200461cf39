"""Decide which column plays which role, in a table of recaptures or of captures."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from bayesgrowth.errors import listed
from bayesgrowth.options import Unsettled, option
from bayesgrowth.tags.candidates import Candidates
from bayesgrowth.tags.cells import Column, FileLine, Roles, all_quoted, plain, quoted
from bayesgrowth.tags.dates import SERIALS
from bayesgrowth.tags.grid import CellGrid
from bayesgrowth.tags.guessing import (
    ColumnPair,
    TagReading,
    date_pairs,
    find_date,
    find_previous_tag,
    find_tags_and_sizes,
    find_times,
    has_times,
    propose_pairs,
    propose_reading,
    size_pairs,
)
from bayesgrowth.tags.names import (
    DATES,
    RECAPTURE,
    RELEASE,
    SIZES,
    TIMES,
    is_unusual_size,
    series_of,
)
from bayesgrowth.tags.notices import Log

_A_TIME = "time_at_liberty (or release_date and recapture_date)"
_MEASURES = {"fl", "tl", "sl", "cl", "cw", "svl", "scl", "ccl", "pcl"}


class TableLayout(NamedTuple):
    """A table and the roles of its columns. If one is "size", each line is one capture."""

    grid: CellGrid
    roles: Roles
    # Of a table of recaptures
    spare_times: tuple[Column, ...] = ()  # times at liberty that only serve to check the dates
    interval: tuple[float, str | None] | None = None  # every row's time at liberty, and its unit
    # Of a table of captures
    releases: frozenset[FileLine] = frozenset()  # those that are known to be
    is_paired: bool = False  # already, so that its tags are sound names and need no reading


def assign_roles(found: Candidates) -> TableLayout:
    """The layout of a table, by its columns' names, and by their cells where names fall short."""
    if found["recapture_size"] or found["increment"]:
        if not (found["release_size"] or found["size"] or found["increment"]):
            propose_pairs(found, SIZES, size_pairs(found))
        return _of_recaptures(found)
    if "size" in found.chosen and not found["recapture_date"]:
        return _of_captures(found)

    as_captures = found.copy()
    find_date(as_captures)
    captures = find_tags_and_sizes([as_captures])
    pairs = size_pairs(found)
    if pairs and _are_recaptures(found, pairs[0], as_captures, captures):
        propose_pairs(found, SIZES, pairs)
        return _of_recaptures(found)
    is_staged = any(found[role] for role in ("recapture_date", *TIMES))
    has_one_size = found["size"] and not found.has_interval
    if captures or (not is_staged and (has_one_size or _repeats_on_dates(as_captures))):
        return _of_captures(found)
    return _of_recaptures(found)


def _are_recaptures(
    found: Candidates, pair: ColumnPair, other: Candidates, captures: list[TagReading]
) -> bool:
    """Or else each row is one capture, and the two sizes are such as a width and a length."""
    if found.needs_no_times or found["recapture_date"] or (pair.is_clear and pair.takes_time):
        return True
    if captures and captures[0].is_clear:
        earlier, later = captures[0].links
        goes_on = pair.second.numbers[earlier] == pair.first.numbers[later]
        return pair.is_staged or goes_on.mean() > 0.5
    if _repeats_on_dates(other):
        return pair.is_staged and bool(has_times(found) or date_pairs(found))
    return pair.is_clear or not captures or bool(date_pairs(found))


def _repeats_on_dates(found: Candidates) -> bool:
    tags = found.contents_of("tag", "id")
    has_dates = found["date"] or found["time_at_liberty"]
    return bool(
        has_dates and tags and (found["previous_tag"] or not tags[0].labels.dropna().is_unique)
    )


def _of_captures(found: Candidates) -> TableLayout:
    find_date(found)
    if captures := find_tags_and_sizes([found]):
        propose_reading([found], captures)
    find_previous_tag(found)
    roles = found.take("size") | found.take("date", "time_at_liberty") | found.of_an_animal()
    if "size" in roles:
        roles |= found.take_unit("size_unit", roles["size"])
    refuse_if_unsettled([found], [[x for x in ("size", "date", "tag") if x not in roles]])
    return TableLayout(found.grid, roles, releases=_marked_releases(found.grid))


def _marked_releases(grid: CellGrid) -> frozenset[FileLine]:
    """The lines marked as releases, if a column says "release" or "recapture" in every row."""
    for column in grid.columns.values():
        words = {plain(cell) for cell in set(column.cells.values())} - {""}
        releases = {word for word in words if word.isalpha() and re.fullmatch(RELEASE, word)}
        if releases and all(re.fullmatch(RECAPTURE, word) for word in words - releases):
            return frozenset(n for n, cell in column.cells.items() if plain(cell) in releases)
    return frozenset()


def _of_recaptures(found: Candidates) -> TableLayout:
    find_times(found)
    release = found["release_size"]
    if release and "recapture_size" not in found.proposed:
        # So that advice which names one of several sizes names its fellow too.
        found["recapture_size"].sort(
            key=lambda x: -SequenceMatcher(a=x.name, b=release[0].name).ratio()
        )
    roles = found.take("release_size", "size")
    roles |= found.take("recapture_size") or found.take("increment")
    missing = [] if "release_size" in roles else ["release_size"]
    if not roles.keys() & {"recapture_size", "increment"}:
        missing.append("recapture_size")

    has_dates, chose_times = all(found[x] for x in DATES), all(found.chosen.get(x) for x in TIMES)
    if all(found[x] for x in TIMES) and (chose_times or not has_dates):
        roles |= found.take("release_time") | found.take("recapture_time")
    elif found["recapture_date"]:
        roles |= found.take("release_date", "date") | found.take("recapture_date")
    else:
        roles |= found.take("release_date")
    spare_times: tuple[Column, ...] = ()
    has_moments = any(all(role in roles for role in pair) for pair in (DATES, TIMES))
    if has_moments and "time_at_liberty" not in found.chosen:
        spare_times = tuple(found["time_at_liberty"])
    else:
        roles |= found.take("time_at_liberty")
    if not (has_moments or "time_at_liberty" in roles or found.needs_no_times):
        half = roles.keys() & {*DATES}
        has_other = any(x.typical > SERIALS[0] for x in found.unclaimed())
        missing += {*DATES} - half if half and has_other else ["time_at_liberty"]

    roles |= found.of_an_animal() | found.take("recapture_sex")
    for role, column in list(roles.items()):
        if role in ("release_size", "recapture_size", "increment"):
            own = "release_size_unit" if role == "release_size" else "recapture_size_unit"
            roles |= found.take_unit(own, column, "size_unit")
        elif role == "time_at_liberty":
            roles |= found.take_unit("time_unit", column)
    refuse_if_unsettled([found], [missing])
    return TableLayout(found.grid, roles, spare_times)


def refuse_if_unsettled(tables: Sequence[Candidates], missing: Sequence[list[str]]) -> None:
    """Refuse once, with every doubt and the options that end them, unless the roles are settled.

    `missing` has the roles that each table lacks.
    """
    if not any(missing) and not any(x.doubts for x in tables):
        for found in tables:
            found.note_proposals()
        return
    sentences, columns = [], dict[str, str]()
    for found, lacking in zip(tables, missing, strict=True):
        own = [_doubt(role, names) for role, names in found.doubts.items()]
        if lacking:
            own.append(_lack(found, lacking))
        if own and len(tables) > 1:
            sentences.append(f"In {found.grid.originals[0].source}:")
        sentences += own
        guesses = found.proposed | {role: names[0] for role, names in found.doubts.items()}
        guesses |= dict.fromkeys(lacking, "NAME")
        columns |= dict(found.chosen) | {found.own_roles(role)[0]: x for role, x in guesses.items()}

    lacks = [role for lacking in missing for role in lacking]
    if lacks == ["time_at_liberty"] and _lacks_any_time(tables[0]):
        del columns["time_at_liberty"]
        sentences.append(f"If each row is one moult, fit {option('model', 'moult-increment')}.")
        lead = "If every row spans one year, or another time that you put in its place"
        options = {"columns": columns} if columns else {}
        raise Unsettled(" ".join(sentences), lead, **options, interval="1y")
    sentences += _other_layouts(tables, lacks)
    lead = "With a column's name for each NAME" if lacks else "If the first candidates are right"
    raise Unsettled(" ".join(sentences), lead, columns=columns)


def _doubt(role: str, names: list[str]) -> str:
    if len(names) > 1:
        return f"More than one column could be {role}: {all_quoted(names)}."
    return f"{quoted(names[0])} could be {role}, but its name and cells do not prove it."


def _lack(found: Candidates, roles: list[str]) -> str:
    filled = set(found.grid.filled())
    names = (quoted(x) + ("" if x in filled else " (empty)") for x in found.grid.columns)
    wanted = " or for ".join(_A_TIME if x == "time_at_liberty" else x for x in roles)
    counts = [x.name for x in found.contents_of("id") if x.restarts and "tag" in roles]
    restarts = f" {quoted(counts[0])} is a count that restarts, and so no tag." if counts else ""
    return f"No column was found for {wanted}.{restarts} The columns are: {listed(names, 30)}."


def _lacks_any_time(found: Candidates) -> bool:
    """Whether no column that is left could be one, or the sizes are named as a census's are."""
    names = (x.name.lower() for x in found["recapture_size"])
    is_census = any("next" in name for name in names)
    left = (x for x in found.unclaimed() if not x.holds_years)
    return is_census or not any(x.typical > 2 or np.nansum(x.numbers % 1) for x in left)


def _other_layouts(tables: Sequence[Candidates], lacks: list[str]) -> list[str]:
    doubted = {role for found in tables for role in found.doubts}
    sentences = []
    if "release_size" in lacks and "recapture_size" in lacks:
        sentences.append("If each row is one capture, name its size, date and tag instead.")
    elif "recapture_size" in lacks:
        sentences.append("For a column of growth, name it as increment instead.")
    if any(role.endswith("date") for role in lacks):
        sentences.append("A date in parts is Year+Month+Day.")
    if "time_at_liberty" in (*lacks, *doubted):
        sentences.append(
            f"If every row spans one time, give that instead, as in {option('interval', '1y')}. "
            f"If each is one moult, fit {option('model', 'moult-increment')}."
        )
    if {"size", "date", "release_size"} & {*lacks} or (
        "time_at_liberty" in lacks and "release_size" in doubted
    ):
        sentences.append("A survey's column or sheet may be named like Length_2019-03.")
    return sentences


def warn_of_other_sizes(found: Candidates, layout: TableLayout, log: Log) -> None:
    """Warn of sizes left over, which may be later captures, or the measure that was wanted."""
    used = {role: x.name for role, x in layout.roles.items() if role.endswith("size")}
    stems = {_measure(name) for name in used.values()}
    left = [x.name for x in found.free if x.name not in used.values() and _measure(x.name)]
    later = [name for name in left if _measure(name) in stems]
    if later:
        log.warn(
            f"{all_quoted(later, 4)} may hold more captures, and went unread. "
            "Sizes side by side are read if each has a date of its own."
        )
    others = [name for name in left if is_unusual_size(name) and name not in later]
    if others and not used.keys() & {*found.chosen, *found.proposed}:
        advice = option("columns", dict(zip(used, others, strict=False)))
        log.warn(
            f"Sizes were read from {all_quoted(used.values())}, and not from "
            f"{all_quoted(others, 4)}. To change that, give {advice}."
        )


def warn_of_two_measures(layout: TableLayout, log: Log) -> None:
    """Warn if the sizes are named as different measures, such as FL and TL."""
    sizes = [x for role, x in layout.roles.items() if role.endswith("size")]
    names = dict.fromkeys(name for x in sizes for name in x.origins.values() or [x.name])
    if len({_measure(name) for name in names} & _MEASURES) > 1:
        log.warn(f"{all_quoted(names, 4)} seem to be different measures of size.")


def _measure(name: str) -> str | None:
    series = series_of(name)
    return series.stem if series and series.role == "size" else None
