"""Which terms a file and a request leave for the screen to try."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from bayesgrowth.choosing import terms as known
from bayesgrowth.choosing.columns import release_columns
from bayesgrowth.choosing.terms import COLUMN
from bayesgrowth.errors import InputError
from bayesgrowth.estimators import estimator_named
from bayesgrowth.inference import members
from bayesgrowth.inference.specification import Request
from bayesgrowth.model.columns import columns_named, split_at_commas
from bayesgrowth.model.structure import StructureOptions
from bayesgrowth.options import option
from bayesgrowth.tags import Tags

_COLUMNS = ("by", "sites", "covariates", "factors", "area")  # options that name columns


def refuse_one_size(tags: Tags) -> None:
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
    if "seasonal" not in terms:
        return ""
    what = "Seasons and years" if "years" in terms else "Seasons"
    if tags.time_unit is None:
        return f"{what} could not be tried. They need dates, and {option('time_unit')}."
    return f"{what} could not be tried. They need a date for each release."
