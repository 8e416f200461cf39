"""Find the roles in rows that each hold one capture, from what the cells hold.

A tag is known by what it does: it repeats on other dates, and the sizes that it joins have grown.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.tags import split_dates
from bayesgrowth.tags.candidates import Candidates
from bayesgrowth.tags.contents import Contents, Growth, less_weights
from bayesgrowth.tags.hints import hints_at, may_be_a_size

Choice = tuple[Contents, ...]  # a column of each table


class Links(NamedTuple):
    """The rows of an animal's successive captures, counted through all the tables."""

    earlier: np.ndarray
    later: np.ndarray

    def pairs(self) -> set[tuple[int, int]]:
        return set(zip(self.earlier.tolist(), self.later.tolist(), strict=True))


class Reading(NamedTuple):
    tags: Choice
    sizes: Choice
    links: Links
    growth: Growth
    is_clear: bool
    previous: Contents | None = None  # the tag that an animal had before

    @property
    def support(self) -> tuple[int, ...]:
        """A count that restarts is a tag only if nothing else is."""
        is_count = any(x.restarts for x in self.tags)
        return self.is_clear, not is_count, all(hints_at(x.name, "size") for x in self.sizes)


def find_date(found: Candidates) -> None:
    """Whole dates, whatever their name, come before a time, and before a year and a month."""
    roles = found.own_roles("date")
    found.add_split_dates()
    if found.chosen.keys() & roles or (found.contents_of(*roles) and not found.lacks_days(*roles)):
        return
    whole = [x for x in found.unclaimed() if x.holds_dates]
    whole.sort(key=lambda x: not hints_at(x.name, "later"))
    by_month = found.contents_of(*roles)
    whole = [x for x in whole if all(_same_months(x, each) for each in by_month)]
    if len(whole) > 1 and not found.grid.is_joined:  # a date of hatching pairs no captures
        whole = [x for x in whole if _pairs_captures(found, x)] or whole
    if whole or by_month or found["time_at_liberty"]:
        found.propose(next((x for x in roles if found[x]), "date"), whole)
    else:
        counts = [x for x in found.unclaimed() if x.holds_years or split_dates.is_part(x.name)]
        found.propose("date", [x for x in counts if x.labels.nunique() > 1], is_sure=False)


def _pairs_captures(found: Candidates, date: Contents) -> bool:
    trial = found.copy()
    trial.assume("date", [date])
    return any(x.is_clear for x in readings([trial]))


def find_previous_tag(found: Candidates) -> None:
    """A column whose cells are the tags of earlier rows, in which the animals were smaller."""
    roles = [found.contents_of(*x)[:1] for x in (("tag", "id"), ("date",), ("size",))]
    if found["previous_tag"] or not all(roles):
        return
    (tag,), (date,), (size,) = roles
    others = [x for x in found.contents_of("recapture_tag") + found.unclaimed() if x is not tag]
    for old in (x for x in others if x.may_be_among(tag)):
        in_order = tag.labels.iloc[np.argsort(date.values)].dropna().drop_duplicates()
        first_rows = pd.Series(in_order.index, in_order)
        earlier = old.labels[old.labels != tag.labels].map(first_rows).dropna().astype(int)
        growth = Growth.of(size.numbers[earlier], size.numbers[earlier.index])
        has_grown = growth.is_clear or (growth.is_possible and hints_at(old.name, "tag"))
        if has_grown and (date.values[earlier] < date.values[earlier.index]).mean() > 0.9:
            found.propose("previous_tag", [old])


def _same_months(whole: Contents, by_month: Contents) -> bool:
    """`by_month` has the 15th of each."""
    return bool((np.abs(whole.days - by_month.days) <= 16).mean(0).max() > 0.5)


def readings(tables: Sequence[Candidates]) -> list[Reading]:
    """Each way to take a tag and a size that shows animals growing, the likeliest first."""
    dates = [x.contents_of(*x.own_roles("date"), "time_at_liberty")[:1] for x in tables]
    if not all(dates):
        return []
    when = np.concatenate([x[0].values for x in dates])
    sizes, found = _choices([*map(_sizes, tables)]), []
    for tags, previous, labels in _identities(tables):
        if not (links := _links(labels, when)):
            continue
        for size in (x for x in sizes if not {*x} & {*tags}):
            values = np.concatenate([x.numbers for x in size])
            growth = Growth.of(values[links.earlier], values[links.later])
            is_named = all(hints_at(x.name, "size") for x in size) and all(
                hints_at(x.name, "tag") and not x.restarts for x in tags
            )
            if growth.is_possible:
                is_clear = growth.is_clear or is_named
                if any(x.restarts for x in tags):
                    is_clear = is_clear and _keeps_order(values, links, when)
                found.append(Reading(tags, size, links, growth, is_clear, previous))
    return sorted(found, key=lambda x: (x.support, x.growth.strength), reverse=True)


def _sizes(found: Candidates) -> list[Contents]:
    named = found.contents_of(*found.own_roles("size"))
    return named or less_weights(found.unclaimed())


def _tags(found: Candidates) -> list[Contents]:
    if named := found.contents_of(*found.own_roles("tag")):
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
    for new, old in permutations(options[0], 2) if len(tables) == 1 else ():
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
    return bool(
        pd.DataFrame({0: among[links.earlier], 1: among[links.later]}).corr().iloc[0, 1] > 0.7
    )


def propose_reading(tables: Sequence[Candidates], found: list[Reading]) -> None:
    """Two tags that join the same captures, as on two flippers, leave no doubt."""
    best = found[0]
    least = 0.7 * best.growth.strength if best.is_clear else -1
    rivals = [x for x in found if x.support == best.support and x.growth.strength >= least]
    fullest = max(rivals, key=lambda x: len(x.links.later))
    joined = fullest.links.pairs()
    if all(len(x.links.pairs() & joined) > len(x.links.later) / 2 for x in rivals):
        rivals = [x for x in rivals if x.tags == fullest.tags]
        best = rivals[0]
    for position, table in enumerate(tables):
        if not table.contents_of(*table.own_roles("tag")):
            table.propose("tag", [x.tags[position] for x in rivals], is_sure=best.is_clear)
        if not table.contents_of(*table.own_roles("size")):
            sizes = [x.sizes[position] for x in rivals if x.tags == best.tags]
            table.propose("size", sizes, is_sure=best.is_clear)
    if best.previous:
        tables[0].propose("previous_tag", [best.previous], is_sure=best.is_clear)


def find_tags_and_sizes(tables: Sequence[Candidates]) -> list[Reading]:
    """Nothing is looked for where the names settle both."""
    if all(x.has_a_sound_tag and x.contents_of(*x.own_roles("size")) for x in tables):
        return []
    return readings(tables)
