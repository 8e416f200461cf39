"""Ages that were read, as from otoliths or shells (Laslett et al. 2002; Eveson et al. 2004).

An animal of true age A has been growing for a = A − t0, and its age is read with error:

    reading ~ LogNormal(log A, ageing_cv)

An aged animal has its own k and L∞, from the population's distributions, and is measured once:

    y ~ Normal(L∞ (1 − exp(−k a)), aged_sd)

That is given its age, so the sample may be chosen by age, but not by size. With ageing error, log A
is loosely normal, like the logs of the readings. With `outliers`, a wrong record's size is normal
like all the sizes. A tagged animal already has a latent age, and its reading is one more datum.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from numpy.random import Generator

from bayesgrowth.errors import InputError
from bayesgrowth.estimators.latent.integrals import log_size_at_age
from bayesgrowth.estimators.measurement import log_normal, outlier_mixture, true_release
from bayesgrowth.model import Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.contract import SecondData
from bayesgrowth.model.parameters import (
    REAL,
    ChosenPriors,
    around,
    empirical_figures,
    fixed_values,
    normal,
)
from bayesgrowth.model.recaptures import EXTRA_WEIGHT, stored
from bayesgrowth.numerics.tensor import as_column
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import draw_values
from bayesgrowth.tags import Tags
from bayesgrowth.tags.cells import quoted
from bayesgrowth.tags.notices import WARNING
from bayesgrowth.tags.side_files import AgeColumn, age_column, is_age, read_aged
from bayesgrowth.units import describe

_NEAR_ZERO = normal(
    "mean 0, sd 0.3 / the empirical growth rate",
    lambda tags: (0.0, 0.3 / empirical_figures(tags)["growth rate"]),
)
T0 = Parameter("t0", "age at which the curve has no size", _NEAR_ZERO, "time", REAL, False)
AGED_SD = Parameter(
    "aged_sd", "sd of an aged animal's size around its own curve", around("large size", 1, 0.02),
    "size", shapes_growth=False, incidental=True,
)  # fmt: skip
AGEING_CV = Parameter(
    "ageing_cv", "CV of the error in an age that is read", Prior.parse(0), None, (0.02, 1), False,
    may_be_zero=True, incidental=True, if_low="The ages look exact.",
)  # fmt: skip
_ANOTHER_UNIT = 5  # times too old, or too young


def age_parameters(has_file: bool, has_readings: bool) -> tuple[Parameter, ...]:
    """The parameters for a file of aged animals, and for readings of tagged animals' ages."""
    if not (has_file or has_readings):
        return ()
    error = AGEING_CV
    if has_readings:  # their growth checks their ages, so only then can the error be estimated
        error = error._replace(default=Prior.parse("LogNormal(-2.3, 0.6)"))
    return (T0, AGED_SD, error) if has_file else (T0, error)


class AgedAnimals(SecondData):
    """Untagged animals, each with an age that was read and one size."""

    option, animals = "aged", "aged animals"

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def read(self, source: Any, name: str, tags: Tags) -> Tags:
        aged = read_aged(source, name, tags)
        doubt = doubt_units(aged.time_at_liberty, aged.recapture_size, tags) if len(aged) else None
        if doubt:
            raise InputError(doubt)
        return aged

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        own, f, error = data.own(p), data.own(self.estimator.population(p)), None
        age = data.time
        if data.fixed.get("ageing_cv") != 0:
            age, error = _true_ages(data.tags.time_at_liberty, own.ageing_cv)
        logp = log_size_at_age(f, data.recapture, age, error, own.t0, own.aged_sd)
        if not self.estimator.outliers:
            return logp
        loose = stored("aged_sizes", _loose(data.tags.recapture_size))
        wrong = log_normal(data.recapture, loose[0], loose[1])
        return outlier_mixture(logp, wrong, own.outlier_rate)[0]

    def predict(self, p: Values, like: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        own, shape = p.map(as_column), time.shape
        age, error = _true_ages(like.time_at_liberty, own.ageing_cv)
        k, linf = (
            draw_values(self.estimator.distribution, own[x], own.get(f"{x}_cv", 0), shape, rng)
            for x in ("k", "linf")
        )
        growing = age * rng.lognormal(0, error, shape) - own.t0
        sizes = rng.normal(linf * -np.expm1(-k * growing), own.aged_sd)
        mean, sd = _loose(like.recapture_size)
        wrong = rng.normal(mean, sd, shape)
        return np.where(rng.random(shape) < own.get("outlier_rate", 0), wrong, sizes)


def _true_ages(readings: np.ndarray, ageing_cv: Tensor) -> tuple[Tensor, Tensor]:
    """The median of each true age, and the sd of its log. Takes an array or a tensor."""
    logs = np.log(np.maximum(readings, 0.01 * readings.mean()))
    mean, variance = true_release(
        logs, logs.mean(), logs.var() + 2 * ageing_cv**2 + 1e-12, ageing_cv
    )
    return np.exp(mean - logs) * readings, variance**0.5


def _loose(values: np.ndarray) -> np.ndarray:
    """The mean and sd of a normal that is a little wider than these values."""
    return np.array([values.mean(), np.hypot(values.std(), 0.1 * values.mean())])


class Readings(NamedTuple):
    """The readings of the tagged animals' ages at recapture. A row without one has no weight."""

    age: Tensor
    since_release: Tensor
    weight: Tensor
    loose: Tensor  # the mean and sd of their logs
    p: Values  # each row's own

    @classmethod
    def of(cls, column: AgeColumn, p: Values, data: Recaptures) -> "Readings":
        """The readings in this column of the data."""
        ages = column.at_recapture(data.tags)
        known, logs = np.isfinite(ages), np.log(ages[np.isfinite(ages)])
        return cls(
            stored("read_age", np.nan_to_num(ages, nan=np.exp(logs.mean()))),
            stored("since_release", data.tags.time_at_liberty),
            stored(EXTRA_WEIGHT, np.array(1.0)) * stored("is_read", 1.0 * known),
            stored("read_ages", np.array([logs.mean(), np.hypot(logs.std(), 0.3)])),
            data.own(p),
        )

    def logp(self, growing: Tensor) -> Tensor:
        """The log density of the log reading, if released after `growing` for so long."""
        true = pt.maximum(growing + self.p.t0 + self.since_release, 0.01 * self.age)
        return self.weight * log_normal(pt.log(self.age), pt.log(true), self.p.ageing_cv)

    def log_wrong(self) -> Tensor:
        """The log density of the log reading, if the record is wrong."""
        return self.weight * log_normal(pt.log(self.age), self.loose[0], self.loose[1])

    def given(self, ages: Any) -> "ReadAges":
        """The population's `ages`, weighted by each row's reading."""
        at_release = self.age - self.since_release - self.p.t0
        error = self.p.ageing_cv * self.age
        at_release = (at_release + pt.sqrt(pt.sqr(at_release) + 4 * pt.sqr(error))) / 2
        usual, read = 1 / pt.sqr(ages.cv), self.weight * pt.sqr(at_release / error)
        mean = ages.mean * (at_release / ages.mean) ** (read / (usual + read))
        return ReadAges(ages, self, mean, 1 / pt.sqrt(usual + read))


@dataclass(frozen=True)
class ReadAges:
    """The population's ages, times the likelihood of each row's reading."""

    population: Any
    readings: Readings
    mean: Tensor  # roughly, as is `cv`: they only place the sampler and the quadrature
    cv: Tensor

    def logpdf(self, age: Tensor) -> Tensor:
        return self.population.logpdf(age) + self.readings.logp(age)


def usable_ages(tags: Tags) -> tuple[AgeColumn | None, str]:
    """The column of the tagged animals' ages, and what to tell the user of it."""
    column = age_column(tags)
    if column is None:
        bare = [name for name in tags.table if is_age(name)]
        if not bare:
            return None, ""
        return None, (
            f"Column {quoted(bare[0])} is not used as ages. To use it, name it release_age or "
            "recapture_age."
        )
    ages, name = column.at_recapture(tags), quoted(column.name)
    known = np.isfinite(ages)
    doubt = doubt_units(ages[known], tags.recapture_size[known], tags)
    if doubt:
        return None, f"{WARNING}Column {name} is not used as ages. {doubt}"
    return column, (
        f"Column {name} gives the ages of {known.sum():,} tagged animals, and the fit uses them. "
        f"To leave them out, give {option('known_ages', False)}."
    )


def with_age_notice(tags: Tags) -> Tags:
    """The tags, with a notice of whether their ages are used."""
    notices = dict.fromkeys(filter(None, (*tags.notices, usable_ages(tags)[1])))
    return replace(tags, notices=tuple(notices))


def refuse_exact_readings(column: AgeColumn | None, priors: ChosenPriors) -> None:
    """Refuse an ageing_cv of 0, if tagged animals have ages."""
    if column and fixed_values(priors).get("ageing_cv") == 0:
        raise InputError(
            "The ages of tagged animals need some ageing error, since no animal follows its curve "
            f"exactly. Give {option('ageing_cv', 0.03)} or more, or leave it to be estimated."
        )


def every_age(tags: Tags, column: AgeColumn | None, aged: Tags | None) -> Tags:
    """The aged animals, and the tagged ones of known age as they were last seen."""
    tables = [] if aged is None else [aged.table]
    if column:
        read = tags.table.assign(release_size=0.0, time_at_liberty=column.at_recapture(tags))
        last = pd.Series(tags.time_at_liberty).groupby(tags.animal_index).idxmax()
        tables.append(read.iloc[last].dropna(subset="time_at_liberty"))
    return replace(tags, table=pd.concat(tables).drop(columns="tag", errors="ignore"))


def doubt_units(ages: np.ndarray, sizes: np.ndarray, tags: Tags) -> str | None:
    """Why these ages or sizes seem to be in another unit than the tags, if they do.

    The test is the time that the tagged animals' growth would take to reach these sizes.
    """
    large, rate, *_ = empirical_figures(tags).values()
    ratio = np.quantile(sizes, 0.9) / large
    if ratio > _ANOTHER_UNIT:
        return (
            f"Its sizes are {ratio:.0f} times those of the tagged animals, so they seem to be in "
            "another unit. State the units in both files' column names, as in size_mm."
        )
    # A size near L∞ says only that an animal is not young.
    young = sizes < 0.8 * large
    used = young if young.sum() >= 3 else np.ones(len(sizes), dtype=bool)
    expected = -np.log1p(-np.minimum(sizes[used] / (1.1 * large), 0.8)) / rate
    ratio = np.median(ages[used] / expected)
    if ratio > 1 / _ANOTHER_UNIT and (ratio < _ANOTHER_UNIT or young.sum() < 3):
        return None
    read, grown = (
        describe(float(f"{np.median(x):.2g}"), tags.time_unit) for x in (ages[used], expected)
    )
    return (
        f"The ages seem to be in another unit, or else the sizes: animals are read as about {read} "
        f"old, and the tagged ones would reach that size in about {grown}. State each unit in its "
        "column's name, in both files, as in age_years and size_mm."
    )
