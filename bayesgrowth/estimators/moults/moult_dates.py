"""`moult-dates`, our own estimator: `seasonal-moult`, with the dates of moulting estimated.

Animals may moult twice a year, once around each date d. One that is at liberty from t₁ to t₂, and
has size l, makes that moult at liberty with probability

    [F(t₂ − d) − F(t₁ − d)] × (1 − skipping) × logistic(odds + odds_slope z)

where F is logistic with sd date_sd, and z is l scaled to be −0.5 at `alpha` and 0.5 at `beta`. The
increment of a moult has

    mean = increment × (1 + increment_slope z + increment_curve z²), eased to stay above 0
    sd = cv × increment × (mean / increment)^sd_power

and `persistent_share` of its variance is the animal's own for life. It is an even mixture of two
normals, which `skew` draws apart.

The likelihood sums over the number of moults n. Each moult's probability and increment are taken at
the mean size after the moults before it, and the skew of n increments falls as 1 / √n.

Years, covariates and a pause multiply the increments, by as much as they would stretch the time.
Errors of measurement, gross errors and selectivity are as in `flexible`.
"""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field
from scipy.special import ndtr

from bayesgrowth.estimators import measurement
from bayesgrowth.estimators.measurement import Measured
from bayesgrowth.estimators.moults.regressions import increment_parameter
from bayesgrowth.estimators.reference_sizes import (
    Alpha,
    Beta,
    reference_sizes,
    with_reference_sizes,
)
from bayesgrowth.estimators.selectivity import SELECTIVITIES, Gear, Selectivity, recaptured
from bayesgrowth.growth.moults import MAX_MOULTS, MoultingGrowth, Moults, refuse_too_many
from bayesgrowth.growth.skewed import Cumulants, ShiftedLognormal
from bayesgrowth.model import Estimator, Fitted, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.contract import Timing
from bayesgrowth.model.findings import Axis, Chart, Panel, Table, across_releases
from bayesgrowth.model.parameters import REAL
from bayesgrowth.model.seasons import (
    SeasonsOption,
    day_of_year,
    parse_seasons,
    release_years,
    year_in,
)
from bayesgrowth.numerics.quadrature import along_nodes
from bayesgrowth.numerics.tensor import as_column, fixed_value
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags
from bayesgrowth.tags.intervals import is_later
from bayesgrowth.tags.notices import LATER

MOULTS = ("first", "second")  # of the calendar year
_MOST_AT_LIBERTY = 12  # moults, after which an animal is taken to make no more
_LEAD = 0.15  # in years: a season starts this long before its moult
_prior = Prior.parse


class NormalMixture(NamedTuple):
    """A mixture, with its components on the first axis."""

    probability: Tensor
    mean: Tensor
    variance: Tensor


class MoultDates(Estimator):
    """Two moults a year, each with its own date and a probability that depends on size."""

    name, alias = "moult-dates", "moulting-season"
    title = "moults around two estimated dates, with a probability that depends on size"
    citation = "our own, after Bentley et al. 2002"
    account = (
        "Animals moulted around two dates of the year, which were estimated. The probability of "
        "each moult was logistic in size, and its increment was a smooth function of size. This "
        "extends the model of Bentley et al. 2002."
    )

    outliers: measurement.Outliers = True
    selectivity: Selectivity = "uniform"
    seasons: SeasonsOption | None = Field(
        None, description="seasons of the matrices; by default, one for each moult"
    )
    alpha: Alpha = None
    beta: Beta = None
    dates: tuple[float, float] = (0.25, 0.75)  # rough ones, as fractions of the year
    year: float = 1  # in the time unit

    @property
    def timing(self) -> Timing:
        days = (date(2002, 1, 1) + timedelta(round(365 * (x - _LEAD))) for x in self.dates)
        seasons = parse_seasons(self.seasons or tuple(f"{day:%m-%d}" for day in days))
        return Timing(moults=True, seasons=seasons)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        def signed(name: str, meaning: str, prior: str, **more: Any) -> Parameter:
            return Parameter(name, meaning, _prior(prior), None, REAL)._replace(**more)

        def share(name: str, meaning: str, prior: str) -> Parameter:
            return Parameter(name, meaning, _prior(prior), limits=(0, 1), incidental=True)

        each = {"dims": {"moult": MOULTS}, "differs": True, "incidental": True}
        when = "moult, as a fraction of the year"
        dates = zip(MOULTS, self.dates, strict=True)
        return (
            increment_parameter("mean increment of one moult, at the middle size"),
            signed("increment_slope", "its relative change from alpha to beta", "Normal(-0.2, 0.6)",
                   differs=True),
            signed("increment_curve", "its curvature in size", "Normal(0, 0.3)", incidental=True),
            Parameter("cv", "its CV, at the middle size", _prior("LogNormal(-1.3, 0.6)")),
            share("sd_power", "0 if its sd is constant, and 1 if its CV is", "Beta(2, 1.5)"),
            share("skew", "0 for a normal increment, and 1 for a skewness of 1", "Beta(1.5, 3)"),
            share("persistent_share", "share of its variance that persists", "Beta(1.2, 3)"),
            signed("odds", "log odds of the moult, at the middle size", "Normal(0, 3)", **each),
            signed("odds_slope", "change in log odds from alpha to beta", "Normal(-3, 4)", **each),
            share("skipping", "share of animals that miss a moult at any size", "Beta(1, 15)"),
            *(signed(f"{x}_date", f"of the {x} {when}", f"Normal({y}, 0.08)", incidental=True)
              for x, y in dates),
            Parameter(
                "date_sd", "sd of the date of a moult, in years", _prior("LogNormal(-3.1, 0.5)"),
                limits=(0.01, 0.15), incidental=True,
            ),
            *SELECTIVITIES[self.selectivity],
            *measurement.error_parameters(self.outliers),
        )  # fmt: skip

    def usable(self, tags: Tags) -> Tags:
        return tags.without(is_later(tags), LATER)

    def for_data(self, tags: Tags) -> Self:
        year, dates = year_in(tags.time_unit), rough_dates(tags)
        return with_reference_sizes(self, tags, year=year, dates=dates)

    # The next four take arrays or tensors.

    def _scaled(self, size: Tensor) -> Tensor:
        alpha, beta = reference_sizes(self)
        return (size - (alpha + beta) / 2) / (beta - alpha)

    def increment(self, p: Values, size: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and sd of one moult's increment. No curve is followed far beyond the data."""
        z = 3 * np.tanh(self._scaled(size) / 3)
        line = (1 + p.increment_slope * z + p.increment_curve * z**2).clip(-3, 30)
        relative = np.log1p(np.exp(line / 0.1)) * 0.1 + 0.01
        return p.increment * relative, p.cv * p.increment * relative**p.sd_power

    def probability(self, p: Values, size: Tensor, moult: int) -> Tensor:
        """The probability of a year's first (0) or second (1) moult, if at liberty throughout."""
        log_odds = p.odds[..., moult] + p.odds_slope[..., moult] * self._scaled(size)
        return (1 - p.skipping) * (1 + np.tanh(log_odds / 2)) / 2

    def exposure(self, p: Values, opportunity: Tensor, start: Tensor, end: Tensor) -> Tensor:
        """The share of the moults of this opportunity that falls between two times, in years."""
        middle = opportunity // 2 + p.first_date + opportunity % 2 * (p.second_date - p.first_date)
        scale = 2 * p.date_sd * math.sqrt(3) / math.pi
        return (np.tanh((end - middle) / scale) - np.tanh((start - middle) / scale)) / 2

    def outcomes(
        self,
        p: Values,
        size: Tensor,
        start: Tensor,
        end: Tensor,
        opportunities: np.ndarray,
        most: int,
    ) -> tuple[Tensor, NormalMixture]:
        """The probability of no moult, and the growth of those that make up to `most`."""
        sizes, means, variances = [size], [], []
        grown = transient = persistent = 0  # the mean, and the two parts of the spread
        last_mean = None
        for _ in range(min(len(opportunities), most)):
            mean, sd = self.increment(p, sizes[-1])
            # An animal that is ahead gains less at its next moult, by this ratio.
            kept = 1 if last_mean is None else mean / last_mean
            transient, persistent = transient * kept**2 + sd**2, persistent * kept + sd
            grown, last_mean = grown + mean, mean
            sizes.append(size + grown)
            means.append(grown)
            variances.append(transient + p.persistent_share * (persistent**2 - transient))
        before = pt.stack(pt.broadcast_arrays(*sizes)[:-1])
        first, second = (self.probability(p, before, moult) for moult in (0, 1))

        nothing = pt.zeros_like(before[:1])
        counts = pt.concatenate([1 + nothing, pt.zeros_like(before)])  # of 0 moults, 1, and so on
        for opportunity in opportunities:
            moulting = counts[:-1] * self.exposure(p, opportunity, start, end)
            moulting *= pt.switch(opportunity % 2, second, first)
            counts += pt.concatenate([nothing, moulting]) - pt.concatenate([moulting, nothing])

        mean, variance = pt.stack(means), pt.stack(variances)
        separation = _separation(p.skew / along_nodes(np.sqrt(np.arange(len(means)) + 1), size))
        lower, upper = (_component(mean, variance, side * separation) for side in (-1, 1))
        halves = zip((counts[1:] / 2, *lower), (counts[1:] / 2, *upper), strict=True)
        return counts[0], NormalMixture(*map(pt.concatenate, halves))

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        own, measured, tags = data.own(p), Measured.in_model(p, data), data.tags
        start, end = self._at_liberty(tags)
        own["increment"] = own.increment * _stretch(data.time, tags.time_at_liberty)
        opportunities = opportunities_within(self.dates, start, end)
        unmoulted, (probability, mean, variance) = self.outcomes(
            own, measured.release, start, end, opportunities, _MOST_AT_LIBERTY
        )
        grown, variance = data.recapture - measured.release, variance + measured.variance
        density = probability * pt.exp(measurement.log_normal(grown, mean, pt.sqrt(variance)))
        logp = measured.log_density(grown, unmoulted, density.sum(0))
        if self.selectivity != "uniform":
            gear, l1 = Gear.of(own), measured.release
            caught = (probability * gear.at(l1 + mean, variance)).sum(0)
            caught += unmoulted * gear.at(l1, measured.variance)
            logp += pt.log(gear.at(data.recapture) / caught)
        return measurement.allowing_for_gross_errors(logp, own, data)

    def _at_liberty(self, tags: Tags) -> tuple[np.ndarray, np.ndarray]:
        """The times of release and recapture, in years from the start of the year of release."""
        start = release_years(tags) % 1
        return start, start + tags.time_at_liberty / self.year

    def growth(self, p: Values) -> "DatedGrowth":
        return DatedGrowth(self, p)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        own, measured = p.map(as_column), Measured.in_draws(p, tags)
        own["increment"] = own.increment * _stretch(time, tags.time_at_liberty)
        start, end = self._at_liberty(tags)
        opportunities = opportunities_within(self.dates, start, end)
        exposures = [self.exposure(own, opportunity, start, end) for opportunity in opportunities]

        def remeasured() -> np.ndarray:
            size = measured.true_release(rng)
            skew = own.skew + 0 * size
            persistent = np.sqrt(own.persistent_share) * _skewed_normal(skew, rng)
            for opportunity, exposure in zip(opportunities, exposures, strict=True):
                first, second = (self.probability(own, size, moult) for moult in (0, 1))
                probability = exposure * np.where(opportunity % 2, second, first)
                moults = rng.random(size.shape) < probability
                transient = np.sqrt(1 - own.persistent_share) * _skewed_normal(skew, rng)
                mean, sd = self.increment(own, size)
                size = size + moults * (mean + sd * (persistent + transient))
            return measured.remeasure(size, rng)

        y2 = recaptured(self.selectivity, remeasured, p, rng)
        return measurement.with_gross_errors(y2, tags.release_size, p, rng)

    def figures(self, fit: Fitted) -> list[Chart | Table]:
        sizes, own = across_releases(fit.tags), fit.p.map(as_column)
        size = Axis("Size before the moult", "size")
        days = np.mean([own.first_date, own.second_date], 1)
        moults = {
            f"around {day_of_year(day.item())}": self.probability(own, sizes, moult)
            for moult, day in enumerate(days)
        }
        increments = dict(zip(("mean", "sd"), self.increment(own, sizes), strict=True))
        panels = [
            Panel(size, Axis("Probability of the moult"), sizes, moults),
            Panel(size, Axis("Increment", "size"), sizes, increments),
        ]
        return [Chart("growth", "The two moults of a year", "With 90% intervals.", panels)]


def _stretch(stretched: Tensor, time: Tensor) -> Tensor:
    """The factor by which years, covariates and a pause change the time at liberty."""
    return (stretched + 1e-9) / (time + 1e-9)


def _separation(skew: Tensor) -> Tensor:
    """How far apart the two normals of an increment are, for this skew."""
    return 0.9 * np.sqrt(skew)


def _component(mean: Tensor, variance: Tensor, separation: Tensor) -> tuple[Tensor, Tensor]:
    """One of two normals that have this mean and variance together. The higher one is wider."""
    shift = 0.6 * separation
    return mean + shift * np.sqrt(variance), variance * (1 - shift**2) * (1 + separation)


def _skewed_normal(skew: np.ndarray, rng: Generator) -> Tensor:
    mean, variance = _component(0, 1, rng.choice([-1, 1], skew.shape) * _separation(skew))
    return rng.normal(mean, np.sqrt(variance))


@dataclass(frozen=True)
class DatedGrowth(MoultingGrowth):
    """The distribution of true growth under `moult-dates`, from the step's `start` in the year."""

    estimator: MoultDates
    p: Values

    def moults(self, size: Tensor, time: Tensor) -> Moults:
        length = fixed_value(self.p.get("length", time), "step")
        start = fixed_value(self.p.start, "start")
        end = start + length / self.estimator.year
        opportunities = opportunities_within(self.estimator.dates, np.array(start), np.array(end))
        refuse_too_many(len(opportunities))
        p = self.p | {"increment": self.p.increment * _stretch(time, length)}
        size = size + pt.zeros_like(p.increment)
        _, found = self.estimator.outcomes(p, size, start, end, opportunities, MAX_MOULTS)
        increment = ShiftedLognormal.matching(Cumulants(found.mean, found.variance, 0))
        return Moults(found.probability, increment)


# When in the year animals moult

_DATES = (np.arange(36) + 0.5) / 36
_ROUGH_SD = 0.04  # of the date of a moult, in years
_FAR_BETTER = 0.9  # of the residual variance
_REACH = 0.35  # in years, beyond which no animal makes the moult of a date


def rough_dates(tags: Tags) -> tuple[float, float]:
    """The two dates whose passing best explains the increments.

    A rare second moult cannot be placed, so they are half a year apart unless others do far
    better.
    """
    start = release_years(tags) % 1
    end = start + tags.time_at_liberty / year_in(tags.time_unit)

    def passed(time: np.ndarray) -> np.ndarray:
        """(date, row): how often each date has come round, counted smoothly."""
        since = time - _DATES[:, None]
        return np.round(since) + ndtr((since - np.round(since)) / _ROUGH_SD)

    counts, size = passed(end) - passed(start), tags.release_size - np.median(tags.release_size)
    grown = tags.increment.clip(*np.quantile(tags.increment, [0.02, 0.98]))

    def misfit(pair: tuple[int, ...]) -> float:
        terms = np.vstack([counts[[*pair]], counts[[*pair]] * size]).T
        return float(np.square(grown - terms @ np.linalg.lstsq(terms, grown)[0]).sum())

    opposite = min(((a, a + 18) for a in range(18)), key=misfit)
    best = min(((a, b) for a in range(36) for b in range(a + 9, min(a + 28, 36))), key=misfit)
    best = best if misfit(best) < _FAR_BETTER * misfit(opposite) else opposite
    first, second = _DATES[[*best]].round(3).tolist()
    return first, second


def opportunities_within(
    dates: tuple[float, float], start: np.ndarray, end: np.ndarray
) -> np.ndarray:
    """The opportunities to moult (opportunity, ...) that each span of years could meet.

    Number 2n is the first moult of year n, and 2n + 1 its second. Every span is given
    the number of opportunities that the longest needs.
    """

    def before(time: np.ndarray) -> np.ndarray:
        return (np.ceil(time - dates[0]) + np.ceil(time - dates[1])).astype(int)

    first = before(start - _REACH)
    count = max((before(end + _REACH) - first).max(), 1)
    return np.add.outer(np.arange(count), first)
