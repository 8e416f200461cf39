"""What single words in a name suggest, where the whole name is not one that we know.

A hint never gives a column its role. It chooses among columns whose cells would suit the role.
"""

import re

from bayesgrowth.tags.names import RECAPTURE, RELEASE, SIZE, TIME_UNITS, unit_spelt, words_in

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
    return any(re.fullmatch(_WORDS[kind], word) for word in words_in(name))


def states_a_time_unit(name: str) -> bool:
    return any(len(word) > 1 and unit_spelt(word, TIME_UNITS) for word in words_in(name))


def may_be_a_size(name: str) -> bool:
    is_other = states_a_time_unit(name) or any(hints_at(name, x) for x in ("tag", "date", "time"))
    return not hints_at(name, "other quantity") and (hints_at(name, "size") or not is_other)


def are_alike(first: str, second: str) -> bool:
    """Whether they measure one thing, as "dw_first" and "dw_last" do, or "LC in" and "LC out"."""
    one, other = _less_stages(first), _less_stages(second)
    return one[:1] == other[:1]


def are_two_measures(first: str, second: str) -> bool:
    """Such as a length and a width, or CL and TL."""
    words = [{x for x in _less_stages(name) if re.fullmatch(SIZE, x)} for name in (first, second)]
    exact = [own - {"size", "length", "len", "l", "cm", "mm"} for own in words]
    both = " ".join(words[0] | words[1])
    return (all(exact) and exact[0] != exact[1]) or ("width" in both and "len" in both)


def _less_stages(name: str) -> list[str]:
    stages = rf"{_WORDS['earlier']}|{_WORDS['later']}|at|t|\d+"
    return [word for word in words_in(name) if not re.fullmatch(stages, word)]
