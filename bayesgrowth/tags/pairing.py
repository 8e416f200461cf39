"""Turn rows into recaptures, each measured from the animal's first release."""

import math
from itertools import pairwise
from typing import NamedTuple

from bayesgrowth.tags.animals import (
    Recapture,
    by_animal,
    note_changes_of_sex,
    read_animals,
    read_sexes,
    sex_of,
)
from bayesgrowth.tags.cells import FileLine, as_text, is_missing, on_lines
from bayesgrowth.tags.dates import Clock, compare_times, read_clock, require_moments
from bayesgrowth.tags.doubts import MOST_SHRINKAGE, Pace, doubt_growth, doubt_tags, screened
from bayesgrowth.tags.names import (
    DATES,
    MOMENTS,
    SIZE_ROLES,
    SIZE_UNITS,
    TIME_UNITS,
    TIMES,
    tells_of_class,
    unit_in,
)
from bayesgrowth.tags.notices import ALONE, NEVER_RECAPTURED, Log
from bayesgrowth.tags.numerals import NumberReader, SizeReader, Sizes, refuse_other_units
from bayesgrowth.tags.roles import TableLayout
from bayesgrowth.units import DAYS

_NUMERIC_ROLES = {*SIZE_ROLES, *MOMENTS, "time_at_liberty"}
_BACKWARDS = "the recapture is before the release"


class Paired(NamedTuple):
    """A table's recaptures, when they were, and the units that the file gave them."""

    recaptures: list[Recapture]
    clock: Clock  # its roles are "release" and "recapture"
    time_unit: str | None
    size_unit: str | None
    by_dates: bool  # each time at liberty is the days between two dates


def pair_up(
    layout: TableLayout,
    decimal: str | None,
    date_order: str | None,
    size_unit: str | None,
    log: Log,
) -> Paired:
    """Read the cells of a table, and pair each recapture with its animal's first release."""
    numeric = [column for role, column in layout.roles.items() if role in _NUMERIC_ROLES]
    numbers = NumberReader([*numeric, *layout.spare_times], decimal, layout.grid.separator)
    sizes = SizeReader(numbers, size_unit, log)
    if "size" in layout.roles:
        return _from_capture_rows(layout, sizes, date_order, log)
    return _from_recapture_rows(layout, sizes, date_order, log)


def _from_recapture_rows(
    layout: TableLayout, sizes: SizeReader, date_order: str | None, log: Log
) -> Paired:
    """Read a file in which each row holds both a release and a recapture."""
    grid, roles, numbers = layout.grid, layout.roles, sizes.numbers
    _set_aside_the_unseen(layout, log)
    before, after, size_unit = sizes.pair(roles)

    # The times at liberty: the user's, a column's, or from two moments.
    moments = {role.split("_")[0]: roles[role] for role in (*DATES, *TIMES) if role in roles}
    clock = read_clock(moments, grid, numbers, date_order, log)
    starts, ends = clock.moments.get("release", {}), clock.moments.get("recapture", {})
    elapsed = {line: ends[line] - starts[line] for line in starts if line in ends}
    has_times = "time_at_liberty" in roles or len(moments) == 2
    column = roles.get("time_at_liberty")
    if layout.interval:
        times, time_unit = dict.fromkeys(grid.lines, layout.interval[0]), layout.interval[1]
    elif column:
        stated = numbers.require(column, TIME_UNITS, log, roles.get("time_unit"))
        time_unit = min(stated.units.values(), key=DAYS.__getitem__, default=None)
        times = stated.in_unit(time_unit)
    elif has_times:
        times, time_unit = elapsed, clock.unit
        require_moments(clock, moments, log)
    else:
        times, time_unit = dict.fromkeys(grid.lines, math.nan), None
        log.note("Each row is one moult, with no time at liberty.")
    for each in [column] if column else layout.spare_times:
        compare_times(elapsed, clock, each, numbers, log)

    # Each row alone, as it was written.
    tags = read_animals(roles, grid.lines, log, needed=False)
    sexes, later_sexes = (read_sexes(roles.get(r), grid.lines) for r in ("sex", "recapture_sex"))
    rows = []
    for line in grid.lines:
        sex = sex_of(sexes[line], later_sexes[line])
        if times.get(line, 0) < 0:
            log.set_aside(line, _BACKWARDS)
        if line not in log.reasons:
            rows.append(
                Recapture(line, line, before[line], after[line], times[line], tags[line], sex)
            )
    note_changes_of_sex(((x.line, sexes[x.line], later_sexes[x.line]) for x in rows), log)
    if not tells_of_class(roles["release_size"].name):
        rows = screened(rows, roles, log)
        doubt_growth(rows, Pace.of(rows, time_unit), log, paired_by_tag=False)
    if not has_times:
        return Paired(rows, clock, time_unit, size_unit, by_dates=False)

    # Then the rows of each animal together.
    animals = by_animal(rows)
    recaptures = []
    for animal in animals:
        recaptures += _from_first_release(animal, None if column else starts, log)
    links = [(a.line, b.line) for animal in animals for a, b in pairwise(animal)]
    clashes = [link for link in links if any(line in log.reasons for line in link)]
    doubt_tags(links, clashes, grid, roles, log)
    return Paired(recaptures, clock, time_unit, size_unit, clock.has_dates and not column)


def _set_aside_the_unseen(layout: TableLayout, log: Log) -> None:
    """A table may list every release, or every animal of a census. Nothing is wrong with those."""
    later = ("recapture_size", "increment", "recapture_date", "recapture_time", "time_at_liberty")
    columns = [layout.roles[role] for role in later if role in layout.roles]
    if layout.interval or len(columns) > 1:
        for line in layout.grid.lines:
            if all(is_missing(column.cells[line]) for column in columns):
                log.set_aside(line, NEVER_RECAPTURED)


def _from_first_release(
    animal: list[Recapture], starts: dict[FileLine, float] | None, log: Log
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
            is_later = wait >= first.time_at_liberty - 1e-9
            has_shrunk = each.release_size < (1 - MOST_SHRINKAGE) * first.recapture_size
            follows = (is_later and not has_shrunk) or (wait == 0 and same_release)
        else:
            wait = 0 if same_release else reached.get(each.release_size, 0)
            follows = same_release or each.release_size in reached
        if not follows:
            log.set_aside(each.line, f"it has the tag of line {first.line}, but another release")
        sex = sex_of(first.sex, each.sex)
        if each.line not in log.reasons:
            time = wait + each.time_at_liberty
            reached[each.recapture_size] = time
            linked.append(
                first._replace(
                    line=each.line,
                    recapture_size=each.recapture_size,
                    time_at_liberty=time,
                    sex=sex,
                )
            )
    return linked


def _from_capture_rows(
    layout: TableLayout, reader: SizeReader, date_order: str | None, log: Log
) -> Paired:
    """Read a table in which each row is one capture, and tags say which belong together."""
    grid, roles, releases = layout.grid, layout.roles, layout.releases
    if layout.is_paired:
        tags = {line: as_text(cell) for line, cell in roles["tag"].cells.items()}
    else:
        tags = read_animals(roles, grid.lines, log, needed=True)
    sexes = read_sexes(roles.get("sex"), grid.lines)
    sizes, size_unit = reader.one(roles["size"], roles.get("size_unit"))
    clock = read_clock({"date": roles["date"]}, grid, reader.numbers, date_order, log)
    require_moments(clock, {"date": roles["date"]}, log)
    when = clock.moments["date"]

    histories: dict[str, list[FileLine]] = {}
    for line in grid.lines:
        if not tags[line]:
            log.set_aside(line, "it has no tag")
        elif line not in log.reasons:
            histories.setdefault(tags[line], []).append(line)
    for lines in histories.values():
        lines.sort(key=when.__getitem__)

    recaptures, reused = [], []
    for tag, lines in histories.items():
        animals = _animals_with_one_tag(lines, releases, when, sizes, log)
        reused += [animal[0] for animal in animals[1:]]
        for number, (release, *rest) in enumerate(animals, start=1):
            name = tag if number == 1 else f"{tag} (#{number})"
            if not rest:
                is_sure = layout.is_paired or release in releases  # or else its tag may be mistyped
                log.set_aside(release, NEVER_RECAPTURED if is_sure else ALONE)
            for line in rest:
                time = when[line] - when[release]
                sex = sex_of(sexes[release], sexes[line])
                if time < 0:
                    log.set_aside(line, _BACKWARDS)
                elif time == 0 and sizes[line] == sizes[release]:
                    log.set_aside(line, f"it repeats line {release}")
                elif line not in log.reasons:
                    recaptures.append(
                        Recapture(line, release, sizes[release], sizes[line], time, name, sex)
                    )
    note_changes_of_sex(((x.line, sexes[x.release_line], sexes[x.line]) for x in recaptures), log)
    if reused:
        log.warn(f"A tag was released again on {on_lines(reused)}, and taken as on another animal.")

    # Doubt the units, and then the tags and the growth.
    if not all(unit_in(name, SIZE_UNITS) for name in set(roles["size"].origins.values())):
        ratios = [each.recapture_size / each.release_size for each in recaptures]
        refuse_other_units(ratios, "the columns of sizes")
    recaptures = screened(recaptures, roles, log)
    pace = Pace.of(recaptures, clock.unit)
    links = [link for lines in histories.values() for link in pairwise(lines)]
    clashes = [
        (a, b)
        for a, b in links
        if pace.is_impossible(sizes[a], sizes[b], when[b] - when[a])
        or ({a, b} <= releases and sizes[a] != sizes[b])
    ]
    if not doubt_tags(links, clashes, grid, roles, log):
        doubt_growth(recaptures, pace, log, paired_by_tag=True)
    clock = clock._replace(moments={"release": when, "recapture": when})
    return Paired(recaptures, clock, clock.unit, size_unit, clock.has_dates)


def _animals_with_one_tag(
    lines: list[FileLine],
    releases: frozenset[FileLine],
    when: dict[FileLine, float],
    sizes: Sizes,
    log: Log,
) -> list[list[FileLine]]:
    """Each animal's captures, its release first. A tag that came back may go out on another."""
    first, *again = [line for line in lines if line in releases] or lines[:1]
    others = [line for line in lines if line != first and line not in releases]
    animals = [[first]]
    for line in sorted(others + again, key=when.__getitem__):
        animal = animals[-1]
        last = animal[-1]
        # Putting a recapture back may be recorded as a release, with a fresh measurement.
        is_alike = math.isclose(sizes[line], sizes[last], rel_tol=0 if last in releases else 0.05)
        if line not in releases:
            animal.append(line)
        elif when[line] == when[last] and is_alike:
            log.set_aside(line, f"it repeats line {last}")
        elif len(animal) > 1:
            animals.append([line])
        else:  # two animals are at liberty with it, and a recapture could be either
            for each in lines[lines.index(last) :]:
                log.set_aside(each, f"its tag was released twice, on {on_lines([last, line])}")
            return animals[:-1]
    return animals
