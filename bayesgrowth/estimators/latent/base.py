"""What methods A to D and `individual` share: latent animals, and how they are measured.

An estimator gives the density of the true sizes l₁ and l₂. The papers stop there, as does
`measurement_sd = 0`. Otherwise the measured sizes are

    y₁ ~ Normal(l₁, measurement_sd)        y₂ ~ Normal(l₂, measurement_sd)

An estimator that does not explain l₁ gives it a loose normal: that of the measured releases.

With `outliers`, a record is wrong with probability outlier_rate, and then says nothing of growth:
y₂ − y₁ is Student t, with 3 degrees of freedom and a scale of 0.2 × the median release size.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.estimators import measurement
from bayesgrowth.estimators.latent import exact, findings
from bayesgrowth.estimators.latent.ages import (
    AgedAnimals,
    Readings,
    age_parameters,
    every_age,
    refuse_exact_readings,
    usable_ages,
    with_age_notice,
)
from bayesgrowth.estimators.latent.noncentred import TrueSizes
from bayesgrowth.estimators.latent.platoons import OwnCurves, recruited
from bayesgrowth.estimators.measurement import log_normal, outlier_mixture
from bayesgrowth.growth.bertalanffy import OneVaries, Population, increment
from bayesgrowth.growth.distribution import HISTOGRAMS_AT_ONCE, GrowthDistribution, Increments
from bayesgrowth.growth.platoons import Recruits
from bayesgrowth.growth.variation import FAMILIES, Exponential, Family, Variation
from bayesgrowth.model.contract import FROM_NO_SIZE, Estimator, Fitted, SizeAtAge, Source, graph_key
from bayesgrowth.model.findings import Chart, Check, Table
from bayesgrowth.model.memory import Persistent
from bayesgrowth.model.parameters import ChosenPriors, Parameter, Range, around
from bayesgrowth.model.recaptures import RECAPTURE_WEIGHT, Recaptures, Repeats, record, stored
from bayesgrowth.numerics.tensor import Tensor, Values, in_batches
from bayesgrowth.priors import Prior
from bayesgrowth.simulate.animals import SimulatedStock, distribution_of, grow
from bayesgrowth.tags import Tags
from bayesgrowth.tags.side_files import AgeColumn

K = Parameter("k", "growth rate, population mean", around("growth rate", 1), "rate", differs=True)
LINF = Parameter(
    "linf", "asymptotic size, population mean", around("large size", 0.4), "size", differs=True
)
_UNCUT = "age at release, before any cut at max_age"
AGE_MEAN = Parameter("age_mean", f"mean {_UNCUT}", around("age", 1), "time", differs=True)
# The priors on CVs vanish at zero, which keeps the sampler out of a funnel.
K_CV = Parameter("k_cv", "CV of k among animals", Prior.parse("Gamma(2, 4)"))
LINF_CV = Parameter("linf_cv", "CV of L∞ among animals", Prior.parse("Gamma(2, 10)"))
AGE_CV = Parameter("age_cv", f"CV of {_UNCUT}", Prior.parse("Gamma(2, 3)"))
MaxAge = Annotated[float | None, Field(gt=0, description="the greatest possible age at release")]
Aged = Annotated[str | None, Field(description="a file of sizes at known ages, to fit as well")]
KnownAges = Annotated[bool, Field(description="use tagged animals' own ages, if the file has any")]


class AgeOptions(NamedTuple):
    """An estimator's options about ages, with defaults for those that it does not have."""

    family: Family  # of the ages at release
    max_age: float | None = None
    aged: str | None = None  # a file of aged animals
    known_ages: bool = False  # whether the tagged animals' own ages are used


class LatentAnimals(NamedTuple):
    """The animals' true sizes, their log density, and their own parameters."""

    sizes: TrueSizes
    logp: Tensor  # of l₂, and of l₁ if the estimator explains it
    own: dict[str, Tensor]  # whichever of k, linf and age vary among them


class LatentEstimator(Estimator):
    """An estimator in which each animal follows its own von Bertalanffy curve."""

    shrinks: ClassVar[bool] = False  # an animal's true size can fall, or stay just as it was

    distribution: Family = Field(
        "gamma", description="of what varies among animals: gamma, lognormal or truncated-normal"
    )
    outliers: measurement.Outliers = False
    age_column: AgeColumn | None = None

    @abstractmethod
    def population(self, p: Values) -> Population:
        """The distributions of k, L∞ and age."""

    @abstractmethod
    def animals(self, p: Values, data: Recaptures) -> LatentAnimals:
        """The density of the true sizes, with one row of `data` for each animal."""

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        """An animal's recaptures share its latent values, and the last carries its log density."""
        rows = Repeats(data)
        last, own = rows.last, rows.last.own(p)
        sizes, logp, recorded = self.animals(p, last)
        logp += sizes.log_jacobian
        weight = stored(RECAPTURE_WEIGHT, np.array(1.0)) if self.explains_release else 1
        if sizes.noncentred:  # there are none if sizes are exact
            l1, l2 = sizes.release, sizes.release + sizes.increment
            if rows.repeated:
                curve = own | recorded
                start, k, linf = map(rows.spread, (l1, curve.k, curve.linf))
                l2 = start + increment(start, data.time, k, linf)
            sd = self.recapture_sd(data.own(p), data.time)
            logp += weight * rows.gather(log_normal(data.recapture, l2, sd))
            if self.explains_release:
                logp += log_normal(last.release, l1, own.measurement_sd)
            else:
                logp += log_normal(l1, *measurement.latent_release(last, own.measurement_sd))
        if self.outliers:
            # A wrong record's non-centred parameters are left standard normal. That is where they
            # would be anyway, so the two cases do not make two modes.
            wrong = weight * rows.gather(measurement.log_gross_error(data))
            readings = self.readings(p, last)
            if readings:
                wrong += readings.log_wrong()
            wrong += sum(log_normal(z, 0, 1) for z in sizes.noncentred)
            if self.explains_release:
                loose = measurement.loose_release(last, own.measurement_sd)
                wrong += log_normal(last.release, *loose)
            logp, recorded[measurement.OUTLIER] = outlier_mixture(logp, wrong, own.outlier_rate)
        for name, value in recorded.items():
            record(name, rows.spread(value))
        return rows.scatter(logp)

    def readings(self, p: Values, data: Recaptures) -> Readings | None:
        """The readings of the tagged animals' ages, if any are used."""
        return self.age_column and Readings.of(self.age_column, p, data)

    def tagged(self, p: Values, data: Recaptures) -> Population:
        """Each row's distributions of k, L∞ and age, given any reading of its age."""
        f, readings = data.own(self.population(p)), self.readings(p, data)
        return replace(f, age=readings.given(f.age)) if readings else f

    @property
    def age_options(self) -> AgeOptions:
        """Its options about ages. An estimator that has any overrides this."""
        return AgeOptions(self.distribution)

    @property
    def second_data(self) -> AgedAnimals | None:
        return AgedAnimals(self) if self.age_options.aged else None

    def usable(self, tags: Tags) -> Tags:
        return with_age_notice(tags) if self.age_options.known_ages else tags

    def for_data(self, tags: Tags) -> Self:
        column = usable_ages(tags)[0] if self.age_options.known_ages else None
        return self.model_copy(update={"age_column": column})

    @property
    def reading_parameters(self) -> tuple[Parameter, ...]:
        """The parameters for ages that were read, if there are any."""
        return age_parameters(self.second_data is not None, self.age_column is not None)

    def remarks(self) -> list[str]:
        if self.age_column is None:
            return []
        return ["Ages that were read from tagged animals were fitted too."]

    def sources(self, tags: Tags, second: Tags | None) -> dict[str, Source]:
        if not self.reading_parameters:
            return {}
        plain = self.model_copy(update={"aged": None, "age_column": None})
        aged = every_age(tags, self.age_column, second)
        return {
            findings.TAGS: Source(plain, None),
            findings.AGES: Source(self.model_copy(update={"aged": aged.source}), aged),
        }

    def size_at_age(self, p: Values, ages: np.ndarray, tags: Tags) -> SizeAtAge:
        sizes = findings.mean_sizes(self.distribution, p, ages)
        return SizeAtAge(sizes, "" if self.reading_parameters else FROM_NO_SIZE)

    def process_variance(self, p: Values, time: Tensor) -> Tensor:
        """The variance of l₂ around the animal's own curve. Takes arrays or tensors."""
        return 0

    def recapture_sd(self, p: Values, time: Tensor) -> Tensor:
        """The sd of y₂ around the animal's own curve. Takes arrays or tensors."""
        error, variance = p.measurement_sd, self.process_variance(p, time)
        return error if np.isscalar(variance) else (error**2 + variance) ** 0.5

    def family(self, mean: Tensor, cv: Tensor) -> Variation:
        """The chosen `distribution`, with this mean and CV."""
        return FAMILIES[self.distribution](mean, cv)

    def cv(self, parameter: Parameter, least: float = 0) -> Parameter:
        """This CV's parameter, within the limits that the `distribution` allows."""
        return parameter._replace(limits=(least, FAMILIES[self.distribution].largest_cv))

    @property
    def error_parameters(self) -> tuple[Parameter, ...]:
        """The parameters of measurement error and gross errors."""
        meaning = "sd of the normal error in one ordinary measurement, apart from gross errors"
        sd = measurement.MEASUREMENT_SD._replace(meaning=meaning, narrowed=_above_rounding)
        return measurement.error_parameters(self.outliers, sd)

    def accept(self, priors: ChosenPriors, tags: Tags, is_plain: bool) -> ChosenPriors:
        exact.refuse(priors, tags, self.shrinks, is_plain and not self.outliers)
        refuse_exact_readings(self.age_column, priors)
        return priors

    def growth(self, p: Values) -> GrowthDistribution:
        return OneVaries(self.growing(p))

    def growing(self, p: Values) -> Population:
        """The animals that a matrix is for: those that were tagged, or a steady stock."""
        f = self.population(p)
        if "stock_mortality" not in p:
            return f
        return Population(f.k, f.linf, Exponential(1 / p.stock_mortality, 1))

    @property
    def memory(self) -> Persistent:
        return Persistent(
            persistent_traits=1,
            platoons=self.platoons,
            ages="tagged" if self.explains_release else "none",
            tagged_mortality=self.tagged_mortality,
        )

    def platoons(self, p: Values, recruits: Recruits) -> OwnCurves:
        """The k and L∞ of each platoon of these recruits."""
        return recruited(p, self.distribution, recruits)

    def tagged_mortality(self, p: Values) -> np.ndarray | None:
        """Each draw's mortality in a steady stock with the tagged animals' mean age, if any."""
        stock = self.stock(p)
        return np.broadcast_to(1 / stock.age_mean, p.k.shape) if np.any(stock.age_cv) else None

    def recaptured(self, p: Values, size: Tensor, time: Tensor) -> Increments:
        """The growth of those animals that are recaptured."""
        return self.growth(p).increments(size, time)

    def stock(self, p: Values) -> SimulatedStock:
        """The population again, in NumPy."""
        own = {name: p[name] for name in SimulatedStock._fields if name in p}
        families = {"family": self.distribution, "age_family": self.age_options.family}
        return SimulatedStock(**own, max_age=self.age_options.max_age, **families)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        each, dt = p.map(lambda x: np.repeat(x, len(tags), 0)), np.maximum(time.ravel(), 0)
        l1 = np.abs(rng.normal(np.tile(tags.release_size, len(time)), each.measurement_sd))
        animals = self.stock(each).of_sizes(l1, dt, rng)
        y2 = rng.normal(grow(animals, dt), self.recapture_sd(each, dt))
        rare = ~animals["found"].to_numpy()  # sizes that simulation seldom finds
        if rare.any():

            def grown(x: Values) -> Tensor:
                return x.size + self.recaptured(x, x.size, x.time).quantile(x.uniform)

            given = each | {"size": l1, "time": dt, "uniform": rng.random(len(dt))}
            l2 = in_batches(
                grown, given.map(lambda x: x[rare]), HISTOGRAMS_AT_ONCE, graph_key(self)
            )
            y2[rare] = rng.normal(l2, each.measurement_sd[rare])
        return measurement.with_gross_errors(y2.reshape(time.shape), tags.release_size, p, rng)

    def new_animals(self, p: Values, like: Tags, rng: Generator) -> Values:
        """(draw, row): the k, linf, age and true size of animals tagged as these were."""
        stock, draws = self.stock(p.map(lambda x: np.repeat(x, len(like), 0))), len(p.k)
        if self.explains_release:
            animals = stock.draw(draws * len(like), rng)
        else:
            sizes, times = (np.tile(x, draws) for x in (like.release_size, like.time_at_liberty))
            animals = stock.of_sizes(sizes, times, rng, rounds=16)
        return Values({name: x.to_numpy().reshape(draws, -1) for name, x in animals.items()})

    def simulate(self, p: Values, like: Tags, rng: Generator) -> Tags:
        animals, dt = self.new_animals(p, like, rng), like.time_at_liberty
        y1 = rng.normal(animals.size, p.measurement_sd)[0]
        y2 = rng.normal(grow(animals, dt), self.recapture_sd(p, dt))
        y2 = measurement.with_gross_errors(y2, y1, p, rng)[0]
        table = like.table.assign(release_size=y1, recapture_size=y2)
        column = self.age_column
        if column:
            read = (animals.age[0] + p.t0 + dt) * rng.lognormal(0, p.ageing_cv, len(dt))
            table[column.name] = column.cells(read + 0 * column.at_recapture(like), like)
        return replace(like, table=table)

    def generate(self, p: Values, data: Recaptures) -> None:
        if data.fixed.get("measurement_sd") == 0:  # then nothing is latent
            return super().generate(p, data)
        from bayesgrowth.estimators.latent.generative import generate

        return generate(self, p, data)

    def checks(self, fit: Fitted) -> list[Check]:
        bound = findings.age_bound_checks(fit, self.stock(fit.p).max_age, self._share_older)
        return bound + findings.conflict_checks(fit)

    def figures(self, fit: Fitted) -> list[Chart | Table]:
        animals = findings.animal_charts(fit, self._assumed(fit))
        return [*animals, *findings.age_figures(self, fit)]

    def _assumed(self, fit: Fitted) -> Values:
        count = np.clip(100_000 // len(fit.tags), 20, 100)
        few = fit.p.map(lambda x: x[:: max(len(x) // count, 1)])
        return self.new_animals(few, fit.tags, np.random.default_rng(0))

    def _share_older(self, fit: Fitted, age: float) -> float:
        if not self.explains_release:  # then ages depend on the sizes that were tagged
            return np.mean(self._assumed(fit).age > age)
        ages = distribution_of(self.age_options.family, fit.p.age_mean, fit.p.age_cv)
        return np.mean(-np.expm1(ages.logcdf(age) - ages.logcdf(self.stock(fit.p).max_age)))


def _above_rounding(tags: Tags, fixed: Mapping[str, float]) -> Range | None:
    """Without this bound, increments of exactly zero would pass for perfect measurements at L∞."""
    if tags.rounding and "measurement_sd" not in fixed:
        return tags.rounding / math.sqrt(12), math.inf
    return None
