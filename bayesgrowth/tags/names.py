"""What a column's name says: the roles it may have, and its unit."""

import re
import unicodedata
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from bayesgrowth.tags.cells import MAX_CELL_CHARACTERS, distinct

SIZE_UNITS = {
    "mm": "mm|millimet(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "m": "m|met(er|re)s?",
    "in": 'ins?|inch(es)?|"',
}
TIME_UNITS = {
    "day": "d|days?|dal|jours?|dias?|tage",
    "week": "w|wks?|weeks?|semaines|semanas|wochen",
    "month": "mos?|mths?|months?|mois|meses|monate",
    "year": "y|yrs?|years?|yal|ans|annees|anos|jahre",
}

RELEASE = "(released?|rel|tag(ged|ging)?|mark(ed|ing)?|init(ial)?|start|first|pre(mou?lt)?|0?1)"
RECAPTURE = (
    "(recaptured?|recapt?|rec|recov(ery|ered)?|return|final|end|second|next|post(mou?lt)?|0?2)"
)
_PART = "(carapace|fork|total|standard|shell|body|fish|mantle)?"
_USUAL_SIZE = f"{_PART}(size|length|len|lgth|lngth|width|height|diameter|l|[cfts]l|c[wh]|sh)"
# Those of reptiles, amphibians, rays, crabs and shellfish. Some are also short for other things, as
# TW is for total weight, so they give way to a usual name.
_OTHER_SIZE = (
    "(max|min)?(s[vu]l|[somc]c[lw]|mscl|pcl|p[lw]|d?ml|[tds]w|[lu]jfl|[at]d|ht"
    "|(straight(line)?|curved|midline|dorsal|orbital)?"
    "(snout(to)?(vent|urostyle)|carapace|plastron|shell|valve|mantle|dis[ck]|tail|test|precaudal)"
    "(length|len|width|height|ht|diameter|diam)?)(max|min|n[nt]|notch(to)?(notch|tip))?"
)
SIZE = f"({_USUAL_SIZE}|{_OTHER_SIZE})"
_LIBERTY = "(at)?(liberty|lib|large)|free|out|elapsed(time)?"
_NUMBER = "(id|no|nr|num|number|code)"
_TAG = f"(pit)?tag{_NUMBER}?|pit{_NUMBER}?"
_DATE = "(capture|catch|sample|survey)?date(time)?|date(of)?(captured?|caught)"
_UNITS = "(units?(code|type)?|uom)"
_SIZE_UNIT = f"({SIZE}|meas(ure(ment)?)?)?{_UNITS}|{_UNITS}(of)?({SIZE}|measure(ment)?)"
_ANIMALS = "(animals|fish|individuals|crabs|lobsters|recaptures|recaps)"


def _at(stage: str, thing: str) -> str:
    return f"{_PART}{stage}({thing})|({thing})(at|of|on)?{stage}"


def _sizes(size: str) -> dict[str, str]:
    return {
        "release_size": _at(RELEASE, size) + f"|lt|lm|{size}0",
        "recapture_size": _at(RECAPTURE, size) + "|lr|ltdt",
        "increment": f"dl|deltal|({size}|growth)?(increment|incr?)",
        "size": f"(capture)?{size}|{size}(at)?capture|lt",
    }


# Matched against the name in lower case, less its unit, spaces and punctuation.
_PATTERNS = _sizes(SIZE) | {
    "time_at_liberty": f"(time|t)?({_LIBERTY})|time|dt|delta(t|time)|tal|duration|interval",
    "release_date": _at(RELEASE, "date(time)?"),
    "recapture_date": _at(RECAPTURE, "date(time)?"),
    "release_time": _at(RELEASE, "(time|t)"),
    "recapture_time": _at(RECAPTURE, "(time|t)"),
    "date": _DATE,
    "tag": f"(new)?({_TAG})",
    "previous_tag": f"(prev(ious)?|old|former|prior)({_TAG})|({_TAG})(prev(ious)?|old)",
    "recapture_tag": f"(recaptured?|recapt?|rec)({_TAG})",
    "id": f"id|(animal|fish|individual|turtle|crab){_NUMBER}|animal|individual",  # a tag, at need
    "sex": "sexe?|sexo|gender|" + _at(RELEASE, "sex"),
    "recapture_sex": _at(RECAPTURE, "sex"),
    "size_unit": _SIZE_UNIT,
    "release_size_unit": _at(RELEASE, _SIZE_UNIT) + f"|({_sizes(SIZE)['release_size']}){_UNITS}",
    "recapture_size_unit": _at(RECAPTURE, _SIZE_UNIT)
    + f"|({_sizes(SIZE)['recapture_size']}){_UNITS}",
    "time_unit": f"(time|dt|{_LIBERTY})?{_UNITS}|{_UNITS}(of)?time",
    "count": f"counts?|freq(uency)?|(n|no|num|number)(of)?{_ANIMALS}",
    "species": "(species|spp?|taxon|espece|especie)(name|code|id)?|(scientific|common|sci)name",
}
_CLASS = f"({SIZE})?class"
_PATTERNS["release_size"] += f"|premou?lt|{_at(RELEASE, _CLASS)}"
_PATTERNS["recapture_size"] += f"|postmou?lt|{_at(RECAPTURE, _CLASS)}"
_PATTERNS["increment"] += "|mou?lt(increment|incr?)"
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_USUAL = re.compile(
    "|".join([*_sizes(_USUAL_SIZE).values(), "(pre|post)?mou?lt(increment|incr?)?"])
)
ROLES = tuple(role for role in _PATTERNS if role != "id")
DATES = ("release_date", "recapture_date")
TIMES = ("release_time", "recapture_time")
SIZES = ("release_size", "recapture_size")
MOMENTS = (*DATES, *TIMES, "date")
SIZE_ROLES = frozenset(_sizes(""))
UNIT_ROLES = frozenset(role for role in ROLES if role.endswith("_unit"))
# Those that only qualify a table of tags, and so cannot show where one is.
SIDE_ROLES = UNIT_ROLES | {"count", "species", "recapture_tag", "previous_tag"}

_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_UNIT_WORD = re.compile("|".join([*SIZE_UNITS.values(), *TIME_UNITS.values(), "decimal"]))
_ONLY_A_UNIT = re.compile("(n|no|num|number)?(of)?(days|weeks|months|years|yrs)|dal|yal")
_STAGE = f"{RELEASE}|{RECAPTURE}|capture|cap|r"
_IN_SERIES = {
    role: re.compile(f"(?P<before>{_STAGE})?(?P<stem>{thing})((at|of|on)?(?P<after>{_STAGE}))?")
    for role, thing in (("size", SIZE), ("date", f"{_DATE}|time|t"))
}
_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4", "fifth": "5"}
_ORDINAL_END = re.compile("st|nd|rd|th")


def unit_spelt(word: str, units: dict[str, str]) -> str | None:
    """Which of `units`, such as `SIZE_UNITS`, a word spells, if any."""
    return next((unit for unit, pattern in units.items() if re.fullmatch(pattern, word)), None)


def unit_in(name: str, units: dict[str, str]) -> str | None:
    """The unit that a name states, as in "Length (mm)" or "days_free"."""
    # From the end, so that "length in mm" is not in inches.
    spelt = (unit_spelt(word, units) for word in reversed(words_in(name)))
    return next(filter(None, spelt), None)


@lru_cache(maxsize=4096)
def roles_of(name: str) -> frozenset[str]:
    """The roles that a column of this name could play."""
    if len(name) > MAX_CELL_CHARACTERS or "%" in name:
        return frozenset()
    if _ONLY_A_UNIT.fullmatch("".join(words_in(name))):
        return frozenset({"time_at_liberty"})
    # A remark in brackets is passed over, but that of a time may be a unit we do not know.
    return _matches(name) or _matches(_BRACKETS.sub("", name)) - {"time_at_liberty"}


def as_meant(names: list[str]) -> dict[str, str]:
    """Each name less the suffix in "Length.1", which R and pandas give a second "Length"."""
    bases = [re.sub(r"\.(\.\.)?\d+$", "", name) for name in names]
    counts = Counter(bases)
    meant = [
        base if counts[base] == 2 and (base in names or "..." in name) else name
        for name, base in zip(names, bases, strict=True)
    ]
    return dict(zip(names, distinct(meant), strict=True))


def is_unusual_size(name: str) -> bool:
    """Whether a name is of a size such as SVL, which gives way to a usual one such as Length."""
    bare = (bare_name(name), bare_name(_BRACKETS.sub("", name)))
    return bool(roles_of(name) & SIZE_ROLES) and not any(map(_USUAL.fullmatch, bare))


def tells_of_moult(name: str) -> bool:
    """Whether a name says that its rows are moults."""
    return re.search("mou?lt", bare_name(name)) is not None


def tells_of_class(name: str) -> bool:
    """Whether a name says that its sizes are the numbers of classes."""
    return "class" in bare_name(name)


class SeriesName(NamedTuple):
    """A column's place among those of the same thing: "RecapLength2" is size, "length", (1, 2)."""

    role: str  # "size" or "date"
    stem: str
    order: tuple[int, int]  # release or recapture, and any number


def series_of(name: str) -> SeriesName | None:
    """The place of a size or date among others of its kind, if its name is of either."""
    if len(name) > MAX_CELL_CHARACTERS:
        return None
    words = [_ORDINALS.get(word, word) for word in _kept_words(_BRACKETS.sub("", name))]
    numbers = [int(word) for word in words if word.isdecimal()]
    bare = "".join(
        word for word in words if not word.isdecimal() and not _ORDINAL_END.fullmatch(word)
    )
    for role, pattern in _IN_SERIES.items():
        found = pattern.fullmatch(bare)
        if found and (numbers or bare not in ("t", "time")):
            stage = found["before"] or found["after"] or ""
            is_later = re.fullmatch(f"{RECAPTURE}|r", stage) is not None
            return SeriesName(role, found["stem"], (is_later, numbers[0] if numbers else 0))
    return None


def _matches(name: str) -> frozenset[str]:
    bare = bare_name(name)
    return frozenset(role for role, pattern in _COMPILED.items() if pattern.fullmatch(bare))


def bare_name(name: str) -> str:
    """A name in lower case, less its unit, spaces and punctuation."""
    return "".join(_kept_words(name))


def _kept_words(name: str) -> list[str]:
    # A leading letter is no unit: "d_L" is not "L" in days.
    words = enumerate(words_in(name))
    return [w for i, w in words if not _UNIT_WORD.fullmatch(w) or (i, len(w)) == (0, 1)]


def words_in(name: str) -> list[str]:
    """The words and numbers of a name, in lower case and with no accents."""
    letters = unicodedata.normalize("NFKD", name.replace("Δ", "delta"))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub("[\u0300-\u036f]", "", letters)).lower()
    spaced = re.sub(r"(days|weeks|months|years|(?<!m)[cm]m\b)", r" \1 ", spaced)
    return re.findall(r"[^\W\d_]+|\d+", spaced)


# What single words suggest, where the whole name is not one that we know. A hint never gives a
# column its role. It chooses among columns whose cells would suit the role.

_WORDS = {
    "size": f"{SIZE}|[cm]m|.*(leng(th|te|de)|width|size|lae?nge)|tall[ae]|taille|longueur|largo",
    "other quantity": (
        r"(.*weight|wg?t|mass|peso|poids|gewicht|k?g|gr(am)?s?|depth|prof.*|lat(itude?)?|lon|longitude"
        r"|temp|age|edad|dist.*|mesh|hook|gear|vessel|(log|ln)(size|area|len.*)?|easting|northing)"
    ),
    "tag": r"(?!tagg|tage).*tag.*|pit|mark|marca|marque|m[ae]rke|band|ring|etiquet.*"
    "|id|ind(iv.*)?|animal|specimen",
    "date": r".*date.*|fecha|data|datum|dato",
    "time": r"time|tiempo|temps|tempo|zeit|liber.*|large|elap.*|dur(a[tc].*|ee)|interval.*",
    "earlier": f"{RELEASE}|ini.*|before|prev.*|old|0",
    "later": f"{RECAPTURE}|rec[aou].*|last|fin|after|new",
}


def hints_at(name: str, kind: str) -> bool:
    """Whether a word of the name suggests a `kind`, such as "size", "tag" or "later"."""
    return any(re.fullmatch(_WORDS[kind], word) for word in words_in(name))


def states_a_time_unit(name: str) -> bool:
    """Whether a name has a unit of time of more than one letter."""
    return any(len(word) > 1 and unit_spelt(word, TIME_UNITS) for word in words_in(name))


def may_be_a_size(name: str) -> bool:
    """Whether nothing in a name rules out a size."""
    is_other = states_a_time_unit(name) or any(hints_at(name, x) for x in ("tag", "date", "time"))
    return not hints_at(name, "other quantity") and (hints_at(name, "size") or not is_other)


def are_alike(first: str, second: str) -> bool:
    """Whether two names are of one measure, as "dw_first" and "dw_last" are."""
    one, other = _less_stages(first), _less_stages(second)
    return one[:1] == other[:1]


def are_two_measures(first: str, second: str) -> bool:
    """Whether two names are of different measures, such as length and width, or CL and TL."""
    words = [{x for x in _less_stages(name) if re.fullmatch(SIZE, x)} for name in (first, second)]
    exact = [own - {"size", "length", "len", "l", "cm", "mm"} for own in words]
    both = " ".join(words[0] | words[1])
    return (all(exact) and exact[0] != exact[1]) or ("width" in both and "len" in both)


def _less_stages(name: str) -> list[str]:
    stages = rf"{_WORDS['earlier']}|{_WORDS['later']}|at|t|\d+"
    return [word for word in words_in(name) if not re.fullmatch(stages, word)]
