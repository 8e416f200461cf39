"""Which terms a file and a request leave for the screen to try."""

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import stats

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import estimator_named
from bayesgrowth.fitting import members
from bayesgrowth.fitting import terms as known
from bayesgrowth.fitting.request import Request
from bayesgrowth.fitting.terms import COLUMN, FEWEST
from bayesgrowth.model.columns import columns_named, labels_in, split_at_commas
from bayesgrowth.model.structure import StructureOptions
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.tags.names import RECAPTURE, RELEASE, roles_of, words_in
from bayesgrowth.tags.side_files import is_age
from bayesgrowth.tags.table import MEASURED

_COLUMNS = ("by", "sites", "covariates", "factors", "area")  # options that name columns


def refuse_one_size(tags: Tags) -> None:
    """Refuse tags that cannot show how growth changes with size."""
    sizes, times = (np.quantile(x, [0.02, 0.98]) for x in (tags.release_size, tags.time_at_liberty))
    if np.ptp(sizes) < 0.02 * sizes[1] and not np.ptp(times) >= 0.1 * times[1]:
        raise InputError(
            f"The animals in {tags.source} were released at one size, and for one length of time. "
            "That cannot show how growth changes with size, so it gives no matrix. Add tags of "
            "other sizes, or name an estimator and give it priors for its curve."
        )


def open_terms(tags: Tags, request: Request, names: list[str]) -> list[str]:
    """The terms that the user has left open, and that the members can take."""
    given, taken = request.options, list[str]()
    for key in given.keys() & _COLUMNS:
        with suppress(InputError):  # as for `by = "none"`
            taken += columns_named(tags, *split_at_commas(given[key]))
    terms = [term for term, (key, _) in known.OPTIONS.items() if key not in given]
    if "seasons" in given and "seasonal" in terms:
        terms.remove("seasonal")
    has_years = False
    with suppress(InputError):
        has_years = bool(members.member(tags, request, names[0], ["years"]).years)
    columns = release_columns(tags, taken, has_years)
    terms += [COLUMN + name for name in columns if name == "sex" or "sites" not in given]

    def suits(term: str) -> bool:
        """Members must agree on their groups and their clock, unless the screen picks them."""
        takers = [known.takes(estimator_named(name), term, given) for name in names]
        is_shared = known.as_options([term], given).keys() <= StructureOptions.model_fields.keys()
        return all(takers) if is_shared and "members" in given else any(takers)

    return [*filter(suits, terms)]


def untried_in_words(tags: Tags, terms: Collection[str]) -> str:
    """What to tell the user if the file could not show these `terms`."""
    if "seasonal" not in terms:
        return ""
    what = "Seasons and years" if "years" in terms else "Seasons"
    if tags.time_unit is None:
        return f"{what} could not be tried. They need dates, and {option('time_unit')}."
    return f"{what} could not be tried. They need a date for each release."


# Columns that could explain growth: they have few levels, and were known at release.

_MOST_LEVELS = 20
_OUTCOME = re.compile(
    f"{RECAPTURE}|recaught|returned|grow(th|n)?|grew|incr?(ement)?|mou?lt(s|ed)?|liberty|fate|"
    "dist(ance)?|moved"
)
_OF_A_DATE = re.compile("y|yrs?|years?|mo|months?|days?|date")
_OURS = (*MEASURED, "tag", "source", "release_date", "recapture_date", "release_time")


def release_columns(tags: Tags, taken: Collection[str], has_years: bool) -> list[str]:
    """The columns worth trying, with sex first.

    None splits the animals just as an earlier one does, or as one that is `taken`.
    """
    names = sorted((x for x in tags.table if x not in _OURS), key=lambda x: x != "sex")
    splits, found = {_split(tags, name) for name in taken}, []
    for name in names:
        counts = np.sort(np.unique(labels_in(tags, name), return_counts=True)[1])
        if not 2 <= len(counts) <= _MOST_LEVELS or counts[-2] < FEWEST:
            continue
        if name != "sex" and (
            _is_named_otherwise(name, has_years) or _follows_from_growth(tags, name)
        ):
            continue
        split = _split(tags, name)
        if split not in splits:
            splits.add(split)
            found.append(name)
    return found


def _split(tags: Tags, name: str) -> tuple[int, ...]:
    return tuple(pd.factorize(labels_in(tags, name))[0].tolist())


def _is_named_otherwise(name: str, has_years: bool) -> bool:
    words = words_in(name)
    if any(map(_OUTCOME.fullmatch, words)) or (has_years and any(map(_OF_A_DATE.fullmatch, words))):
        return True
    return is_age(name, f"{RELEASE}?") or bool(roles_of(name) - {"species", "sex"})


def _follows_from_growth(tags: Tags, name: str) -> bool:
    """Whatever its name: its levels all but sort the increments, or it restates a measurement."""
    ranks = pd.Series(stats.rankdata(tags.increment))
    if ranks.groupby(labels_in(tags, name)).transform("mean").var() > 0.7 * ranks.var():
        return True
    numbers = pd.to_numeric(tags.table[name], errors="coerce").reset_index(drop=True)
    measured = tags.table[list(MEASURED)].reset_index(drop=True)
    if numbers.nunique() < 4:
        return False
    varying = measured.loc[:, measured.nunique() > 1]
    return bool((varying.rank().corrwith(numbers.rank()).abs() > 0.9).any())
