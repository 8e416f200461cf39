"""Find the roles in rows that hold a release and its recapture, from what the cells hold."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from bayesgrowth.tags import split_dates
from bayesgrowth.tags.candidates import Candidates
from bayesgrowth.tags.contents import Contents, Growth, less_weights, rises_with
from bayesgrowth.tags.hints import are_alike, are_two_measures, hints_at, states_a_time_unit
from bayesgrowth.tags.names import DATES, SIZES, TIMES, bare_name, is_unusual_size


class Pair(NamedTuple):
    """Two columns, of which the second may follow the first."""

    first: Contents
    second: Contents
    is_clear: bool = True
    takes_time: bool = False  # the longer at liberty, the more growth
    strength: float = 0

    @property
    def is_staged(self) -> bool:
        """Whether the names say which comes second."""
        return hints_at(self.second.name, "later") and not hints_at(self.first.name, "later")

    @property
    def size_hints(self) -> int:
        return sum(hints_at(x.name, "size") for x in (self.first, self.second))

    @property
    def support(self) -> tuple[int, ...]:
        """Two pairs with the same support leave real doubt."""
        is_alike = are_alike(self.first.name, self.second.name)
        return self.is_clear, self.size_hints, self.is_staged, is_alike, self.takes_time

    @property
    def difference(self) -> np.ndarray:
        return self.second.values - self.first.values


def date_pairs(found: Candidates) -> list[Pair]:
    """Each two whole dates of which one follows the other, the likeliest first."""
    named = found.contents_of("date", *DATES)
    dates = [x for x in (*named, *found.unclaimed()) if x.holds_dates]
    pairs = [x for x in _allowed(dates, found, DATES, named) if x.first.precedes(x.second)]
    return sorted(pairs, key=lambda pair: pair.support, reverse=True)


def size_pairs(found: Candidates) -> list[Pair]:
    """Each two sizes of which one follows the other, the likeliest first."""
    named = found.contents_of("size", *SIZES)
    sizes = list(dict.fromkeys(named + less_weights(named + found.unclaimed())))
    times = [x.difference for x in date_pairs(found)]
    times += [x.numbers for x in found.contents_of("time_at_liberty")]
    pairs = []
    for pair in _allowed(sizes, found, SIZES, [x for x in named if not is_unusual_size(x.name)]):
        names = pair.first.name, pair.second.name
        growth = Growth.of(pair.first.numbers, pair.second.numbers)
        is_telling = len(found.grid.lines) > 2 or pair.size_hints
        if not (growth.is_possible and is_telling) or are_two_measures(*names):
            continue
        takes_time = bool(times) and rises_with(pair.difference, times[0])
        is_named = pair.size_hints == 2 and (pair.is_staged or takes_time)
        is_hinted = pair.size_hints or pair.is_staged or are_alike(*names)
        may_be_chance = len(sizes) > 3 and growth.strength < 3 and not is_hinted  # of so many pairs
        is_clear = is_named or (growth.is_clear and not may_be_chance)
        pairs.append(Pair(pair.first, pair.second, is_clear, takes_time, growth.strength))
    return sorted(pairs, key=lambda pair: (pair.support, pair.strength), reverse=True)


def _allowed(
    columns: list[Contents], found: Candidates, roles: tuple[str, str], named: list[Contents]
) -> list[Pair]:
    """The user's choice binds, and so does a name for the recapture. Any other only takes part."""
    release, recapture = (found.contents_of(role) for role in roles)
    return [
        Pair(first, second)
        for first, second in permutations(columns, 2)
        if (first in release or roles[0] not in found.chosen)
        and (second in recapture or not (recapture or roles[1] in found.chosen))
        and (first in named or second in named or not named)
    ]


def propose_pairs(found: Candidates, roles: tuple[str, str], pairs: list[Pair]) -> None:
    if pairs:
        rivals = [x for x in pairs if x.support == pairs[0].support]
        found.propose(roles[0], [x.first for x in rivals], is_sure=pairs[0].is_clear)
        found.propose(roles[1], [x.second for x in rivals], is_sure=pairs[0].is_clear)


def has_times(found: Candidates) -> bool:
    has_dates = (found["release_date"] or found["date"]) and found["recapture_date"]
    return bool(has_dates or found["time_at_liberty"] or all(found[role] for role in TIMES))


def find_times(found: Candidates) -> None:
    """Two dates; or else a time at liberty; or else two years."""
    if has_times(found):
        return
    found.add_split_dates()
    if not has_times(found) or found.lacks_days(*DATES):
        propose_pairs(found, DATES, date_pairs(found))
    if has_times(found) or found.needs_no_times:
        return
    sure, possible = _times_at_liberty(found)
    if sure or not found.add_years():
        found.propose("time_at_liberty", sure or possible, is_sure=bool(sure))


def _times_at_liberty(found: Candidates) -> tuple[list[Contents], list[Contents]]:
    """Those with two signs of being one, and with one. Growth rises with distance moved as well."""
    growth = [x.numbers for x in found.contents_of("increment")]
    for first in found.contents_of("release_size", "size"):
        growth += [x.numbers - first.numbers for x in found.contents_of("recapture_size")]
    signs = {}
    for column in found.unclaimed() if growth else ():
        name, values = column.name, column.numbers
        is_other = any(hints_at(name, kind) for kind in ("size", "other quantity", "date"))
        is_calendar = column.holds_years or split_dates.is_part(name)
        is_growth = np.isclose(values, growth[0]).mean() > 0.5
        if column.is_positive and not (is_other or is_calendar or is_growth):
            says_time = hints_at(name, "time") or not bare_name(name) or column.holds_spans
            has_unit = states_a_time_unit(name) or column.holds_spans
            signs[column] = says_time + has_unit + rises_with(growth[0], values)
    return [x for x in signs if signs[x] > 1], [x for x in signs if signs[x] == 1]
