"""Recaptures and the animals they belong to: tags, sexes, first and later recaptures."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from bayesgrowth.tags.cells import Column, Log, as_text, is_missing, plain

_NO_TAG = re.compile(r"no ?tag|untagged|not tagged|lost|unreadable|-9+")
_SEXES = dict.fromkeys(["f", "fem", "female", "females", "femelle", "hembra", "♀"], "F") | (
    dict.fromkeys(["m", "male", "males", "mâle", "macho", "♂"], "M")
)


class Recapture(NamedTuple):
    line: int
    release_line: int
    release_size: float
    recapture_size: float
    time_at_liberty: float
    tag: str
    sex: str


def read_tag_names(column: Column | None, lines: list[int]) -> dict[int, str]:
    """Each line's tag, or "" for none. Tags that differ only in case take the first spelling."""
    tags = dict.fromkeys(lines, "")
    spellings: dict[str, str] = {}
    for line, cell in column.cells.items() if column else ():
        if not is_missing(cell) and not _NO_TAG.fullmatch(plain(cell)):
            tags[line] = spellings.setdefault(plain(cell), as_text(cell))
    # 0 is a tag where animals are numbered from it, and a code for none where it abounds.
    counts = Counter(filter(None, tags.values()))
    if counts.pop("0", 0) > max(counts.values(), default=1):
        return {line: "" if tag == "0" else tag for line, tag in tags.items()}
    return tags


def read_sexes(column: Column | None, lines: list[int]) -> dict[int, str]:
    """Each line's sex: "F", "M", "" if missing, or the file's own code in capitals."""
    sexes = dict.fromkeys(lines, "")
    for line, cell in column.cells.items() if column else ():
        if not is_missing(cell):
            sexes[line] = _SEXES.get(plain(cell), as_text(cell).upper())
    return sexes


def sex_of(before: str, after: str, line: int, log: Log) -> str:
    """The sex of an animal seen twice. If it changed, `line` is set aside."""
    if {before, after} in ({"F", "M"}, {"1", "2"}):
        log.set_aside(line, f"the sex changes from {before} to {after}")
    return after if after in ("F", "M") else before or after


def by_animal(recaptures: Iterable[Recapture]) -> list[list[Recapture]]:
    animals: dict[str | int, list[Recapture]] = {}
    for each in recaptures:
        animals.setdefault(each.tag or each.line, []).append(each)
    return list(animals.values())


def first_and_later(
    recaptures: list[Recapture], log: Log
) -> tuple[list[Recapture], list[Recapture]]:
    """Each animal's first recapture, and all others. A recapture entered twice counts once."""
    firsts, later = [], []
    for animal in by_animal(recaptures):
        last, *rest = sorted(animal, key=lambda each: each.time_at_liberty)
        firsts.append(last)
        for each in rest:
            if each.time_at_liberty == last.time_at_liberty:
                log.set_aside(each.line, f"it has the same tag and time as line {last.line}")
            else:
                later.append(last := each)
    return firsts, later
