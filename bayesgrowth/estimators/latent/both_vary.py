"""Non-centred true sizes and quadrature for `individual`, where k, L∞ and age all vary.

An animal is placed by its increment first and its k second, around approximations of where those
are likely to lie. The sampler and the distribution of growth share these coordinates. `BothVary`
is handed the density that it integrates, so the approximations set only speed and accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.estimators.latent.noncentred import TrueSizes, noncentred
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.variation import Exponential
from bayesgrowth.model.recaptures import UNIFORM, Recaptures, stored
from bayesgrowth.numerics.guesses import Guess, above, bend, positive_mode, some_time
from bayesgrowth.numerics.quadrature import histogram, normalise, spread_bins
from bayesgrowth.numerics.tensor import Tensor, softplus

_NEAR_LINF = 3  # in standard deviations of L∞


class RoughGrowth(NamedTuple):
    """Roughly how animals of one size grow in one time."""

    increment: Tensor
    shape: Tensor  # of a gamma distribution of increments around that
    log_k: Tensor
    response: Tensor  # of log k to the log increment
    power: Tensor  # near zero, the density of the log increment goes as the increment to this


def is_cohort(population: Population) -> bool:
    """Whether the ages have a peak, and so are not those of a steady stock."""
    return not isinstance(population.age, Exponential)


def rough_growth(population: Population, size: Tensor, time: Tensor) -> RoughGrowth:
    """A closed-form approximation to the growth of the animals of this size."""
    f_k, f_linf, max_age = population.k, population.linf, population.max_age
    k, k_shape, sd, z = f_k.mean, 1 / pt.sqr(f_k.cv), f_linf.cv * f_linf.mean, population.mortality
    least, power = 0, z / k
    if max_age is not None:  # a fast grower may be this near its L∞, and none much nearer
        least = size / pt.expm1(pt.minimum(k * (1 + f_k.cv) * max_age, 50))
        power = power + least / (least + sd)
    spare, curvature = positive_mode(Guess(f_linf.mean - size - least, 1 / sd**2), power)
    distance = least + spare  # to L∞

    # A slow grower must be old to have this size, and the old are few.
    scarcity = z * pt.log1p(size / distance) / k
    ratio, _ = positive_mode(Guess(1 - 0.5 / k_shape, k_shape), scarcity)
    k, k_precision = k * ratio, k_shape * ratio + scarcity / ratio
    fraction, elasticity = _fraction(k, time)
    spread = pt.sqr(spare / distance) / curvature  # the variance of log distance
    variance = spread + pt.sqr(elasticity) / k_precision
    if is_cohort(population):
        # Ages near their mean are one more observation of log k and log distance.
        scaled_age = pt.log1p(size / distance)
        by_distance = size / (size + distance) / scaled_age  # the fall in log age
        age_variance = (
            1 / k_precision + pt.sqr(by_distance) * spread + 1 / _age_precision(population)
        )
        too_old = pt.log(z * scaled_age / k) / age_variance
        variance -= pt.sqr(by_distance * spread + elasticity / k_precision) / age_variance
        k *= pt.exp(too_old / k_precision)
        distance *= pt.exp(too_old * by_distance * spread)
        fraction, elasticity = _fraction(k, time)
    pull = pt.sqr(elasticity * distance / sd)
    response, shape = pull / (k_precision + pull) / elasticity, 1 / variance
    power = shape
    if max_age is None and not is_cohort(population):
        # Near L∞ the smallest increments are the old animals', who thin out as distance^(Z / k).
        near = 1 / (1 + pt.sqr(pt.sqr(distance / sd / _NEAR_LINF)))
        power += near * (shape / pt.sqrt(1 + pt.sqr(shape * k / z)) - shape)
    return RoughGrowth(distance * fraction, shape, pt.log(k), response, power)


def guess_log_k(
    population: Population, size: Tensor, grown: Tensor, time: Tensor, expected: RoughGrowth
) -> Guess:
    """The mode of log k given the increment, by damped Newton steps, as if k and L∞ were gamma."""
    f_linf, z, k_shape = population.linf, population.mortality, 1 / pt.sqr(population.k.cv)
    log_k = expected.log_k + _damped(expected.response * pt.log(grown / expected.increment), 2)
    for _ in range(3 if is_cohort(population) else 2):
        k = pt.exp(log_k)
        fraction, elasticity = _fraction(k, time)
        distance = grown / fraction
        linf = size + distance
        excess, variance = linf - f_linf.mean, pt.sqr(f_linf.cv) * f_linf.mean * linf
        by_k, by_linf = k_shape * k / population.k.mean, elasticity * distance / variance
        by_age = z * (pt.log1p(size / distance) - elasticity * size / linf) / k
        overshoot = (excess + pt.sqrt(pt.sqr(excess) + variance)) / 2
        precision = by_k + by_age + by_linf * elasticity * (distance + overshoot) + 0.3
        slope = k_shape - 1 - by_k + by_age + by_linf * excess
        if is_cohort(population):
            age = z * pt.log1p(size / distance) / k  # over its mean
            slope += _age_precision(population) * by_age * (1 - 1 / age)
            precision += _age_precision(population) * pt.sqr(by_age / age) * (1 + age) / 2
        log_k += _damped(slope / precision, 1.5)
    return Guess(log_k, precision)


def least_k(population: Population, size: Tensor, grown: Tensor, time: Tensor) -> Tensor:
    """The k at which the animal is `max_age`. Newton's steps come from above, and never pass."""
    k = pt.log1p(size / grown) / population.max_age
    for _ in range(4):
        gained = size * -pt.expm1(-k * time)
        slope = time * (size - gained) / (grown + gained) - population.max_age
        k -= (pt.log1p(gained / grown) - k * population.max_age) / slope
    return pt.maximum(k, 1e-6 * population.k.mean)


def _age_precision(population: Population) -> Tensor:
    """The precision of log age, beyond that of the exponential."""
    return softplus(1 / pt.sqr(population.age.cv) - 2)


def _fraction(k: Tensor, time: Tensor) -> tuple[Tensor, Tensor]:
    """The share of the way to L∞ that an animal grows, and the slope of its log against log k."""
    exponent = pt.minimum(k * time, 30)
    fraction = -pt.expm1(-exponent)
    return fraction, exponent * (1 - fraction) / fraction


def _damped(step: Tensor, most: float) -> Tensor:
    return step / pt.sqrt(1 + pt.sqr(step / most))


_K_NODES, _K_REACH = 11, 7.0
# From a population, l₁, the increment, the time and log k: a log density, and the animal.
Density = Callable[..., tuple[Tensor, dict[str, Tensor]]]


@dataclass(frozen=True)
class BothVary:
    """The distribution of growth given size, where k, L∞ and age all vary."""

    population: Population
    density: Density

    def sample(self, data: Recaptures, error: Tensor, process: Tensor) -> tuple:
        """True sizes, their log density, and each animal's k, L∞ and age.

        Summing k out mixes far better, and it is then drawn afterwards. But several recaptures of
        one animal need its k.
        """
        time = some_time(data.time, self.population.k.mean)
        expected = rough_growth(self.population, data.release, time)
        sizes = TrueSizes(data.release, data.recapture - data.release, time)
        names = ("growth", "size", "k") if data.has_repeats else ("growth", "size")
        z = noncentred(data, *names)
        if z:
            sizes = _true_sizes(sizes, expected, error, process, z)
        guess = guess_log_k(self.population, *sizes[:3], expected)
        if data.has_repeats:
            return sizes, *self._at(z[2], guess, *sizes[:3])
        scores, logp = self._over_k(guess, *sizes[:3])
        # `fit` stores fresh seeded numbers for each draw. No other sampler can, so there they must
        # be turned by something that moves. A turned uniform is still uniform.
        uniform = stored(UNIFORM, np.random.default_rng(0).random(len(data.tags)))
        score = scores.quantile((uniform + 1000 * guess.mean) % 1)
        return sizes, logp, self._at(score, guess, *sizes[:3])[1]

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        time = some_time(time, self.population.k.mean)
        expected = rough_growth(self.population, size, time)

        def log_density(score: Tensor) -> Tensor:
            return self.increment_at(score, size, time, expected)[1]

        centre, zooms = pt.zeros_like(expected.increment), 2 if is_cohort(self.population) else 1
        borders, *weights = histogram(log_density, centre, 1.0, bins=64, zooms=zooms)
        return Increments(bend(*expected[:2], borders, expected.shape)[0], *weights)

    def increment_at(self, score: Tensor, size: Tensor, time: Tensor, expected: Any) -> tuple:
        """The increment at a nearly standard normal score, and the log density of both."""
        grown, log_slope = bend(expected.increment, expected.shape, score, expected.shape)
        guess = guess_log_k(self.population, size, grown, time, expected)
        return grown, self._over_k(guess, size, grown, time)[1] + log_slope

    def _over_k(self, guess: Guess, *animal: Tensor) -> tuple[Increments, Tensor]:
        """The histogram of k's score, and the log density with k summed out."""
        borders, nodes, log_widths = spread_bins(0, 1, _K_NODES, _K_REACH, like=animal[1])
        # An integral does not depend on where its nodes lie, so neither need its gradient.
        logp, _ = self._at(nodes, Guess(*map(disconnected_grad, guess)), *animal)
        probability, logp = normalise(logp + log_widths)
        return Increments(borders, probability, 0), logp

    def _at(self, score: Tensor, guess: Guess, *animal: Tensor) -> tuple[Tensor, dict[str, Tensor]]:
        """With k at a nearly standard normal `score`."""
        if self.population.max_age is None:
            sd = 1 / pt.sqrt(guess.precision)
            log_k, log_slope = guess.mean + sd * score, pt.log(sd)
        else:
            log_k, log_slope = above(pt.log(least_k(self.population, *animal)), guess, score)
        logp, own = self.density(self.population, *animal, log_k)
        return logp + log_slope, own


def _true_sizes(
    measured: TrueSizes, expected: RoughGrowth, error: Tensor, process: Tensor, z: tuple
) -> TrueSizes:
    variance, share = 2 * pt.sqr(error), 0.5  # the release size's share of that variance
    if not np.isscalar(process):
        variance, share = variance + process, pt.sqr(error) / (variance + process)
    # The increments expected, as a power times a normal, and times the measured one's error.
    typical, power = expected.increment, expected.power
    precision = 1 / variance + (expected.shape - power) / pt.sqr(typical)
    mean = (measured.increment / variance + (expected.shape - 2 * power) / typical) / precision
    grown, log_slope = above(0, Guess(mean, precision), z[0], power)
    sd = error * np.sqrt(1 - share)
    size = measured.release + share * (measured.increment - grown) + z[1] * sd
    # Only a wild proposal reaches this bound, and its measurement errors then rule it out.
    size = pt.maximum(size, 0.01 * measured.release)
    return TrueSizes(size, grown, measured.time, log_slope + pt.log(sd), z)
