"""What a column's name says: the roles it may have, and its unit."""

import re
import unicodedata
from functools import lru_cache

from bayesgrowth.tags.limits import MAX_CELL_CHARACTERS

MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
SIZE_UNITS = {
    "mm": "mm|millimet(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "m": "m|met(er|re)s?",
    "in": "in|inch(es)?",
}
TIME_UNITS = {
    "day": "d|days?|dal|jours?|dias?",
    "week": "w|wks?|weeks?",
    "month": "mos?|mths?|months?",
    "year": "y|yrs?|years?|yal",
}

RELEASE = "(released?|rel|tag(ged|ging)?|mark(ed|ing)?|init(ial)?|start|first|pre(mou?lt)?|0?1)"
RECAPTURE = "(recaptured?|recapt?|rec|recov(ery|ered)?|return|final|end|second|post(mou?lt)?|0?2)"
_PART = "(carapace|fork|total|standard|shell|body|fish|mantle)?"
_SIZE = f"{_PART}(size|length|len|lgth|lngth|width|height|diameter|l|[cfts]l|c[wh]|sh)"
_LIBERTY = "(at)?(liberty|lib|large)|free|out|elapsed(time)?"
_NUMBER = "(id|no|nr|num|number|code)"


def _at(stage: str, thing: str) -> str:
    return f"{_PART}{stage}{thing}|{thing}(at|of|on)?{stage}"


# Matched against the name in lower case, less its unit, spaces and punctuation.
_PATTERNS = {
    "release_size": _at(RELEASE, _SIZE) + f"|lt|lm|{_SIZE}0",
    "recapture_size": _at(RECAPTURE, _SIZE) + "|lr|ltdt",
    "increment": f"dl|deltal|({_SIZE}|growth)?(increment|incr?)",
    "time_at_liberty": f"(time|t)?({_LIBERTY})|time|dt|delta(t|time)|tal|duration|interval",
    "release_date": _at(RELEASE, "date(time)?"),
    "recapture_date": _at(RECAPTURE, "date(time)?"),
    "release_time": _at(RELEASE, "(time|t)"),
    "recapture_time": _at(RECAPTURE, "(time|t)"),
    "size": f"(capture)?{_SIZE}|{_SIZE}(at)?capture|lt",
    "date": "(capture|catch|sample|survey)?date(time)?|date(of)?(captured?|caught)",
    "tag": f"(pit)?tag{_NUMBER}?|pit{_NUMBER}?",
    "id": f"id|(animal|fish|individual){_NUMBER}|animal|individual",  # the tag, if none is named
    "sex": "sexe?|sexo|gender|" + _at(RELEASE, "sex"),
    "recapture_sex": _at(RECAPTURE, "sex"),
}
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
ROLES = tuple(role for role in _PATTERNS if role != "id")

_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_UNIT_WORD = re.compile("|".join([*SIZE_UNITS.values(), *TIME_UNITS.values(), "decimal"]))
_ONLY_A_UNIT = re.compile("(n|no|num|number)?(of)?(days|weeks|months|years|yrs)|dal|yal")


def unit_spelt(word: str, units: dict[str, str]) -> str | None:
    return next((unit for unit, pattern in units.items() if re.fullmatch(pattern, word)), None)


def unit_in(name: str, units: dict[str, str]) -> str | None:
    """The unit that a name states, as in "Length (mm)" or "days_free"."""
    # From the end, so that "length in mm" is not in inches.
    return next(filter(None, (unit_spelt(word, units) for word in _words(name)[::-1])), None)


@lru_cache(maxsize=4096)
def roles_of(name: str) -> frozenset[str]:
    if len(name) > MAX_CELL_CHARACTERS:
        return frozenset()
    if _ONLY_A_UNIT.fullmatch("".join(_words(name))):
        return frozenset({"time_at_liberty"})
    # A remark in brackets is passed over, but that of a time may be a unit we do not know.
    return _matches(name) or _matches(_BRACKETS.sub("", name)) - {"time_at_liberty"}


def _matches(name: str) -> frozenset[str]:
    words = _words(name)
    # A leading letter is no unit: "d_L" is not "L" in days.
    kept = (w for i, w in enumerate(words) if not _UNIT_WORD.fullmatch(w) or (i, len(w)) == (0, 1))
    bare = "".join(kept)
    return frozenset(role for role, pattern in _COMPILED.items() if pattern.fullmatch(bare))


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name.replace("Δ", "delta"))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub("[\u0300-\u036f]", "", letters)).lower()
    spaced = re.sub(r"(days|weeks|months|years|(?<!m)[cm]m\b)", r" \1 ", spaced)
    return re.findall(r"[^\W\d_]+|\d+", spaced)
