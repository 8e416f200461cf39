"""The columns of a tag file that could explain growth: few levels, and known at release."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import stats

from bayesgrowth.model.columns import labels_in
from bayesgrowth.tags import Tags
from bayesgrowth.tags.aged import is_age
from bayesgrowth.tags.names import RECAPTURE, RELEASE, roles_of, words_in
from bayesgrowth.tags.table import MEASURED

FEWEST = 10  # animals, in each of two levels at least
_MOST_LEVELS = 20
_OUTCOME = re.compile(
    f"{RECAPTURE}|recaught|returned|grow(th|n)?|grew|incr?(ement)?|mou?lt(s|ed)?|liberty|fate|"
    "dist(ance)?|moved"
)
_OF_A_DATE = re.compile("y|yrs?|years?|mo|months?|days?|date")
_OURS = (*MEASURED, "tag", "source", "release_date", "recapture_date", "release_time")


def release_columns(tags: Tags, taken: Collection[str], has_years: bool) -> list[str]:
    """Sex first. None splits the animals just as an earlier one does, or as one that is `taken`."""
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
        if (split := _split(tags, name)) not in splits:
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
