"""Find the roles from what the cells hold, where the names fall short."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.tags.candidates import Candidates
from bayesgrowth.tags.contents import Contents, GrowthSigns, less_weights, rises_with
from bayesgrowth.tags.date_names import is_part
from bayesgrowth.tags.names import (
    DATES,
    SIZES,
    TIMES,
    are_alike,
    are_two_measures,
    bare_name,
    hints_at,
    is_unusual_size,
    may_be_a_size,
    states_a_time_unit,
)

# Rows that each hold a release and its recapture


class ColumnPair(NamedTuple):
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
        """How many of the two names suggest a size."""
        return sum(hints_at(x.name, "size") for x in (self.first, self.second))

    @property
    def support(self) -> tuple[int, ...]:
        """The evidence for this pair, to rank by. Two pairs with the same leave real doubt."""
        is_alike = are_alike(self.first.name, self.second.name)
        return self.is_clear, self.size_hints, self.is_staged, is_alike, self.takes_time

    @property
    def difference(self) -> np.ndarray:
        """The second less the first: growth, or days at liberty."""
        return self.second.values - self.first.values


def date_pairs(found: Candidates) -> list[ColumnPair]:
    """Each two whole dates of which one follows the other, the likeliest first."""
    named = found.contents_of("date", *DATES)
    dates = [x for x in (*named, *found.unclaimed()) if x.holds_dates]
    pairs = [x for x in _allowed(dates, found, DATES, named) if x.first.precedes(x.second)]
    return sorted(pairs, key=lambda pair: pair.support, reverse=True)


def size_pairs(found: Candidates) -> list[ColumnPair]:
    """Each two sizes of which one follows the other, the likeliest first."""
    named = found.contents_of("size", *SIZES)
    sizes = list(dict.fromkeys(named + less_weights(named + found.unclaimed())))
    times = [x.difference for x in date_pairs(found)]
    times += [x.numbers for x in found.contents_of("time_at_liberty")]
    pairs = []
    for pair in _allowed(sizes, found, SIZES, [x for x in named if not is_unusual_size(x.name)]):
        names = pair.first.name, pair.second.name
        growth = GrowthSigns.of(pair.first.numbers, pair.second.numbers)
        is_telling = len(found.grid.lines) > 2 or pair.size_hints
        if not (growth.is_possible and is_telling) or are_two_measures(*names):
            continue
        takes_time = bool(times) and rises_with(pair.difference, times[0])
        is_named = pair.size_hints == 2 and (pair.is_staged or takes_time)
        is_hinted = pair.size_hints or pair.is_staged or are_alike(*names)
        may_be_chance = len(sizes) > 3 and growth.strength < 3 and not is_hinted  # of so many pairs
        is_clear = is_named or (growth.is_clear and not may_be_chance)
        pairs.append(ColumnPair(pair.first, pair.second, is_clear, takes_time, growth.strength))
    return sorted(pairs, key=lambda pair: (pair.support, pair.strength), reverse=True)


def _allowed(
    columns: list[Contents], found: Candidates, roles: tuple[str, str], named: list[Contents]
) -> list[ColumnPair]:
    """The user's choice binds, and so does a name for the recapture. Any other only takes part."""
    release, recapture = (found.contents_of(role) for role in roles)
    return [
        ColumnPair(first, second)
        for first, second in permutations(columns, 2)
        if (first in release or roles[0] not in found.chosen)
        and (second in recapture or not (recapture or roles[1] in found.chosen))
        and (first in named or second in named or not named)
    ]


def propose_pairs(found: Candidates, roles: tuple[str, str], pairs: list[ColumnPair]) -> None:
    """Propose the likeliest of `pairs`, and any that are as likely, for two roles."""
    if pairs:
        rivals = [x for x in pairs if x.support == pairs[0].support]
        found.propose(roles[0], [x.first for x in rivals], is_sure=pairs[0].is_clear)
        found.propose(roles[1], [x.second for x in rivals], is_sure=pairs[0].is_clear)


def has_times(found: Candidates) -> bool:
    """Whether there are candidates for two dates, two times or a time at liberty."""
    has_dates = (found["release_date"] or found["date"]) and found["recapture_date"]
    return bool(has_dates or found["time_at_liberty"] or all(found[role] for role in TIMES))


def find_times(found: Candidates) -> None:
    """Find candidates for two dates; or else a time at liberty; or else two years."""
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
    if not growth:
        return [], []
    signs = {}
    for column in found.unclaimed():
        name, values = column.name, column.numbers
        is_other = any(hints_at(name, kind) for kind in ("size", "other quantity", "date"))
        is_calendar = column.holds_years or is_part(name)
        is_growth = np.isclose(values, growth[0]).mean() > 0.5
        if column.is_positive and not (is_other or is_calendar or is_growth):
            says_time = hints_at(name, "time") or not bare_name(name) or column.holds_spans
            has_unit = states_a_time_unit(name) or column.holds_spans
            signs[column] = says_time + has_unit + rises_with(growth[0], values)
    return [x for x in signs if signs[x] > 1], [x for x in signs if signs[x] == 1]


# Rows that each hold one capture. A tag is known by what it does: it repeats on other dates, and
# the sizes that it joins have grown.

Choice = tuple[Contents, ...]  # a column of each table


class Links(NamedTuple):
    """The rows of an animal's successive captures, counted through all the tables."""

    earlier: np.ndarray
    later: np.ndarray

    def pairs(self) -> set[tuple[int, int]]:
        """Each link's two rows."""
        return set(zip(self.earlier.tolist(), self.later.tolist(), strict=True))


class TagReading(NamedTuple):
    """One way to take a tag and a size in each table, and how well the animals then grow."""

    tags: Choice
    sizes: Choice
    links: Links
    growth: GrowthSigns
    is_clear: bool
    previous: Contents | None = None  # the tag that an animal had before

    @property
    def support(self) -> tuple[int, ...]:
        """The evidence, to rank by. A count that restarts is a tag only if nothing else is."""
        is_count = any(x.restarts for x in self.tags)
        return self.is_clear, not is_count, all(hints_at(x.name, "size") for x in self.sizes)


def find_date(found: Candidates) -> None:
    """Find the date of capture. Whole dates come before a time, and before a year and a month."""
    roles = found.own_roles("date")
    found.add_split_dates()
    by_month = found.own("date")
    if found.chosen.keys() & roles or (by_month and not found.lacks_days(*roles)):
        return
    whole = [x for x in found.unclaimed() if x.holds_dates]
    whole.sort(key=lambda x: not hints_at(x.name, "later"))
    whole = [x for x in whole if all(_same_months(x, each) for each in by_month)]
    if len(whole) > 1 and not found.grid.is_joined:  # a date of hatching pairs no captures
        whole = [x for x in whole if _pairs_captures(found, x)] or whole
    if whole or by_month or found["time_at_liberty"]:
        found.propose(next((x for x in roles if found[x]), "date"), whole)
    else:
        counts = [x for x in found.unclaimed() if x.holds_years or is_part(x.name)]
        found.propose("date", [x for x in counts if x.labels.nunique() > 1], is_sure=False)


def _pairs_captures(found: Candidates, date: Contents) -> bool:
    trial = found.copy()
    trial.assume("date", [date])
    return any(x.is_clear for x in _tag_readings([trial]))


def find_previous_tag(found: Candidates) -> None:
    """Find a column whose cells are the tags of earlier rows, in which the animals were smaller."""
    tags = found.contents_of("tag", "id")
    if found["previous_tag"] or not (tags and found["date"] and found["size"]):
        return
    tag, date, size = tags[0], found.contents(found["date"][0]), found.contents(found["size"][0])
    others = [x for x in found.contents_of("recapture_tag") + found.unclaimed() if x is not tag]
    for old in others:
        if not old.may_be_among(tag):
            continue
        in_order = tag.labels.iloc[np.argsort(date.values)].dropna().drop_duplicates()
        first_rows = pd.Series(in_order.index, in_order)
        earlier = old.labels[old.labels != tag.labels].map(first_rows).dropna().astype(int)
        growth = GrowthSigns.of(size.numbers[earlier], size.numbers[earlier.index])
        has_grown = growth.is_clear or (growth.is_possible and hints_at(old.name, "tag"))
        if has_grown and (date.values[earlier] < date.values[earlier.index]).mean() > 0.9:
            found.propose("previous_tag", [old])


def _same_months(whole: Contents, by_month: Contents) -> bool:
    """`by_month` has the 15th of each."""
    return bool((np.abs(whole.days - by_month.days) <= 16).mean(0).max() > 0.5)


def _tag_readings(tables: Sequence[Candidates]) -> list[TagReading]:
    """Each way to take a tag and a size that shows animals growing, the likeliest first."""
    dates = [x.own("date") or x.contents_of("time_at_liberty") for x in tables]
    if not all(dates):
        return []
    when = np.concatenate([x[0].values for x in dates])
    sizes = _choices([x.own("size") or less_weights(x.unclaimed()) for x in tables])
    found = []
    for tags, previous, labels in _identities(tables):
        links = _links(labels, when)
        if not links:
            continue
        is_count = any(x.restarts for x in tags)
        is_a_tag = not is_count and all(hints_at(x.name, "tag") for x in tags)
        for size in sizes:
            if {*size} & {*tags}:
                continue
            values = np.concatenate([x.numbers for x in size])
            growth = GrowthSigns.of(values[links.earlier], values[links.later])
            if growth.is_possible:
                is_named = is_a_tag and all(hints_at(x.name, "size") for x in size)
                is_clear = growth.is_clear or is_named
                if is_count:
                    is_clear = is_clear and _keeps_order(values, links, when)
                found.append(TagReading(tags, size, links, growth, is_clear, previous))
    return sorted(found, key=lambda x: (x.support, x.growth.strength), reverse=True)


def _tags(found: Candidates) -> list[Contents]:
    if named := found.own("tag"):
        return named
    columns = found.contents_of("id") + found.unclaimed()
    return [x for x in columns if hints_at(x.name, "tag") or _holds_labels(x)]


def _holds_labels(column: Contents) -> bool:
    if column.holds_dates or hints_at(column.name, "size") or not may_be_a_size(column.name):
        return False
    return not np.nansum(column.numbers % 1)


def _choices(options: list[list[Contents]]) -> list[Choice]:
    """Any column of the first table with any of the second. The others must go by those names."""
    found = []
    for first in product(*options[:2]):
        names = {x.name for x in first}
        rest = [
            own if len(own) == 1 else [x for x in own if x.name in names] for own in options[2:]
        ]
        if all(rest):
            found.append((*first, *(own[0] for own in rest)))
    return [x for x in found if len({y.name for y in x}) == 1] or found


def _identities(
    tables: Sequence[Candidates],
) -> Iterator[tuple[Choice, Contents | None, pd.Series]]:
    """What could name each row's animal: a tag, or a new tag and the one that it replaced."""
    options = [*map(_tags, tables)]
    for tags in _choices(options):
        yield tags, None, pd.concat([x.labels for x in tags], ignore_index=True)
    if len(tables) > 1:
        return
    for new, old in permutations(options[0], 2):
        is_split = new.labels.dropna().is_unique and old.labels.count() <= new.labels.count() * 3
        if is_split and old.labels.hasnans and old.may_be_among(new):
            yield (new,), old, old.labels.fillna(new.labels)


def _links(labels: pd.Series, when: np.ndarray) -> Links | None:
    """None unless the labels repeat, and seldom on one date, as a site's would."""
    rows = pd.DataFrame({"label": labels, "when": when}).dropna().sort_values(["label", "when"])
    is_again = (rows["label"] == rows["label"].shift()).to_numpy()[1:]
    is_later = np.diff(rows["when"]) > 0
    if not (is_again & is_later).sum() > 3 * (is_again & ~is_later).sum():
        return None
    index = rows.index.to_numpy()
    return Links(index[:-1][is_again & is_later], index[1:][is_again & is_later])


def _keeps_order(sizes: np.ndarray, links: Links, when: np.ndarray) -> bool:
    """Whether the largest of one date are the largest of the next. A cohort grows in any case."""
    among = (sizes - pd.Series(sizes).groupby(when).transform("mean")).to_numpy()
    both = pd.DataFrame({"earlier": among[links.earlier], "later": among[links.later]})
    return bool(both.corr().iloc[0, 1] > 0.7)


def propose_reading(tables: Sequence[Candidates], found: list[TagReading]) -> None:
    """Propose the likeliest tags and sizes. Two tags that join the same captures leave no doubt."""
    best = found[0]
    least = 0.7 * best.growth.strength if best.is_clear else -1
    rivals = [x for x in found if x.support == best.support and x.growth.strength >= least]
    fullest = max(rivals, key=lambda x: len(x.links.later))
    joined = fullest.links.pairs()
    if all(len(x.links.pairs() & joined) > len(x.links.later) / 2 for x in rivals):
        rivals = [x for x in rivals if x.tags == fullest.tags]
        best = rivals[0]
    for position, table in enumerate(tables):
        if not table.own("tag"):
            table.propose("tag", [x.tags[position] for x in rivals], is_sure=best.is_clear)
        if not table.own("size"):
            sizes = [x.sizes[position] for x in rivals if x.tags == best.tags]
            table.propose("size", sizes, is_sure=best.is_clear)
    if best.previous:
        tables[0].propose("previous_tag", [best.previous], is_sure=best.is_clear)


def find_tags_and_sizes(tables: Sequence[Candidates]) -> list[TagReading]:
    """The ways to take a tag and a size, the likeliest first. None where names settle both."""
    if all(_has_a_sound_tag(x) and x.own("size") for x in tables):
        return []
    return _tag_readings(tables)


def _has_a_sound_tag(found: Candidates) -> bool:
    """An ID may only number the rows, or the animals of one trip."""
    return any(found[role] or role in found.chosen for role in found.own_roles("tag"))
