"""The data, as an estimator's density sees them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.tags import Tags

# Stored values that inference sets. The first is 0 to leave only the density of the release size.
RECAPTURE_WEIGHT = "recapture_weight"
EXTRA_WEIGHT = "extra_weight"  # 0 leaves out whatever else was seen of an animal, such as its age
UNIFORM = "uniform"  # one fresh number for each row and draw, to draw what has been summed out
GENERATIVE: ContextVar[bool] = ContextVar("generative", default=False)


@dataclass(frozen=True)
class Recaptures:
    """Tensors with one value for each row of `tags`."""

    tags: Tags
    release: Tensor
    recapture: Tensor
    time: Tensor  # at liberty, stretched by any seasonal growth and covariates
    group: Tensor
    group_index: np.ndarray  # `group` in NumPy, for work done once
    fixed: Mapping[str, float]  # the parameters that are not estimated
    has_repeats: bool = False  # these rows are the last recaptures of animals that have several

    def row_in(self, by_group: Tensor) -> Tensor:
        """Each row's index into a leading axis that has one entry, or one for each group."""
        return pt.minimum(self.group, by_group.shape[0] - 1)

    def entry(self, table: Tensor, position: Tensor) -> Tensor:
        """Each row's, from a table by group, in the column that is the whole part of `position`."""
        # An integer clip, so that a NaN from a wild proposal cannot index outside the table.
        column = disconnected_grad(position).astype("int64").clip(0, table.shape[1] - 1)
        return table.ravel()[self.row_in(table) * table.shape[1] + column]

    def own(self, x: Any) -> Any:
        """Each row's own value of a tensor by group, or of each tensor that `x` holds."""
        if isinstance(x, Values):
            return x.map(self.own)
        if is_dataclass(x) and not isinstance(x, type):
            return replace(x, **{each.name: self.own(getattr(x, each.name)) for each in fields(x)})
        if not getattr(x, "ndim", 0):
            return x
        return x[0] if x.broadcastable[0] else x[self.row_in(x)]


def stored(name: str, value: Any) -> Tensor:
    """Numbers that come from the data. As `pm.Data`, they let a graph serve another file."""
    import pymc as pm  # here, so that listing the estimators does not wait for it

    if GENERATIVE.get():
        return pt.as_tensor(np.asarray(value))
    known = pm.modelcontext(None).named_vars
    return known[name] if name in known else pm.Data(name, value)


def record(name: str, by_row: Tensor) -> None:
    """Keep a value of each animal in the posterior."""
    import pymc as pm  # here, so that listing the estimators does not wait for it

    pm.Deterministic(f"animal_{name}", by_row, dims="animal")


@contextmanager
def building(*, generative: bool) -> Iterator[None]:
    token = GENERATIVE.set(generative)
    try:
        yield
    finally:
        GENERATIVE.reset(token)


class Repeats:
    """`last` has each animal's last recapture."""

    def __init__(self, data: Recaptures) -> None:
        tags, self.last, self._data = data.tags, data, data
        self.repeated = tags.animal_count < len(tags)
        if self.repeated:
            last = pd.Series(tags.time_at_liberty).groupby(tags.animal_index).idxmax().to_numpy()
            self._owner, self._last = stored("owner", tags.animal_index), stored("last", last)
            own = {
                x: getattr(data, x)[self._last] for x in ("release", "recapture", "time", "group")
            }
            own |= {"tags": tags.rows(last), "group_index": data.group_index[last]}
            self.last = replace(data, **own, has_repeats=True)

    def spread(self, by_animal: Tensor) -> Tensor:
        return by_animal[self._owner] if self.repeated and by_animal.ndim else by_animal

    def gather(self, by_row: Tensor) -> Tensor:
        return (
            pt.zeros_like(self.last.release)[self._owner].inc(by_row) if self.repeated else by_row
        )

    def scatter(self, values: Tensor) -> Tensor:
        return (
            pt.zeros_like(self._data.release)[self._last].set(values) if self.repeated else values
        )
