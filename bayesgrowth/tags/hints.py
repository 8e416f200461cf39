"""What single words in a name suggest, where the whole name is not one that we know.

A hint never gives a column its role. It chooses among columns whose cells would suit the role.
"""

import re

from bayesgrowth.tags.names import RECAPTURE, RELEASE, SIZE, TIME_UNITS, unit_spelt, words_in

_WORDS = {
    "size": f"{SIZE}|[cm]m|.*(length|width|size|lengde|la?enge)|tall[ae]|taille|longueur|largo",
    "other quantity": (
        r"(.*weight|wg?t|mass|peso|poids|gewicht|k?g|gr(am)?s?|depth|prof.*|lat(itude?)?|lon|longitude"
        r"|temp|age|edad|dist.*|mesh|hook|gear|vessel|log|ln|easting|northing)"
    ),
    "tag": r".*tag.*|pit|mar(k|ca|que|ke).*|band|ring|etiquet.*|id|ind(iv.*)?|animal|specimen",
    "date": r".*date.*|fecha|data|datum|dato",
    "time": r"time|tiempo|temps|tempo|zeit|tage|liber.*|large|elap.*|dura[tc].*|interval.*",
    "release": f"{RELEASE}|ini.*|before|prev.*|old|0",
    "recapture": f"{RECAPTURE}|rec[aou].*|last|fin|after|new",
}


def hints_at(name: str, kind: str) -> bool:
    return any(re.fullmatch(_WORDS[kind], word) for word in words_in(name))


def states_a_time_unit(name: str) -> bool:
    return any(len(word) > 1 and unit_spelt(word, TIME_UNITS) for word in words_in(name))


def may_be_a_size(name: str) -> bool:
    is_other = states_a_time_unit(name) or any(hints_at(name, x) for x in ("tag", "date", "time"))
    return not hints_at(name, "other quantity") and (hints_at(name, "size") or not is_other)


def stem(name: str) -> tuple[str, ...]:
    """What is measured, less when: "dw_first" and "dw_last" have one stem."""
    stages = f"{_WORDS['release']}|{_WORDS['recapture']}|at|t|\\d+"
    return tuple(word for word in words_in(name) if not re.fullmatch(stages, word))


def are_two_measures(first: str, second: str) -> bool:
    """Such as a length and a width."""
    vague = "size|len(gth)?|l|[cm]m"
    own = [{x for x in stem(name) if hints_at(x, "size")} for name in (first, second)]
    exact = [{x for x in words if not re.fullmatch(vague, x)} for words in own]
    has_width = [any("width" in word for word in words) for words in own]
    has_length = [any("len" in word for word in words) for words in own]
    return (all(exact) and exact[0] != exact[1]) or (any(has_width) and any(has_length))
