"""Recaptures and the animals they belong to: their sexes, and first and later recaptures."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from bayesgrowth.tags.cells import Column, Line, Log, as_text, is_missing, on_lines, plain

SEXES = dict.fromkeys(["f", "fem", "female", "females", "femelle", "hembra", "♀"], "F") | (
    dict.fromkeys(["m", "male", "males", "mâle", "macho", "♂"], "M")
)


class Recapture(NamedTuple):
    line: Line
    release_line: Line
    release_size: float
    recapture_size: float
    time_at_liberty: float
    tag: str
    sex: str


def read_sexes(column: Column | None, lines: list[Line]) -> dict[Line, str]:
    """Each line's sex: "F", "M", "" if missing, or the file's own code in capitals."""
    sexes = dict.fromkeys(lines, "")
    for line, cell in column.cells.items() if column else ():
        if not is_missing(cell):
            sexes[line] = SEXES.get(plain(cell), as_text(cell).upper())
    return sexes


def sex_of(before: str, after: str) -> str:
    """The sex of an animal seen twice: that at release, unless only the later one is known."""
    return after if after in ("F", "M") and before not in ("F", "M") else before or after


def note_changes_of_sex(sexes: Iterable[tuple[Line, str, str]], log: Log) -> None:
    """Each recapture's line, with the sex at release and then. Some shrimps and fish do change."""
    if lines := [line for line, *both in sexes if {*both} in ({"F", "M"}, {"1", "2"})]:
        log.note(
            f"The sex changes on {on_lines(sorted(lines))}. Each animal keeps its sex at release. "
            "If this species cannot change, check those tags."
        )


def by_animal(recaptures: Iterable[Recapture]) -> list[list[Recapture]]:
    animals: dict[str | Line, list[Recapture]] = {}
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
                later.append(last := each)
    return firsts, later
