"""Turn rows into recaptures, each measured from the animal's first release."""

import re
from typing import NamedTuple

from bayesgrowth.tags.animals import Recapture, by_animal, read_sexes, read_tag_names, sex_of
from bayesgrowth.tags.cells import Log, plain
from bayesgrowth.tags.grid import Grid
from bayesgrowth.tags.names import RECAPTURE, RELEASE, TIME_UNITS
from bayesgrowth.tags.numerals import NumberReader
from bayesgrowth.tags.roles import DATES, TIMES, Layout
from bayesgrowth.tags.sizes import in_one_unit, read_size_pair, read_sizes
from bayesgrowth.tags.times import Clock, compare_times, read_clock, require_moments

_BACKWARDS = "the recapture is before the release"


class Paired(NamedTuple):
    recaptures: list[Recapture]
    clock: Clock  # its roles are "release" and "recapture"
    time_unit: str | None
    size_unit: str | None


def from_recapture_rows(
    grid: Grid, layout: Layout, numbers: NumberReader, date_order: str | None, log: Log
) -> Paired:
    """Read a file in which each row holds both a release and a recapture."""
    roles = layout.roles
    before, after, size_unit = read_size_pair(roles, numbers, log)
    moments = {role.split("_")[0]: roles[role] for role in (*DATES, *TIMES) if role in roles}
    clock = read_clock(moments, numbers, date_order, log)
    starts, ends = clock.moments.get("release", {}), clock.moments.get("recapture", {})
    elapsed = {line: ends[line] - starts[line] for line in starts if line in ends}
    if column := roles.get("time_at_liberty"):
        times, time_unit = numbers.require(column, TIME_UNITS, log)
    else:
        times, time_unit = elapsed, clock.unit
        require_moments(clock, moments, log)
    for stated in [column] if column else layout.spare_times:
        compare_times(elapsed, clock, stated, numbers, log)

    tags = read_tag_names(roles.get("tag"), grid.lines)
    sexes, later_sexes = (read_sexes(roles.get(r), grid.lines) for r in ("sex", "recapture_sex"))
    rows = []
    for line in grid.lines:
        sex = sex_of(sexes[line], later_sexes[line], line, log)
        if times.get(line, 0) < 0:
            log.set_aside(line, _BACKWARDS)
        if line not in log.reasons:
            rows.append(
                Recapture(line, line, before[line], after[line], times[line], tags[line], sex)
            )
    recaptures = [
        each
        for animal in by_animal(in_one_unit(rows, log))
        for each in _from_first_release(animal, None if column else starts, log)
    ]
    return Paired(recaptures, clock, time_unit, size_unit)


def _from_first_release(
    animal: list[Recapture], starts: dict[int, float] | None, log: Log
) -> list[Recapture]:
    """An animal's later rows either repeat its first release, or start from a recapture."""
    if starts:
        animal = sorted(animal, key=lambda each: (starts[each.line], each.time_at_liberty))
    else:
        recapture_sizes = {each.recapture_size for each in animal}
        animal = sorted(animal, key=lambda each: each.release_size in recapture_sizes)
    first, *rest = animal
    linked = [first]
    reached = {first.recapture_size: first.time_at_liberty}  # when each size was measured
    for each in rest:
        same_release = each.release_size == first.release_size
        if starts:
            wait = starts[each.line] - starts[first.line]
            # It cannot have been released again before it was first caught again.
            follows = wait >= first.time_at_liberty - 1e-9 or (wait == 0 and same_release)
        else:
            wait = 0 if same_release else reached.get(each.release_size, 0)
            follows = same_release or each.release_size in reached
        if not follows:
            log.set_aside(each.line, f"it has the tag of line {first.line}, but another release")
        sex = sex_of(first.sex, each.sex, each.line, log)
        if each.line not in log.reasons:
            time = reached[each.recapture_size] = wait + each.time_at_liberty
            linked.append(
                first._replace(
                    line=each.line,
                    recapture_size=each.recapture_size,
                    time_at_liberty=time,
                    sex=sex,
                )
            )
    return linked


def from_capture_rows(
    grid: Grid, layout: Layout, numbers: NumberReader, date_order: str | None, log: Log
) -> Paired:
    """Read a file in which each row is one capture, and tags say which belong together."""
    roles = layout.roles
    log.note("The file has one row per capture. Captures were paired by tag.")
    tags = read_tag_names(roles["tag"], grid.lines)
    sexes = read_sexes(roles.get("sex"), grid.lines)
    sizes, size_unit = read_sizes(roles["size"], numbers, log)
    clock = read_clock({"date": roles["date"]}, numbers, date_order, log)
    require_moments(clock, {"date": roles["date"]}, log)
    when = clock.moments["date"]

    animals: dict[str, list[int]] = {}
    for line in grid.lines:
        if not tags[line]:
            log.set_aside(line, "it has no tag")
        elif line not in log.reasons:
            animals.setdefault(tags[line], []).append(line)

    marked_releases = _marked_releases(grid)
    recaptures = []
    for tag, lines in animals.items():
        release, *rest = sorted(lines, key=lambda line: (line not in marked_releases, when[line]))
        if not rest:
            log.set_aside(release, "no other usable capture has this tag")
        for line in rest:
            time = when[line] - when[release]
            sex = sex_of(sexes[release], sexes[line], line, log)
            if time < 0:
                log.set_aside(line, _BACKWARDS)
            elif time == 0 and sizes[line] == sizes[release]:
                log.set_aside(line, f"it repeats line {release}")
            elif line not in log.reasons:
                recaptures.append(
                    Recapture(line, release, sizes[release], sizes[line], time, tag, sex)
                )
    clock = clock._replace(moments={"release": when, "recapture": when})
    return Paired(in_one_unit(recaptures, log), clock, clock.unit, size_unit)


def _marked_releases(grid: Grid) -> set[int]:
    """The lines marked as releases, if a column says "release" or "recapture" in every row."""
    for column in grid.columns.values():
        words = {plain(cell) for cell in set(column.cells.values())} - {""}
        releases = {word for word in words if word.isalpha() and re.fullmatch(RELEASE, word)}
        if releases and all(re.fullmatch(RECAPTURE, word) for word in words - releases):
            return {line for line, cell in column.cells.items() if plain(cell) in releases}
    return set()
