"""Which animal each record is of: its tag, its sex, and its first and later recaptures."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from statistics import mode
from typing import NamedTuple

from bayesgrowth.errors import InputError
from bayesgrowth.tags.cells import (
    KEY_JOINT,
    Column,
    FileLine,
    all_quoted,
    as_text,
    is_missing,
    on_lines,
    plain,
    quoted,
)
from bayesgrowth.tags.notices import Log

SEXES = dict.fromkeys(["f", "fem", "female", "females", "femelle", "hembra", "♀"], "F") | (
    dict.fromkeys(["m", "male", "males", "mâle", "macho", "♂"], "M")
)


class Recapture(NamedTuple):
    """One recapture and its release, with the lines that they are on."""

    line: FileLine
    release_line: FileLine
    release_size: float
    recapture_size: float
    time_at_liberty: float
    tag: str
    sex: str


def read_sexes(column: Column | None, lines: list[FileLine]) -> dict[FileLine, str]:
    """Each line's sex: "F", "M", "" if missing, or the file's own code in capitals."""
    sexes = dict.fromkeys(lines, "")
    if column is None:
        return sexes
    for line, cell in column.cells.items():
        if not is_missing(cell):
            sexes[line] = SEXES.get(plain(cell), as_text(cell).upper())
    return sexes


def sex_of(before: str, after: str) -> str:
    """The sex of an animal seen twice: that at release, unless only the later one is known."""
    return after if after in ("F", "M") and before not in ("F", "M") else before or after


def note_changes_of_sex(sexes: Iterable[tuple[FileLine, str, str]], log: Log) -> None:
    """Tell of animals whose sex changed, as that of some shrimps and fish does.

    `sexes` has each recapture's line, with the sex at release and then.
    """
    lines = [line for line, *both in sexes if {*both} in ({"F", "M"}, {"1", "2"})]
    if lines:
        log.note(
            f"The sex changes on {on_lines(sorted(lines))}. Each animal keeps its sex at release. "
            "If this species cannot change, check those tags."
        )


def by_animal(recaptures: Iterable[Recapture]) -> list[list[Recapture]]:
    """The recaptures of each animal. One that has no tag is an animal of its own."""
    animals: dict[str | FileLine, list[Recapture]] = {}
    for each in recaptures:
        animals.setdefault(each.tag or each.line, []).append(each)
    return list(animals.values())


def first_and_later(
    recaptures: list[Recapture], log: Log
) -> tuple[list[Recapture], list[Recapture]]:
    """Each animal's first recapture, and all others. A recapture entered twice counts once."""
    firsts, later = [], []
    if recaptures and math.isnan(recaptures[0].time_at_liberty):
        return recaptures, []  # single moults, of which none comes first
    for animal in by_animal(recaptures):
        last, *rest = sorted(animal, key=lambda each: each.time_at_liberty)
        firsts.append(last)
        for each in rest:
            if each.time_at_liberty == last.time_at_liberty:
                log.set_aside(each.line, f"it has the same tag and time as line {last.line}")
            else:
                later.append(each)
                last = each
    return firsts, later


# Which cells of a tag column name an animal: not placeholders, nor rounded numbers.

_NO_TAG = re.compile(
    r"(no|not|un|non)[ _-]?(tag(ged)?|mark(ed)?|pit|id|read(able)?)"
    r"|(tag )?(lost|shed|removed|missing)|no|nil|new|illegible|-9+|-1"
)
_AS_A_FLOAT = re.compile(r"(?<=\d)\.0$")  # as pandas saves a column of tags that has gaps
_HEX = re.compile(r"[0-9a-f]+")
_CODE = re.compile(r"0+|9{3,}")
_SCIENTIFIC = re.compile(r"\d[.,]?(\d*)e\+(\d+)")
_LONG = 12  # digits, from which Excel shows a number as 9.85121E+14, and saves it so
_PADDED = re.compile(r"\d{6,}0{6,}|\d{15}0+")  # that, saved again; or past the 15 that it keeps


def read_tag_names(
    column: Column | None, lines: list[FileLine], log: Log, *, needed: bool
) -> dict[FileLine, str]:
    """Each line's tag, or "" for none. `needed` says that captures cannot be paired without it."""
    if column is None:
        return dict.fromkeys(lines, "")
    keys = {
        line: [_AS_A_FLOAT.sub("", part) for part in as_text(cell).split(KEY_JOINT)]
        for line, cell in column.cells.items()
    }
    # Any part of a key may be the tag, but it is the one that has the most values.
    width = min(map(len, keys.values()), default=1)
    part = max(range(width), key=lambda n: (len({key[n] for key in keys.values()}), n))
    tags = {line: plain(key[part]) for line, key in keys.items() if not is_missing(key[part])}
    counts = Counter(tags.values())

    if rounded := _rounded(counts):
        faulty = [line for line in tags if tags[line] in rounded]
        _tell_of_rounding(column, faulty, len(tags), log, needed)
    if placeholders := _placeholders(counts):
        spelt = {tags[line]: keys[line][part] for line in tags if tags[line] in placeholders}
        words = all_quoted(spelt.values(), 5)
        log.note(f"In {quoted(column.name)}, {words} was read as no tag.")

    named, spellings = dict.fromkeys(lines, ""), dict[str, str]()
    unpadded = _loses_zeros(tags)
    for line, tag in tags.items():
        if tag not in rounded and tag not in placeholders:
            same = plain(KEY_JOINT.join(x.lstrip("0") if unpadded else x for x in keys[line]))
            named[line] = spellings.setdefault(same, "+".join(keys[line]))
    return named


def read_animals(
    roles: Mapping[str, Column], lines: list[FileLine], log: Log, *, needed: bool
) -> dict[FileLine, str]:
    """Each line's animal, named by its first tag however often it was tagged again."""
    if "previous_tag" not in roles:
        return read_tag_names(roles.get("tag"), lines, log, needed=needed)
    before = {line: line._replace(capture=-1 - line.capture) for line in lines}
    cells = {line: roles["tag"].cells[line] if "tag" in roles else "" for line in lines}
    cells |= {before[line]: roles["previous_tag"].cells[line] for line in lines}
    both = Column(roles.get("tag", roles["previous_tag"]).name, cells)
    tags = read_tag_names(both, list(cells), log, needed=needed)
    replaced: dict[str, str] = {}

    def first(tag: str) -> str:
        while tag in replaced:
            tag = replaced[tag]
        return tag

    for line in lines:
        new, old = first(tags[line]), first(tags[before[line]])
        if new and old and new != old:
            replaced[new] = old
    return {line: first(tags[line] or tags[before[line]]) for line in lines}


def _placeholders(counts: Counter[str]) -> set[str]:
    """Words and codes for "no tag". Only one that repeats could join two animals."""
    found = {tag for tag in counts if _NO_TAG.fullmatch(tag)}
    real = [tag for tag in counts if tag not in found and not _CODE.fullmatch(tag)]
    numbered = [tag for tag in real if any(map(str.isdigit, tag))]
    numbers = [int(tag[:18]) for tag in real if tag.isdecimal()]
    most = max((counts[tag] for tag in real), default=1)
    length = mode(map(len, numbered or [""]))
    repeated = [tag for tag in counts if counts[tag] > 1]
    for tag in repeated:
        if _CODE.fullmatch(tag):  # a tag like any other, if it is one of a run of numbers
            value = int(tag[:18])
            in_a_run = any(x > 0.9 * value if value else x == 1 for x in numbers)
            is_odd = counts[tag] > most or not in_a_run
        else:  # a word among numbers; but a code of letters and digits may lack digits by chance
            by_chance = len(tag) == length > 2 and all(map(_HEX.fullmatch, (tag, *numbered[:9])))
            is_odd = (
                len(numbered) > len(real) / 2 and not any(map(str.isdigit, tag)) and not by_chance
            )
        if is_odd:
            found.add(tag)
    return found


def _rounded(counts: Counter[str]) -> set[str]:
    forms = {tag: _SCIENTIFIC.fullmatch(tag) for tag in counts}
    found = {
        tag
        for tag, form in forms.items()
        if form and int(form[2][:4]) + 1 >= _LONG and len(form[1]) < int(form[2][:4])
    }
    # One real tag may end in zeros, but not most of those that are as long.
    padded = {tag for tag in counts if _PADDED.fullmatch(tag)}
    lengths = set(map(len, padded))
    alike = sum(tag.isdecimal() and len(tag) in lengths for tag in counts)
    return found | (padded if len(padded) > 0.75 * alike else set())


def _tell_of_rounding(
    column: Column, lines: list[FileLine], total: int, log: Log, needed: bool
) -> None:
    cause = (
        f"A spreadsheet has rounded {len(lines):,} of the {total:,} tag numbers in "
        f"{quoted(column.name)}, such as {quoted(column.cells[lines[0]])} on {on_lines(lines[:1])}"
    )
    cure = "Export the file again from its source, and in Excel import that column as text."
    if needed and len(lines) > total / 2:
        raise InputError(f"{cause}, so the animals cannot be told apart. {cure}")
    outcome = "Each of those rows was taken as another animal"
    if needed:
        outcome = "Those rows were set aside"
        for line in lines:
            if line.capture >= 0:  # or else it stands for a previous tag
                log.set_aside(line, "a spreadsheet has rounded its tag number")
    log.warn(f"{cause}. {outcome}. {cure}")


def _loses_zeros(tags: dict[FileLine, str]) -> bool:
    """Whether 007 in one table is 7 in another, as it is once a spreadsheet has opened that one."""
    own = {(line.table, tag) for line, tag in tags.items()}
    is_joined = len({table for table, _ in own}) > 1
    return is_joined and len({(table, tag.lstrip("0")) for table, tag in own}) == len(own)
