"""Find the roles in rows that hold a release and its recapture, from what the cells hold."""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from bayesgrowth.tags import split_dates
from bayesgrowth.tags.candidates import DATES, TIMES, Candidates
from bayesgrowth.tags.contents import Contents, Growth, less_weights, rank_correlation
from bayesgrowth.tags.hints import are_two_measures, hints_at, states_a_time_unit, stem

SIZES = ("release_size", "recapture_size")


class Pair(NamedTuple):
    """Two columns, of which the second may follow the first."""

    first: Contents
    second: Contents
    is_clear: bool = True
    takes_time: bool = False  # the longer at liberty, the more growth

    @property
    def is_staged(self) -> bool:
        """Whether the names say which comes first."""
        return hints_at(self.second.name, "recapture") and not hints_at(
            self.first.name, "recapture"
        )

    @property
    def support(self) -> tuple[int, ...]:
        """The cells' evidence, and what the names add."""
        return self.is_clear, self.size_hints, self.is_staged, self.is_alike, self.takes_time

    @property
    def is_alike(self) -> bool:
        first, second = stem(self.first.name), stem(self.second.name)
        return first == second or (len(first) > 0 and first == second[:-1])

    @property
    def size_hints(self) -> int:
        return sum(hints_at(x.name, "size") for x in (self.first, self.second))

    @property
    def increments(self) -> np.ndarray:
        return np.subtract(self.second.numbers, self.first.numbers)  # type: ignore[arg-type]


def size_pairs(found: Candidates) -> list[Pair]:
    """Each two sizes of which one follows the other, the likeliest first."""
    named = found.contents_of("size", *SIZES)
    sizes = [*named, *(x for x in less_weights(found.unclaimed() + named) if x not in named)]
    pairs, times = [], _times_at_liberty(found)
    for first, second in permutations(sizes, 2):
        pair = Pair(first, second)
        if (
            first.numbers is None
            or second.numbers is None
            or not _is_allowed(pair, found, SIZES, named)
        ):
            continue
        growth = Growth.of(first.numbers, second.numbers)
        is_telling = len(first.numbers) > 2 or pair.size_hints
        if growth.is_possible and is_telling and not are_two_measures(first.name, second.name):
            takes_time = times is not None and _rises_with(pair.increments, times)
            is_named = pair.size_hints == 2 and (pair.is_staged or takes_time)
            is_hinted = pair.size_hints or pair.is_staged or pair.is_alike
            # Among many columns, two may go together by chance.
            is_clear = growth.is_clear and (is_hinted or growth.strength > 3 or len(sizes) < 4)
            pairs.append(
                (Pair(first, second, bool(is_clear or is_named), takes_time), growth.strength)
            )
    return [x for x, _ in sorted(pairs, key=lambda x: (x[0].support, x[1]), reverse=True)]


def _times_at_liberty(found: Candidates) -> np.ndarray | None:
    """A first guess."""
    if dates := date_pairs(found):
        return np.subtract(dates[0].second.moments, dates[0].first.moments)  # type: ignore[arg-type]
    return next((x.numbers for x in found.contents_of("time_at_liberty")), None)


def date_pairs(found: Candidates) -> list[Pair]:
    """Each two whole dates of which one follows the other, the likeliest first."""
    named = found.contents_of("date", *DATES)
    dates = [x for x in (*named, *found.unclaimed()) if x.days is not None]
    pairs = (Pair(first, second) for first, second in permutations(dates, 2))
    kept = [x for x in pairs if _is_allowed(x, found, DATES, named) and x.first.precedes(x.second)]
    return sorted(kept, key=lambda pair: pair.support, reverse=True)


def _is_allowed(
    pair: Pair, found: Candidates, roles: tuple[str, str], named: list[Contents]
) -> bool:
    """The user's choice binds, and so does a name that says recapture. Any other only takes part."""
    release, recapture = (found.contents_of(role) for role in roles)
    return (
        (roles[0] not in found.chosen or pair.first in release)
        and (pair.second in recapture if recapture else roles[1] not in found.chosen)
        and (not named or pair.first in named or pair.second in named)
    )


def propose_pairs(found: Candidates, roles: tuple[str, str], pairs: list[Pair]) -> None:
    if pairs:
        rivals = [x for x in pairs if x.support == pairs[0].support]
        found.propose(roles[0], [x.first for x in rivals], is_sure=pairs[0].is_clear)
        found.propose(roles[1], [x.second for x in rivals], is_sure=pairs[0].is_clear)


def has_times(found: Candidates) -> bool:
    has_dates = (found["release_date"] or found["date"]) and found["recapture_date"]
    return bool(has_dates or found["time_at_liberty"] or all(found[role] for role in TIMES))


def find_times(found: Candidates) -> None:
    """Two dates, or else a time at liberty. Its cells alone are too like a distance's to prove it."""
    if has_times(found):
        return
    found.add_split_dates()
    if not has_times(found) or found.lacks_days(*DATES):
        propose_pairs(found, DATES, date_pairs(found))
    sizes = found.contents_of("release_size", "size")[:1] + found.contents_of("recapture_size")[:1]
    if has_times(found) or found.needs_no_times or any(x.numbers is None for x in sizes):
        return
    increments = Pair(*sizes).increments if len(sizes) == 2 else None
    times = [x for x in found.unclaimed() if _may_be_a_time(x, increments)]
    rising = [x for x in times if increments is not None and _rises_with(increments, x.numbers)]
    stated = [x for x in times if states_a_time_unit(x.name)]
    hinted = [x for x in rising if hints_at(x.name, "time")]
    if stated or hinted:
        found.propose("time_at_liberty", stated or hinted)
    elif not found.add_years():
        found.propose("time_at_liberty", rising, is_sure=False)


def _may_be_a_time(column: Contents, increments: np.ndarray | None) -> bool:
    values, name = column.numbers, column.name
    if values is None or column.holds_years or split_dates.is_part(name):
        return False
    is_other = any(hints_at(name, kind) for kind in ("size", "other quantity", "date"))
    is_staged = (
        hints_at(name, "recapture") and not hints_at(name, "time") and "to" not in name.lower()
    )
    is_growth = increments is not None and np.nanmedian(np.abs(values - increments)) < 1e-9
    return np.nanquantile(values, 0.25) > 0 and not (is_other or is_staged or is_growth)


def _rises_with(increments: np.ndarray, times: Any) -> bool:
    count = np.isfinite(increments + times).sum()
    return bool(rank_correlation(increments, times) > max(0.2, 2 / np.sqrt(max(count - 1, 1))))
