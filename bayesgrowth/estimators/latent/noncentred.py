"""Non-centred true sizes, where either k or L∞ varies.

An animal's own k or L∞ and its age lie on a thin curved ridge, which moves with the population's
parameters. So the sampler gets two parameters for each animal, both close to standard normal
whatever the population, and the true sizes are solved from them. The approximations here set only
the speed: the Jacobian makes the posterior exact.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.model.recaptures import Recaptures, stored
from bayesgrowth.numerics.guesses import Guess, above, blend, giving_way, lognormal_guess, some_time
from bayesgrowth.numerics.tensor import Tensor


class TrueSizes(NamedTuple):
    """Each animal's true size at release and true increment, with the parameters behind them."""

    release: Tensor
    increment: Tensor
    time: Tensor  # at liberty, but never quite zero
    log_jacobian: Tensor = 0  # of the first two, by the non-centred parameters
    noncentred: tuple[Tensor, ...] = ()
    remaining: Tensor = None  # a common L∞ − l₂, which a subtraction would lose in old animals


def noncentred(data: Recaptures, *names: str) -> tuple[Tensor, ...]:
    """These parameters of each animal, or none if sizes are exact."""
    import pymc as pm  # here, so that listing the estimators does not wait for it

    if data.fixed.get("measurement_sd") == 0:
        return ()
    count = stored("animal_count", np.array(len(data.tags)))
    return tuple(pm.Flat(f"{name}_offset", shape=(count,)) for name in names)


def sizes_with_own_linf(population: Population, data: Recaptures, error: Tensor) -> TrueSizes:
    """Sample the mean of the two true sizes, then the distance from that to L∞."""
    k, linf, age, max_age = population.k, population.linf, population.age, population.max_age
    measured, time = data.recapture - data.release, pt.maximum(data.time, 1e-30)
    z = noncentred(data, "size", "growth")
    if not z:
        return TrueSizes(data.release, measured, time)
    gain = 2 * pt.tanh(k * time / 2)  # the increment is gain × distance
    middle = (data.release + data.recapture) / 2 + z[0] * error / 2**0.5

    def distance_at(scaled_age: Tensor) -> Tensor:
        """For an animal whose k × age at release is `scaled_age`."""
        return middle / (pt.expm1(scaled_age) + gain * pt.exp(scaled_age) / 2)

    expected, least = Guess(linf.mean - middle, 1 / pt.sqr(linf.cv * linf.mean)), -middle
    if age is not None:
        log_sd = age.cv * k * age.mean / -pt.expm1(-k * age.mean)
        expected = blend(expected, lognormal_guess(distance_at(k * age.mean), log_sd))
        least = 0 if max_age is None else distance_at(k * max_age)
    # The measured distance is increment / gain, written so that a zero time just adds nothing.
    weight = gain / (2 * pt.sqr(error))
    precision = expected.precision + weight * gain
    mean = (expected.mean * expected.precision + weight * measured) / precision
    distance, log_slope = above(least, Guess(mean, precision), z[1])
    log_jacobian = pt.log(error / 2**0.5) + log_slope + pt.log(gain)
    return TrueSizes(middle - gain * distance / 2, gain * distance, time, log_jacobian, z)


def sizes_with_own_k(population: Population, data: Recaptures, error: Tensor) -> TrueSizes:
    """Sample the distance to L∞ at recapture, then the increment as a multiple of it."""
    k, linf, age, max_age = population.k, population.linf, population.age, population.max_age
    before, after, time = linf - data.release, linf - data.recapture, some_time(data.time, k.mean)
    z = noncentred(data, "size", "growth")
    if not z:
        return TrueSizes(data.release, data.recapture - data.release, time, remaining=after)
    spread = before * k.cv * k.mean * time / (1 + k.mean * time)
    by_growth = Guess(before * pt.exp(-k.mean * time), 1 / (pt.sqr(error) + pt.sqr(spread)))
    remaining, log_first_slope = above(0, blend(Guess(after, 1 / pt.sqr(error)), by_growth), z[0])

    expected, least = Guess(k.mean, 1 / pt.sqr(k.cv * k.mean)), 0
    if age is not None:
        scaled_age = pt.log(linf / remaining)  # k × age at recapture
        log_sd = age.cv * age.mean / (age.mean + time)
        expected = blend(expected, lognormal_guess(scaled_age / (age.mean + time), log_sd))
        least = 0 if max_age is None else pt.expm1(scaled_age * time / (max_age + time))
    multiple = pt.expm1(expected.mean * time)
    by_k = Guess(multiple, expected.precision / pt.sqr((1 + multiple) * time))
    by_size = Guess(before / remaining - 1, pt.sqr(remaining / error))
    # An animal that all but reaches L∞ has a multiple far beyond what a normal k would allow.
    multiple, log_second_slope = above(least, blend(giving_way(by_k, by_size), by_size), z[1])
    log_jacobian = log_first_slope + log_second_slope + pt.log(remaining)
    grown = remaining * multiple
    return TrueSizes(linf - remaining - grown, grown, time, log_jacobian, z, remaining)
