"""Sites: columns whose levels grow somewhat differently, but are all one stock.

Each level has a deviation in each single-valued parameter of mean growth. Those of one column are
normal around zero, with an sd that is estimated, and those of several columns add up.
"""

import math
from collections.abc import Collection, Sequence
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from bayesgrowth.errors import InputError
from bayesgrowth.model.columns import labels_in
from bayesgrowth.model.contract import Estimator
from bayesgrowth.model.parameters import REAL, Deviations, Line, Parameter
from bayesgrowth.model.recaptures import stored
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

MAX_SITES = 30  # of one column


class Sites(BaseModel):
    """The levels of each column of sites, and the parameters that deviate among them."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    levels: dict[str, tuple[str, ...]]  # by column
    # By parameter: the width of its prior, which is the unit of its deviations. None: in its log.
    units: dict[str, float | None]

    @classmethod
    def of(
        cls, tags: Tags, columns: Sequence[str], estimator: Estimator, fixed: Collection[str]
    ) -> Self:
        levels = {name: tuple(np.unique(labels_in(tags, name)).tolist()) for name in columns}
        for name, own in levels.items():
            if not 2 <= len(own) <= MAX_SITES:
                raise InputError(f"As sites, {name} needs 2 to {MAX_SITES} levels, not {len(own)}.")
        units: dict[str, float | None] = {}
        for each in estimator.parameters:
            if not each.differs or each.dims or each.name in fixed:
                continue
            prior = each.default if isinstance(each.default, Prior) else each.default.prior(tags)
            if each.limits == REAL:
                units[each.name] = prior.width
            elif each.limits == (0, math.inf):
                units[each.name] = None
        if not units:
            raise InputError(f"Model {estimator.name} has no free parameter to differ among sites.")
        return cls(levels=levels, units=units)

    @property
    def dims(self) -> list[str]:
        """One for each column, whose own name may not suit a netCDF file."""
        return ["site", *(f"site{number}" for number in range(2, len(self.levels) + 1))]

    def parameters(self) -> list[Parameter]:
        """The deviations of each parameter, and their sd."""
        found = []
        for dim, (column, levels) in zip(self.dims, self.levels.items(), strict=True):
            for name in self.units:
                sd = Parameter(
                    f"{name}_{dim}_sd", f"relative sd of {name} among the levels of {column}",
                    Prior.parse("LogNormal(-2, 0.7)"), incidental=True,
                )  # fmt: skip
                deviation = Parameter(
                    f"{name}_{dim}_deviation", f"relative deviation of {name} at each {column}",
                    Prior.parse("Normal(0, 3)"), None, REAL, incidental=True, dims={dim: levels},
                    deviations=Deviations(sd.name, lambda _: 0.005),
                    line=partial(self._line, sd.name, dim),
                )  # fmt: skip
                found += [sd, deviation]
        return found

    def _line(self, sd_name: str, dim: str, p: Values, tags: Tags) -> Line:
        """A level of few animals is sampled as a multiple of the sd, and others as they are."""
        column = self.dims.index(dim)
        levels = [*self.levels.values()][column]
        counts = np.bincount(self.index(tags)[:, column], minlength=len(levels)).clip(1)
        sd, error = p[sd_name][:, None], stored(f"{dim}_error", 0.5 / np.sqrt(counts))
        return Line(0.0, sd / np.sqrt(sd**2 + error**2))

    def index(self, tags: Tags) -> np.ndarray:
        """(row, column): each row's levels."""
        own = [pd.Index(x).get_indexer(labels_in(tags, name)) for name, x in self.levels.items()]
        return np.column_stack(own)

    def at(self, p: Values, levels: Sequence[Tensor]) -> Values:
        """Draws at one level of each column, or one set of tensors at vectors of levels."""
        found = Values(p)
        for name, unit in self.units.items():
            pairs = zip(self.dims, levels, strict=True)
            shift = sum(p[f"{name}_{dim}_deviation"][:, level].ravel() for dim, level in pairs)
            found[name] = p[name] * np.exp(shift) if unit is None else p[name] + unit * shift
        return found
