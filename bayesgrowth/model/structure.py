"""What any estimator can be given: groups, covariates and seasonal growth.

Covariates and seasons act through time. An animal at liberty in fast conditions grows as if it had
been out for longer, which for von Bertalanffy growth is the same as a higher k.
"""

from collections.abc import Collection, Mapping
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.model.columns import Names, columns_named, labels_in
from bayesgrowth.model.contract import Estimator
from bayesgrowth.model.parameters import REAL, Parameter
from bayesgrowth.model.seasons import (
    Season,
    SeasonsOption,
    parse_seasons,
    release_years,
    year_in,
)
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

MAX_GROUPS = 100


class StructureOptions(BaseModel):
    """The part of a structure that the user chooses."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    by: Names = Field((), description="columns whose values make groups")
    differ: Names | None = Field(
        None, description="parameters that differ between groups; by default, those of mean growth"
    )
    pooling: Literal["separate", "partial"] = Field(
        "separate", description="separate, or partial: groups borrow strength from each other"
    )
    covariates: Names = Field((), description="numeric columns that act on growth rate")
    seasonal: bool = Field(False, description="growth rate follows a yearly wave; needs dates")
    seasons: SeasonsOption = Field(
        4, description='seasons of the matrices: a number, or first days such as "10-01,04-01"'
    )

    @property
    def is_plain(self) -> bool:
        """No groups, covariates or seasonal growth."""
        return not (self.by or self.covariates or self.seasonal)


class Structure(StructureOptions):
    """The options, with what the data settle."""

    differ: Names = ()
    groups: tuple[str, ...] = ()
    covariate_means: tuple[float, ...] = ()
    covariate_sds: tuple[float, ...] = ()
    rough_peak: float = 0.5  # the time of year around which the prior of `w` wraps

    @classmethod
    def settle(
        cls, asked: StructureOptions, estimator: Estimator, tags: Tags, fixed: Collection[str] = ()
    ) -> Self:
        """`fixed` names the parameters that the user has given one value."""
        for name in estimator.traits.refuses:
            if getattr(asked, name):
                raise InputError(f"Model {estimator.name} cannot take the option {name}.")
        if not asked.by and (asked.differ is not None or asked.pooling != "separate"):
            raise InputError(f"differ and pooling are about groups, so they need {option('by')}.")
        if "seasons" in asked.model_fields_set and not (asked.seasonal or estimator.traits.seasons):
            raise InputError(f"seasons has no effect without {option('seasonal', True)}.")
        by, covariates = (columns_named(tags, *names) for names in (asked.by, asked.covariates))
        groups = tuple(np.unique(labels_in(tags, *by)).tolist()) if by else ()
        if len(groups) > MAX_GROUPS:
            raise InputError(
                f"Grouping by {', '.join(by)} makes {len(groups):,} groups; the limit is "
                f"{MAX_GROUPS}. For a measured quantity, use {option('covariates', 'NAME')}."
            )
        numbers = _numbers(tags, covariates)
        parse_seasons(asked.seasons)
        settled = cls(
            **asked.model_dump(exclude={"by", "covariates", "differ"}),
            by=by,
            covariates=covariates,
            groups=groups,
            covariate_means=numbers.mean(0).tolist(),
            covariate_sds=numbers.std(0).tolist(),
            rough_peak=_empirical_peak(tags) if asked.seasonal else 0.5,
        )
        shared = {each.name: each for each in settled.parameters(estimator)}
        for name in set(asked.differ or ()) - shared.keys():
            raise unknown("parameter", name, shared)
        for name in set(asked.differ or ()).intersection(fixed):
            raise InputError(f"{name} is fixed at one value, so it cannot differ between groups.")
        usual = tuple(x for x, each in shared.items() if each.differs and by and x not in fixed)
        differ = usual if asked.differ is None else tuple(dict.fromkeys(asked.differ))
        return settled.model_copy(update={"differ": differ})

    def parameters(self, estimator: Estimator) -> tuple[Parameter, ...]:
        """The estimator's parameters, and those that this structure adds."""
        found = list(estimator.parameters)
        if self.seasonal:
            year = Prior(
                "Uniform", {"lower": self.rough_peak - 0.5, "upper": self.rough_peak + 0.5}
            )
            amplitude = "seasonal amplitude: 1 means that growth stops once a year"
            found.append(Parameter("u", amplitude, Prior.parse("Uniform(0, 1)"), limits=(0, 1)))
            found.append(Parameter("w", "fraction of the year of fastest growth", year, None, REAL))
        if self.covariates:
            meaning = "change in log growth rate for one sd of a covariate"
            weak, dims = Prior.parse("Normal(0, 0.5)"), {"covariate": self.covariates}
            found.append(Parameter("effect", meaning, weak, None, REAL, dims=dims))
        # Vanishes at zero, since a few groups cannot rule out a funnel there.
        spread = Prior.parse("LogNormal(-1.6, 0.6)")
        return *found, *(
            Parameter(f"{name}_between", f"relative sd of {name} among groups", spread)
            for name in self.pooled
        )

    @property
    def pooled(self) -> tuple[str, ...]:
        return self.differ if self.pooling == "partial" else ()

    def seasons_for(self, estimator: Estimator) -> tuple[Season, ...]:
        return parse_seasons(self.seasons) if self.seasonal else estimator.traits.seasons

    def group_index(self, tags: Tags) -> np.ndarray:
        if not self.by:
            return np.zeros(len(tags), dtype="int64")
        return pd.Index(self.groups).get_indexer(labels_in(tags, *self.by)).astype("int64")

    def conditions(self, tags: Tags) -> dict[str, np.ndarray]:
        """Each row's `start` in the year and standardised `covariates`, where they matter."""
        found = {"start": release_years(tags) % 1} if self.seasonal else {}
        if self.covariates:
            found["covariates"] = self.standardised(_numbers(tags, self.covariates))
        return found

    def standardised(self, covariates: np.ndarray) -> np.ndarray:
        return (covariates - np.array(self.covariate_means)) / np.array(self.covariate_sds)

    def growth_time(self, values: Values, time: Tensor, unit: str | None, given: Mapping) -> Tensor:
        """Francis 1988's seasonal time, scaled by the covariates. Takes arrays or tensors."""
        if self.seasonal:
            year, phase = year_in(unit), 2 * np.pi * (given["start"] - values["w"])
            wave = np.sin(phase + 2 * np.pi * time / year) - np.sin(phase)
            time = time + year * values["u"] * wave / (2 * np.pi)
        if self.covariates:
            time = time * np.exp((values["effect"] * given["covariates"]).sum(-1))
        return time


def _numbers(tags: Tags, columns: tuple[str, ...]) -> np.ndarray:
    """(row, covariate)"""
    numbers = np.empty((len(tags), len(columns)))
    for position, name in enumerate(columns):
        text = tags.table[name]
        # A comma is a decimal mark, unless it could separate thousands.
        plain = text.str.replace(r",(?!\d{3}$)", ".", regex=True)
        numbers[:, position] = column = pd.to_numeric(plain, errors="coerce").to_numpy(dtype=float)
        bad = ~np.isfinite(column) | text.str.fullmatch(r"-9{2,}(\.0*)?").to_numpy(dtype=bool)
        if bad.any():
            line = text.index[bad][0]
            raise InputError(
                f"The covariate {name} must be a number on every row, but line {line} has "
                f"'{text[line]}'. Mend or remove such rows, or use {option('by')} for categories."
            )
        if np.ptp(column) == 0:
            raise InputError(f"The covariate {name} is the same on every row.")
    return numbers


def _empirical_peak(tags: Tags) -> float:
    """The time of year of fastest growth, by regressing increments on a yearly wave."""
    start, years = release_years(tags), tags.time_at_liberty / year_in(tags.time_unit)
    wave = np.exp(2j * np.pi * (start + years)) - np.exp(2j * np.pi * start)
    terms = np.column_stack([wave.imag, -wave.real, years, years * tags.release_size, years**0])
    cosine, sine, *_ = np.linalg.lstsq(terms, tags.increment)[0]
    return round(float(np.arctan2(sine, cosine) / (2 * np.pi) % 1), 2)
