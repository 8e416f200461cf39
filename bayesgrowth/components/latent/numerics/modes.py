"""Where an animal's increment and k are likely to lie, when k, L∞ and age all vary."""

from typing import NamedTuple

import pytensor.tensor as pt

from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.growth.variation import Exponential
from bayesgrowth.numerics.guesses import Guess, positive_mode
from bayesgrowth.numerics.tensor import Tensor, softplus

_NEAR_LINF = 3  # in standard deviations of L∞


class Expected(NamedTuple):
    """Roughly how animals of one size grow in one time."""

    increment: Tensor
    shape: Tensor  # of a gamma distribution of increments around that
    log_k: Tensor
    response: Tensor  # of log k to the log increment
    power: Tensor  # near zero, the density of the log increment goes as the increment to this


def is_cohort(population: Population) -> bool:
    return not isinstance(population.age, Exponential)


def expect(population: Population, size: Tensor, time: Tensor) -> Expected:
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
        maturity = pt.log1p(size / distance)
        by_distance = size / (size + distance) / maturity  # the fall in log age
        doubt = 1 / k_precision + pt.sqr(by_distance) * spread + 1 / _age_precision(population)
        too_old = pt.log(z * maturity / k) / doubt
        variance -= pt.sqr(by_distance * spread + elasticity / k_precision) / doubt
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
    return Expected(distance * fraction, shape, pt.log(k), response, power)


def guess_log_k(
    population: Population, size: Tensor, grown: Tensor, time: Tensor, expected: Expected
) -> Guess:
    """The mode given the increment, by damped Newton steps, as if k and L∞ were gamma."""
    f_linf, z, k_shape = population.linf, population.mortality, 1 / pt.sqr(population.k.cv)
    log_k = expected.log_k + _damped(expected.response * pt.log(grown / expected.increment), 2)
    for _ in range(2 + is_cohort(population)):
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
    """Of log age, beyond that of the exponential."""
    return softplus(1 / pt.sqr(population.age.cv) - 2)


def _fraction(k: Tensor, time: Tensor) -> tuple[Tensor, Tensor]:
    """The share of the way to L∞ that an animal grows, and the slope of its log against log k."""
    exponent = pt.minimum(k * time, 30)
    fraction = -pt.expm1(-exponent)
    return fraction, exponent * (1 - fraction) / fraction


def _damped(step: Tensor, most: float) -> Tensor:
    return step / pt.sqrt(1 + pt.sqr(step / most))
