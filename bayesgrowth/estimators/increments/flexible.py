"""`flexible`, our own estimator: a regression that assumes no growth curve, ages or steady stock.

With z the size, scaled to be −0.5 at `alpha` and 0.5 at `beta`, the mean growth rate is

    r(z) = rate × (1 + slope z + Σ bendⱼ × the distance outward past knot j), eased to stay above 0

Let l(s) follow that curve from the size at release, l′ = r(l). An animal's own rate follows it in
full if `following` is 1. If it is 0, the rate just fades, as in a cohort whose large animals are
its fast growers. So the mean increment is

    μ = ∫ r(l(following × s)) exp(−κ s) ds / c, up to Δt        κ = slowing × exp(slowing_slope z)

where c is the mean of exp(−κ s) over T, the `typical_time`.

The true increment is generalised gamma, with that mean, a `power`, and a CV near v:

    v² = cv² ((1 − process_share) persistent + process_share D² T / Δt)
    persistent = u² (1 − pace_share + pace_share D²)        D = d log μ / d log Δt
    log u = lasting_slope z + lasting_curve z² − lasting_power × log(r / rate + 0.05)

Animals differ persistently in how far they grow (like L∞), and in how fast (like k, their pace).
Pace, and process error in it, count for less as growth nears its end, which is what D measures.
With `noise`, sizes also wander, by a normal whose variance grows by growth_noise² and fades.

With `no_growth`, an animal grows at all with probability

    P = 1 − exp(−h − regularity h²)        h = moult_rate × exp(moult_slope z) × Δt

Those that grow do the growing of all, so μ and Δt / T are both multiplied by P(T) / P(Δt).

A selectivity s at recapture multiplies the density by s(y₂) / E[s(y₂) | y₁, Δt].

A matrix also needs to know where in its class an animal starts, and tags cannot show that. So log
abundance has the slope −thinning / r, as in a steady stock, plus `bunching` times that of a bell
as wide as the releases, as in a cohort. Both keep their priors, which widens the intervals.

Both sizes are measured with normal error, and a record may be wrong (`estimators/measurement.py`).
Beyond the data the bends follow their prior, so that intervals widen there. All of this is for
such times as the tags were out. For longer ones, see `fitting/long_steps.py`.
"""

import math
from typing import NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import measurement
from bayesgrowth.estimators.measurement import Measured
from bayesgrowth.estimators.reference_sizes import Alpha, Beta, reference_sizes
from bayesgrowth.estimators.selectivity import SELECTIVITIES, Gear, Selectivity, recaptured
from bayesgrowth.growth import generalised_gamma
from bayesgrowth.growth.bertalanffy import process_variance, with_normal_error
from bayesgrowth.growth.curves import RateSpline
from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.generalised_gamma import GeneralisedGamma
from bayesgrowth.growth.platoons import ProcessVariance, RatePlatoons, Recruits
from bayesgrowth.model import Estimator, Fitted, Parameter, Recaptures, Tensor, Values
from bayesgrowth.model.contract import graph_key
from bayesgrowth.model.findings import Check
from bayesgrowth.model.memory import Persistent
from bayesgrowth.model.parameters import (
    REAL,
    around,
    empirical_figures,
    empirical_increment,
    lognormal,
    normal,
)
from bayesgrowth.model.recaptures import stored
from bayesgrowth.numerics.tensor import as_column, in_batches, softplus
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

BENDS = np.linspace(-1.1, 1.1, 12)  # in z. Eight in ten releases lie within ±0.5.
RELEASES_SD = 0.39  # in z, if they are normal
KNOTS = np.concatenate([[-4], BENDS, [1.7, 4, 1000]])
# The z at which platoons are solved: closest where the spline bends.
_PLATOON_SIZES = 0.3 + 1.2 * np.sinh(np.linspace(-2.5, 3.5, 160))
EASING = 0.1  # r / rate is the spline itself when well above this, and falls exponentially below it
LEAST_RATE = 1e-4  # likewise over `rate`
STEEPEST = 5  # that the log of abundance can be, against z
CORNER = 2.5  # a bend this sharp is one that its prior has held back
LEAST_CV, MOST_CV = 0.01, 3  # v is eased between these, where the quadrature is accurate
_prior = Prior.parse


def _signed(name: str, meaning: str, prior: str, differs: bool = False) -> Parameter:
    return Parameter(name, meaning, _prior(prior), None, REAL, differs=differs)


def _share(name: str, meaning: str, prior: str, least: float = 0) -> Parameter:
    return Parameter(name, meaning, _prior(prior), limits=(least, 1))


_SPEED = lognormal(
    "the empirical increment ÷ the mean time at liberty",
    1,
    lambda tags: empirical_increment(tags) / tags.time_at_liberty.mean(),
)
_MEAN = (
    Parameter("rate", "growth in a unit of time, at the middle size", _SPEED, "size", differs=True),
    _signed("slope", "relative change in rate from alpha to beta", "Normal(-1, 1.5)", True),
    _signed("bend", "change in slope at each knot", "StudentT(3, 0, 0.6)", True)._replace(
        dims={"knot": [str(number + 1) for number in range(len(BENDS))]}
    ),
    _share("following", "how far an animal follows the mean curve", "Uniform(0.02, 1)", least=0.02),
    Parameter(
        "slowing", "fading of an animal's own growth rate", around("growth rate", 1, 0.8), "rate"
    ),
    _signed("slowing_slope", "change in log slowing from alpha to beta", "Normal(0, 1)"),
)
_THINNING = Parameter(
    "thinning",
    "rate at which numbers fall as animals grow through a class",
    normal(
        "mean 0.5 and sd 0.6 × the empirical growth rate",
        lambda tags: tuple(np.array([0.5, 0.6]) * empirical_figures(tags)["growth rate"]),
    ),
    "rate",
    REAL,
)
_BUNCHING = _signed("bunching", "0 for a steady stock, and 1 for a cohort", "Normal(0, 0.6)")
_SPREAD = (
    Parameter("cv", "CV of growth in typical_time, at mid size", _prior("LogNormal(-0.9, 0.6)")),
    _signed(
        "lasting_slope", "change in the log persistent CV from alpha to beta", "Normal(0.4, 0.7)"
    ),
    _signed("lasting_curve", "curvature of the log persistent CV in size", "Normal(0, 0.5)"),
    _signed("lasting_power", "rise in the persistent CV as growth slows", "Normal(0.25, 0.3)"),
    _share("pace_share", "share of the persistent variance that is in pace", "Beta(2, 2)"),
    _share("process_share", "share of the variance that is process error", "Beta(0.7, 1.2)"),
    Parameter(
        "power", "skew of growth: 1 is gamma, and 3 about symmetric", _prior("LogNormal(0.3, 0.5)"),
        limits=(0.25, 5),
    ),
)  # fmt: skip
_SMALL = lognormal(
    "0.02 × the empirical increment ÷ √(median time at liberty)",
    1.5,
    lambda tags: 0.02 * empirical_increment(tags) / math.sqrt(tags.typical_time),
)
_NOISE = (
    Parameter(
        "growth_noise",
        "sd that process error adds to size in a unit of time",
        _SMALL,
        "size",
        second_peak=True,  # animals that shrink can be put down to measurement error, or to this
    ),
    Parameter("noise_fading", "rate at which that error fades", around("growth rate", 0.5), "rate"),
)
_ONCE = lognormal("1 / the median time at liberty", 1.5, lambda tags: 1 / tags.typical_time)
_MOULTS = (
    Parameter("moult_rate", "at which middling animals start to grow", _ONCE, "rate", differs=True),
    _signed(
        "moult_slope", "change in log moult_rate from alpha to beta", "StudentT(3, 0, 3)", True
    ),
    Parameter("regularity", "of moults: 0 is at random, and 1 evenly", _prior("Gamma(2, 4)")),
)
_MAIN = ("rate", "slope", "moult_rate")


class IncrementMoments(NamedTuple):
    """What the equations give for an animal of one size, over one time."""

    mean: Tensor  # μ
    cv: Tensor  # v
    noise_variance: Tensor
    probability: Tensor  # P
    persistent_cv: Tensor  # of the rate of growth


class Flexible(Estimator):
    """A spline for mean growth, and a generalised gamma distribution around it."""

    name, alias = "flexible", "spline"
    title = "a spline for mean growth, with persistent differences and process error"
    citation = "our own, which assumes the least"
    account = (
        "The mean growth rate was a spline in size, so that no growth curve was assumed. "
        "Increments had a generalised gamma distribution, with both persistent differences among "
        "animals and process error."
    )

    no_growth: bool = Field(False, description="some animals do not grow at all, as between moults")
    noise: bool = Field(False, description="true sizes wander, and so can shrink")
    outliers: measurement.Outliers = True
    selectivity: Selectivity = "uniform"
    alpha: Alpha = None
    beta: Beta = None
    typical_time: float | None = Field(
        None, gt=0, description="T; by default the median time at liberty"
    )

    @property
    def memory(self) -> Persistent:
        return Persistent(persistent_traits=1, platoons=self.platoons, own_asymptotes=False)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = [*_MEAN, *_SPREAD, _THINNING, _BUNCHING]
        if self.no_growth:
            own += _MOULTS
        if self.noise:
            own += _NOISE
        own += SELECTIVITIES[self.selectivity]
        own = [each._replace(incidental=each.name not in _MAIN) for each in own]
        return *own, *measurement.error_parameters(self.outliers)

    def for_data(self, tags: Tags) -> Self:
        if self.noise and self.no_growth:
            raise InputError("noise cannot be combined with no_growth.")
        small, large = np.quantile(tags.release_size, [0.1, 0.9])
        middle, half = (small + large) / 2, max((large - small) / 2, large / 10)
        alpha, beta = (float(f"{x:.3g}") for x in (middle - half, middle + half))
        found = {"alpha": alpha, "beta": beta, "typical_time": tags.typical_time}
        settled = self.model_copy(update=found | self.model_dump(exclude_none=True))
        reference_sizes(settled)  # refuses them in the wrong order
        return settled

    @property
    def scales(self) -> np.ndarray:
        """The middle size, the width of z, and T."""
        if self.typical_time is None:
            raise InputError(f"Model {self.name} needs its typical_time.")
        alpha, beta = reference_sizes(self)
        return np.array([(alpha + beta) / 2, beta - alpha, self.typical_time])

    def rates(self, p: Values) -> Values:
        """`p`, with r at the knots."""
        z = np.minimum(KNOTS, KNOTS[-2])[:, None]
        past = np.maximum(np.sign(BENDS) * (z - BENDS), 0)
        spline = 1 + p.slope[..., None] * z[:, 0] + (p.bend[..., None, :] * past).sum(-1)
        return p | {"rates": p.rate[..., None] * (EASING * softplus(spline / EASING) + LEAST_RATE)}

    def increment(self, p: Values, size: Tensor, time: Tensor, scales: Tensor) -> IncrementMoments:
        """μ, v and P, for `p` that has the `rates`."""
        middle, width, typical = scales[0], scales[1], scales[2]
        z, time = (size - middle) / width, pt.maximum(time, 1e-9 * typical)
        near = 2 * pt.tanh(z / 2)  # z itself within the data. Only r runs on far beyond them.
        slowing = p.slowing * pt.exp(p.slowing_slope * near)
        spline = RateSpline(KNOTS, p.rates / width, z)
        grown, last_rate = spline.grow(p.following * time, slowing / p.following)
        mean = grown / p.following * slowing * typical / -pt.expm1(-slowing * typical)
        damping = pt.sqr(last_rate * p.following * time / grown)  # D²
        probability = concentration = 1
        if self.no_growth:
            probability = _growth_probability(p, near, time)
            concentration = _growth_probability(p, near, typical) / probability  # P(T) / P(Δt)
        noise = process_variance(p.growth_noise, p.noise_fading, time) if self.noise else 0

        log_u = p.lasting_slope * near + p.lasting_curve * pt.sqr(near)
        log_u -= p.lasting_power * pt.log(spline.rate * width / p.rate + 0.05)
        persistent = pt.exp(2 * log_u) * (1 - p.pace_share + p.pace_share * damping)
        process = damping * typical / (time * concentration)
        v2 = pt.sqr(p.cv) * ((1 - p.process_share) * persistent + p.process_share * process)
        cv = pt.sqrt(LEAST_CV**2 + v2 / (1 + v2 / MOST_CV**2))
        persistent_cv = p.cv * pt.exp(log_u) * pt.sqrt(1 - p.process_share)
        return IncrementMoments(width * mean * concentration, cv, noise, probability, persistent_cv)

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        own, measured = data.own(self.rates(p)), Measured.in_model(p, data)
        true = self.increment(own, data.release, data.time, stored("scales", self.scales))
        growers = GeneralisedGamma(true.mean, true.cv, own.power)
        grown, variance = data.recapture - measured.release, measured.variance + true.noise_variance
        logp = growers.log_density_with_error(grown, variance)
        if self.no_growth:
            logp = pt.exp(logp) * true.probability
            logp = measured.log_density(grown, 1 - true.probability, logp)
        if self.selectivity != "uniform":
            gear, l1 = Gear.of(own), measured.release
            pivot = gear.pivot(l1, true.mean, true.mean * true.cv, variance)
            caught = growers.expectation(lambda x: gear.at(l1 + x, variance), pivot)
            if self.no_growth:
                caught = true.probability * caught + (1 - true.probability) * gear.at(l1, variance)
            logp += pt.log(gear.at(data.recapture) / caught)
        return measurement.allowing_for_gross_errors(logp, own, data)

    def growth(self, p: Values) -> "SplineGrowth":
        steady = {"thinning": p.stock_mortality, "bunching": 0} if "stock_mortality" in p else {}
        return SplineGrowth(self, self.rates(p | steady))

    def platoons(self, p: Values, recruits: Recruits) -> RatePlatoons:
        """Platoons that have its mean growth over T. Not growing at all counts as process error.

        The harder the tagged stock had been thinned, the more its large animals were fast growers.
        Tags do not show that, so `bunching`, which keeps its prior, scales the mortality.
        """
        recruits = recruits._replace(mortality=recruits.mortality * np.exp(p.bunching))
        middle, width, typical = self.scales
        least, most, sizes = (
            recruits.size / 2,
            1.25 * recruits.largest,
            middle + width * _PLATOON_SIZES,
        )
        sizes = np.array([least, *sizes[(least < sizes) & (sizes < most)], most])
        true = self._evaluated(p, sizes, np.full((len(p.rate), len(sizes)), typical))
        of_time = as_column(p.cv**2 * p.process_share) + 1 / true.probability.clip(0.02) - 1
        memory = typical + 1 / (2 * p.noise_fading) if self.noise else np.zeros(len(p.rate))
        scatter = ProcessVariance(of_time * typical, true.noise_variance / typical, memory)
        mean, cv = true.mean * true.probability, np.minimum(true.persistent_cv, MOST_CV)
        return RatePlatoons.matching(sizes, mean, typical, cv, scatter, recruits)

    def _evaluated(self, p: Values, sizes: np.ndarray, time: np.ndarray) -> IncrementMoments:
        """`increment`, as arrays (draw, size)."""

        def of_rows(x: Values) -> Tensor:
            true = self.increment(self.rates(x), x.size, x.time, self.scales)
            return pt.stack(pt.broadcast_arrays(*true), 1)

        given = p.map(as_column) | {"size": np.tile(sizes, (len(time), 1)), "time": time}
        found = in_batches(of_rows, given, 10_000 // len(sizes), graph_key(self, "increment"))
        return IncrementMoments(*found.swapaxes(0, 1))

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        measured, true = Measured.in_draws(p, tags), self._evaluated(p, tags.release_size, time)
        sd = np.sqrt(measured.variance + true.noise_variance)

        def remeasured() -> np.ndarray:
            grown = generalised_gamma.draw(true.mean, true.cv, as_column(p.power), rng)
            grown *= rng.random(grown.shape) < true.probability
            return rng.normal(measured.release + grown, sd)

        y2 = recaptured(self.selectivity, remeasured, p, rng)
        return measurement.with_gross_errors(y2, tags.release_size, p, rng)

    def checks(self, fit: Fitted) -> list[Check]:
        return self._corner_checks(fit.p) + self._shrinkage_checks(fit.p)

    def _corner_checks(self, p: Values) -> list[Check]:
        (middle, width, _), bends = self.scales, np.abs(p.bend)
        if np.median(bends.max(1)) <= CORNER:
            return []
        size = middle + width * BENDS[bends.mean(0).argmax()]
        message = (
            f"Growth changes abruptly near size {size:.3g}, as it can at maturity. The spline "
            "rounds such a corner off, so the rows around and below that size can be further out "
            "than their intervals say. Check whether your advice depends on those rows."
        )
        return [Check("Abrupt change", "warn", message)]

    def _shrinkage_checks(self, p: Values) -> list[Check]:
        if not self.noise:
            return []
        time = self.scales[2]
        wanders = 4 * process_variance(p.growth_noise, p.noise_fading, time) > (p.rate * time) ** 2
        if wanders.mean() <= 0.9:
            return []
        message = (
            "True sizes seem to wander by more than half of the mean growth, so that many animals "
            "shrink. The matrix then depends on which sizes the gear recaptures, and tags alone "
            f"can hardly show that. If you know, give {option('selectivity', 'logistic')} and fix "
            "selectivity_50 and selectivity_range. If these animals cannot shrink, look for errors "
            "of measurement that rise with time at liberty."
        )
        # With a term for the gear, the intervals carry that doubt.
        return [Check("Shrinkage", "warn" if self.selectivity == "uniform" else "pass", message)]


def _growth_probability(p: Values, z: Tensor, time: Tensor) -> Tensor:
    """P. It stays below 1, so that log(1 − P) has a gradient."""
    h = p.moult_rate * pt.exp(30 * pt.tanh(p.moult_slope * z / 30)) * time
    return (1e-12 - 1) * pt.expm1(-h - p.regularity * pt.sqr(h))


class SplineGrowth(NamedTuple):
    """The distribution of true growth under `flexible`, for `p` that has the `rates`."""

    estimator: Flexible
    p: Values

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        true = self.estimator.increment(self.p, size, time, self.estimator.scales)
        growers = GeneralisedGamma(true.mean, true.cv, self.p.power)
        found = growers.histogram()
        if self.estimator.noise:
            found = with_normal_error(found, true.noise_variance)
        found = found.with_moments(true.mean, growers.variance + true.noise_variance)
        if self.estimator.no_growth:
            found = found.or_nothing(true.probability)
        return found._replace(log_abundance=self._log_abundance(size))

    def _log_abundance(self, size: Tensor) -> Tensor:
        (middle, width, _), thinning = self.estimator.scales, self.p.thinning
        rates = self.p.rates / width + abs(thinning[..., None]) / STEEPEST
        z = (size - middle) / width
        bell = -4 * pt.sqrt(1 + pt.sqr(z / RELEASES_SD / 2))  # a normal, with straight tails
        return -thinning * RateSpline(KNOTS, rates, z).age + self.p.bunching * bell
