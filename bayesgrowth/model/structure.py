"""What any estimator can be given: groups, and growth that changes with conditions or time.

All but the groups and sites act by stretching the time at liberty, as `clock.py` sets out.
"""

from collections.abc import Collection, Mapping
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field
from scipy import stats

from bayesgrowth.errors import InputError, refuse_unknown
from bayesgrowth.model import clock
from bayesgrowth.model.calendar import Calendar
from bayesgrowth.model.columns import Names, columns_named, labels_in
from bayesgrowth.model.contract import Estimator, options_of
from bayesgrowth.model.parameters import REAL, Deviations, FromData, Line, Parameter
from bayesgrowth.model.recaptures import stored
from bayesgrowth.model.seasons import (
    Period,
    Season,
    SeasonsOption,
    parse_seasons,
    release_years,
    year_in,
)
from bayesgrowth.model.sites import Sites
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags
from bayesgrowth.tags.series import Series

MAX_GROUPS = 100
STRETCHING = ("covariates", "seasonal", "years", "series", "pause")
_FEWEST_YEARS = 3


_YEAR_SD = Parameter(
    "year_sd", "sd of the year deviations", Prior.parse("LogNormal(-2, 0.7)"), incidental=True
)
_YEAR_CORRELATION = Parameter(
    "year_correlation", "correlation of successive years", Prior.parse("Beta(2, 2)"),
    limits=(0, 1), incidental=True,
)  # fmt: skip
_SHORT = FromData(
    "half-normal, scale 0.3 × the median time at liberty",
    lambda tags: Prior("HalfNormal", {"sigma": 0.3 * tags.typical_time}),
)
_PAUSE = Parameter(
    "pause", "time without growth after tagging, which the matrices leave out", _SHORT, "time",
    shapes_growth=False, if_low="Tagging seems to cause no pause.",
)  # fmt: skip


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
    sites: Names = Field((), description="columns whose levels are partially pooled, as one stock")
    covariates: Names = Field((), description="numeric columns that act on growth rate")
    seasonal: bool = Field(False, description="growth rate follows a yearly wave; needs dates")
    seasons: SeasonsOption = Field(
        4, description='seasons of the matrices: a number, or first days such as "10-01,04-01"'
    )
    years: bool | Literal["autocorrelated"] = Field(
        False, description="each calendar year's growth rate deviates: true, or autocorrelated"
    )
    series: str | None = Field(
        None, description="a file of dated values, such as temperature, that act on growth rate"
    )
    pause: bool = Field(False, description="animals stop growing for a time after tagging")
    min_time: float | None = Field(None, description="shorter times at liberty are set aside")

    @property
    def is_plain(self) -> bool:
        """No groups, and nothing that stretches time."""
        return not (self.by or self.sites or any(getattr(self, name) for name in STRETCHING))


class Structure(StructureOptions):
    """The options of a structure, with what the data settle."""

    differ: Names = ()
    groups: tuple[str, ...] = ()
    covariate_means: tuple[float, ...] = ()
    covariate_sds: tuple[float, ...] = ()
    rough_peak: float = 0.5  # the time of year around which the prior of `w` wraps
    calendar: Calendar | None = None  # with years or a series
    site_effects: Sites | None = None

    @classmethod
    def settle(
        cls, asked: StructureOptions, estimator: Estimator, tags: Tags, fixed: Collection[str] = (),
        series: Mapping[str, Series] | None = None,
    ) -> Self:  # fmt: skip
        """Check the options against the tags. `fixed` names the parameters that have one value."""
        for name in refused_by(estimator):
            if getattr(asked, name):
                raise InputError(f"Model {estimator.name} cannot take the option {name}.")
        if "years" in options_of(type(estimator)):
            asked = asked.model_copy(update={"years": False})
        calendar = Calendar.of(tags, series or {}) if asked.years or series else None
        if asked.years and calendar and len(calendar.years) < _FEWEST_YEARS:
            raise InputError(
                f"Year deviations need animals at liberty in {_FEWEST_YEARS} years or more. For "
                f"fewer, make groups with {option('by')}."
            )
        if not asked.by and (asked.differ is not None or asked.pooling != "separate"):
            raise InputError(f"differ and pooling are about groups, so they need {option('by')}.")
        if "seasons" in asked.model_fields_set and not (asked.seasonal or estimator.timing.seasons):
            raise InputError("seasons has no effect here, since growth is not seasonal.")
        by, covariates = (columns_named(tags, *names) for names in (asked.by, asked.covariates))
        groups = tuple(np.unique(labels_in(tags, *by)).tolist()) if by else ()
        if len(groups) > MAX_GROUPS:
            raise InputError(
                f"Grouping by {', '.join(by)} makes {len(groups):,} groups; the limit is "
                f"{MAX_GROUPS}. For a measured quantity, use {option('covariates', 'NAME')}."
            )
        if both := [name for name in covariates if name in (series or {})]:
            raise InputError(f"{both[0]} is both a covariate and a series. Choose one.")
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
            calendar=calendar,
        )
        differ = _differing(settled.parameters(estimator), asked, fixed)
        sites = columns_named(tags, *asked.sites)
        if both := [name for name in sites if name in by]:
            raise InputError(f"{both[0]} cannot make both groups and sites. Choose one.")
        effects = Sites.of(tags, sites, estimator, fixed) if sites else None
        return settled.model_copy(
            update={"differ": differ, "sites": sites, "site_effects": effects}
        )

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
        if self.series_names:
            meaning = "change in log growth rate for one sd of a series"
            weak, dims = Prior.parse("Normal(0, 0.5)"), {"series": self.series_names}
            found.append(Parameter("series_effect", meaning, weak, None, REAL, dims=dims))
        if self.calendar and self.years:
            found += _year_parameters(self.calendar, self.years == "autocorrelated")
        if self.pause:
            found.append(_PAUSE)
        if self.site_effects:
            found += self.site_effects.parameters()
        # Vanishes at zero, since a few groups cannot rule out a funnel there.
        spread = Prior.parse("LogNormal(-1.6, 0.6)")
        return *found, *(
            Parameter(f"{name}_between", f"relative sd of {name} among groups", spread)
            for name in self.pooled
        )

    def years_for(self, estimator: Estimator) -> tuple[str, ...]:
        """The years in which growth differs."""
        return tuple(map(str, self.calendar.years)) if self.calendar else estimator.effects.years

    @property
    def series_names(self) -> tuple[str, ...]:
        return tuple(self.calendar.series) if self.calendar else ()

    @property
    def pooled(self) -> tuple[str, ...]:
        return self.differ if self.pooling == "partial" else ()

    def seasons_for(self, estimator: Estimator) -> tuple[Season, ...]:
        return parse_seasons(self.seasons) if self.seasonal else estimator.timing.seasons

    def group_index(self, tags: Tags) -> np.ndarray:
        """Each row's group, or −1 if it is in none of them."""
        if not self.by:
            return np.zeros(len(tags), dtype="int64")
        return pd.Index(self.groups).get_indexer(labels_in(tags, *self.by)).astype("int64")

    def conditions(self, tags: Tags) -> dict[str, np.ndarray]:
        """Each row's `start` in years and standardised `covariates`, where they matter."""
        found = {"start": release_years(tags) % 1} if self.seasonal else {}
        if self.calendar:
            found["start"] = self.calendar.places(tags)
        if self.pause and tags.successive:
            found["just_tagged"] = 1.0 * ~pd.Index(tags.tag_index).duplicated()
        if self.covariates:
            found["covariates"] = self.standardised(_numbers(tags, self.covariates))
        return found

    def standardised(self, covariates: np.ndarray) -> np.ndarray:
        return (covariates - np.array(self.covariate_means)) / np.array(self.covariate_sds)

    def clock_values(self, p: Values) -> Values:
        """Those of the structure's own parameters that `clock` uses. An estimator may have a w."""
        is_used = {"u": self.seasonal, "w": self.seasonal}
        is_used |= {"series_effect": bool(self.series_names), "year_deviation": bool(self.years)}
        return Values({name: p[name] for name, used in is_used.items() if used})

    def growth_time(
        self, p: Values, rows: clock.Rows, time: Tensor, unit: str | None, given: Mapping
    ) -> Tensor:
        """The time of growth of tagged animals with these `conditions`, as arrays or tensors."""
        own = rows.own(p)
        growing = clock.resumed(time, own.pause) if self.pause else time
        if "just_tagged" in given:
            growing = time + given["just_tagged"] * (growing - time)
        if "start" in given:
            year = year_in(unit)
            end = given["start"] + time / year
            start = end - growing / year if self.pause else given["start"]
            growing = year * clock.growing_years(
                self.calendar, self.clock_values(p), rows, start, end
            )
        if self.covariates:
            growing = growing * np.exp((own.effect * given["covariates"]).sum(-1))
        return growing

    def untagged_time(
        self, p: Values, period: Period, unit: str | None, covariates: np.ndarray | float,
        held: Mapping[str, float], year: float | str,
    ) -> np.ndarray:  # fmt: skip
        """(draw,): the time of growth in a period, in the named `year` or so many sds from average.

        Without a wave a period has no place in the year, and so has the whole year's mean rate.
        """
        time, own = np.zeros(len(next(iter(p.values())))) + period.length, self.clock_values(p)
        years = time / year_in(unit) if self.seasonal else np.ones(len(time))
        if self.seasonal:
            first, last = (clock.seasonal_time(own, period.start + x) for x in (0, years))
            time = year_in(unit) * (last - first)
        if self.calendar:
            rates = clock.mean_rates(self.calendar, own, period.start, years, held)
            if isinstance(year, str):
                time = time * rates[:, self.calendar.years.index(int(year))]
            else:
                sd = np.sqrt(np.log1p(stats.variation(rates, 1) ** 2)) if year else 0
                time = time * rates.mean(1) * np.exp(year * sd - sd**2 / 2)
        return time * np.exp((p.effect * covariates).sum(-1)) if self.covariates else time


def _differing(
    parameters: tuple[Parameter, ...], asked: StructureOptions, fixed: Collection[str]
) -> tuple[str, ...]:
    """The parameters that differ between groups: by default, the free ones of mean growth."""
    if asked.differ is None:
        return tuple(x.name for x in parameters if asked.by and x.differs and x.name not in fixed)
    refuse_unknown("parameter", asked.differ, [each.name for each in parameters])
    for name in asked.differ:
        if name in fixed:
            raise InputError(f"{name} is fixed at one value, so it cannot differ between groups.")
    return tuple(dict.fromkeys(asked.differ))


def _year_parameters(calendar: Calendar, autocorrelated: bool) -> list[Parameter]:
    def line(p: Values, tags: Tags) -> Line:
        """A year of few animals is sampled as a multiple of the sd, and others as they are."""
        error = stored("year_error", 0.7 / np.linalg.norm(calendar.exposure(tags), axis=0))
        sd = p.year_sd[:, None]
        return Line(0.0, sd / np.sqrt(sd**2 + error**2))

    correlation = _YEAR_CORRELATION.name if autocorrelated else None
    deviations = Parameter(
        "year_deviation", "added to log growth rate in a year; normal with sd year_sd",
        Prior.parse("Normal(0, 3)"), None, REAL, incidental=True, line=line,
        dims={"year": tuple(map(str, calendar.years))},
        deviations=Deviations(_YEAR_SD.name, lambda _: 0.005, correlation),
    )  # fmt: skip
    return [_YEAR_SD, _YEAR_CORRELATION, deviations] if autocorrelated else [_YEAR_SD, deviations]


def refused_by(estimator: Estimator) -> list[str]:
    """The structure's options that an estimator cannot take, unless it has its own of that name."""
    names: list[str] = []
    if not estimator.timing.stretches:
        names += STRETCHING
    elif estimator.timing.seasons:
        names.append("seasonal")
    if estimator.classes is not None:
        names.append("sites")
    if not estimator.needs_times:
        names.append("min_time")
    return [name for name in names if name not in options_of(type(estimator))]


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
