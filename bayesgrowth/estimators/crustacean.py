"""What the estimators of crustaceans share: their rows, and the columns that options name."""

from typing import Any

import numpy as np
from pydantic import field_validator

from bayesgrowth.errors import InputError
from bayesgrowth.model.contract import Estimator
from bayesgrowth.model.seasons import split_at_commas
from bayesgrowth.model.structure import _columns, _labels
from bayesgrowth.tags import Tags

LATER = "it is a later recapture of its animal"


class Crustacean(Estimator):
    jumps = True

    by: tuple[str, ...] = ()  # the fit's own

    @field_validator("by", "factors", mode="before", check_fields=False)
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return split_at_commas(value)

    def usable(self, tags: Tags) -> Tags:
        """An animal's recaptures share its moults, so they are not separate evidence."""
        return tags.without(is_later(tags), LATER)

    def grouping(self, tags: Tags) -> tuple[str, ...]:
        return _columns(tags, self.by)

    def column_with_effects(self, tags: Tags, name: str) -> str:
        column = column_named(tags, name)
        if column in self.grouping(tags):
            raise InputError(f"{column} makes groups, so it cannot have effects too. Choose one.")
        return column


def is_later(tags: Tags) -> np.ndarray:
    soonest = tags.table.groupby(tags.animal_index)["time_at_liberty"].transform("min")
    return tags.time_at_liberty > soonest.to_numpy()


def column_named(tags: Tags, name: str) -> str:
    return _columns(tags, (name,))[0]


def labels_in(tags: Tags, *columns: str) -> np.ndarray:
    """Each row's label, as a group of these columns would have it."""
    return np.array(_labels(tags, columns) if columns else [""] * len(tags))
