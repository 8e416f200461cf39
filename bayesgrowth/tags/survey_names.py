"""When a survey was made, from the name of its column, sheet or file."""

import re
from itertools import accumulate, pairwise

from bayesgrowth.tags.dates import full_year, month_named
from bayesgrowth.tags.limits import MAX_CELL_CHARACTERS
from bayesgrowth.tags.names import SIZE, SIZE_UNITS, TIME_UNITS, unit_spelt, words_in

_YEAR = r"(19|20)\d\d"


def survey_times(names: list[str]) -> dict[str, str]:
    """For the names that state one, a date or a time, as a cell would hold it."""
    dates = {name: day for name in names if (day := date_after_a_word(name))}
    if len(dates) > 1:
        return dates
    words = {name: _less_size(name) for name in names}
    return _short_years(words) or _months(words) or _elapsed(words)


def date_after_a_word(name: str) -> str | None:
    """As in "Talla 2016" or "Censo 2016". Not for a file, which may be dated by its export."""
    return date_in(name) or date_in(" ".join(words_in(name)[1:]) if name[:1].isalpha() else "")


def date_in(name: str) -> str | None:
    """The year or date in a name such as "Length_2019" or "May 2019"."""
    words = [word for word in _less_size(name) if not unit_spelt(word, TIME_UNITS)]
    if not all(word.isdecimal() or month_named(word) for word in words):
        return None
    if len(words) == 3 or re.fullmatch(rf"{_YEAR}(\d{{4}})?", " ".join(words)):
        return "-".join(words)
    for year, month in (words, words[::-1]) if len(words) == 2 else ():
        # 2010-11 is as likely a fishing season.
        if re.fullmatch(_YEAR, year) and month != str(int(year) + 1)[2:]:
            return None if month.isdecimal() and int(month) > 12 else f"{year}-{month}-15"
    return None


def _less_size(name: str) -> list[str]:
    """The words of a name, less a size at either end. R puts an X before a digit."""
    bare = re.sub(r"(?i)survey|census|\(.*?\)|\[.*?\]", " ", name[:MAX_CELL_CHARACTERS])
    words = [word for word in words_in(bare) if not unit_spelt(word, SIZE_UNITS)]
    for count in range(len(words) - 1, 0, -1):
        for size, rest in ((words[:count], words[count:]), (words[-count:], words[:-count])):
            if re.fullmatch(f"x|{SIZE}", "".join(size)):
                return rest
    return words


def _short_years(words: dict[str, list[str]]) -> dict[str, str]:
    """Jan-19 and Jul-19, as Excel shows months. Days, taken so, would be many years apart."""
    found = {
        name: (full_year(own[1]), month_named(own[0]))
        for name, own in words.items()
        if len(own) == 2 and re.fullmatch(r"[0-9]{2}", own[1]) and month_named(own[0])
    }
    months = [12 * year + month for year, month in found.values()]
    if not all(0 < later - earlier <= 24 for earlier, later in pairwise(months)):
        return {}
    return {name: f"{year}-{month}-15" for name, (year, month) in found.items()}


def _months(words: dict[str, list[str]]) -> dict[str, str]:
    """With no years, each survey is in the next month of its name."""
    found = {name: month_named(own[0]) for name, own in words.items() if len(own) == 1}
    found = {name: month for name, month in found.items() if month}
    gaps = ((later - earlier) % 12 or 12 for earlier, later in pairwise(found.values()))
    return {
        name: f"{n} months" for name, n in zip(found, accumulate(gaps, initial=0), strict=False)
    }


def _elapsed(words: dict[str, list[str]]) -> dict[str, str]:
    """Month 0, Month 6 and so on."""
    found = {}
    for name, own in words.items():
        for unit, number in (own, own[::-1]) if len(own) == 2 else ():
            if number.isdecimal() and len(unit) > 1 and unit_spelt(unit, TIME_UNITS):
                found[name] = f"{number} {unit}"
    return found
