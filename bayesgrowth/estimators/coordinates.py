"""Coordinates in which NUTS samples each animal.

An animal's own k or L∞ and its age lie on a thin curved ridge, which moves with the population's
parameters. So the sampler gets two offsets for each animal, both close to standard normal whatever
those parameters are, and the animal is solved from them. The approximations here only steer the
sampler: the Jacobian makes the posterior exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import pytensor.tensor as pt

from bayesgrowth.growth.bertalanffy import Bertalanffy
from bayesgrowth.numerics.guesses import Guess, above, blend, giving_way, lognormal_guess, some_time
from bayesgrowth.numerics.tensor import Tensor


class Measurements(NamedTuple):
    release: Tensor
    recapture: Tensor
    time: Tensor


class Animals(NamedTuple):
    """True sizes and growth parameters, and log |∂(release, k or L∞) / ∂(what is sampled)|."""

    release: Tensor
    recapture: Tensor
    k: Tensor
    linf: Tensor
    room: Tensor  # L∞ − release, kept apart since the subtraction loses it in old animals
    log_jacobian: Tensor


def exact(law: Bertalanffy, seen: Measurements) -> Animals:
    """The animals that error-free measurements imply."""
    solve = _exact_own_k if law.varying is law.k else _exact_own_linf
    return solve(law, seen)


def latent(
    law: Bertalanffy, seen: Measurements, error: Tensor, offsets: Sequence[Tensor]
) -> Animals:
    """The animals at these offsets, where one measurement has the sd `error`."""
    solve = _latent_own_k if law.varying is law.k else _latent_own_linf
    return solve(law, seen, error, offsets)


def _exact_own_linf(law: Bertalanffy, seen: Measurements) -> Animals:
    """Punt et al. 2009, equations 3b and 3d."""
    fraction = -pt.expm1(-law.k * seen.time)
    room = (seen.recapture - seen.release) / fraction
    return Animals(*seen[:2], law.k, seen.release + room, room, -pt.log(fraction))


def _exact_own_k(law: Bertalanffy, seen: Measurements) -> Animals:
    """Punt et al. 2009, equations 3a and 3c."""
    room_left = law.linf - seen.recapture
    k = pt.log1p((seen.recapture - seen.release) / room_left) / seen.time
    return Animals(*seen[:2], k, law.linf, law.linf - seen.release, -pt.log(seen.time * room_left))


def _latent_own_linf(
    law: Bertalanffy, seen: Measurements, error: Tensor, offsets: Sequence[Tensor]
) -> Animals:
    """Sample the mean of the two true sizes, then the room between that and L∞."""
    pace = 2 * pt.tanh(law.k * seen.time / 2)  # the increment is pace × room
    middle = (seen.release + seen.recapture) / 2 + offsets[0] * error / 2**0.5

    guesses = [Guess(law.linf.mean - middle, 1 / pt.sqr(law.linf.cv * law.linf.mean))]
    floor = -middle
    if law.ages is not None:
        maturity = law.k * law.ages.cut.mean
        log_sd = law.ages.cut.cv * maturity / -pt.expm1(-maturity)
        guesses.append(lognormal_guess(_room_at_age(maturity, middle, pace), log_sd))
        floor = 0
        if law.ages.oldest is not None:
            floor = _room_at_age(law.k * law.ages.oldest, middle, pace)
    expected = blend(*guesses)
    # The measured room is increment / pace, written so that a zero time just adds nothing.
    weight = pace / (2 * pt.sqr(error))
    precision = expected.precision + weight * pace
    mean = expected.mean * expected.precision + weight * (seen.recapture - seen.release)
    room, log_slope = above(floor, Guess(mean / precision, precision), offsets[1])

    half_increment, stretch = pace * room / 2, 1 + pace / 2
    log_jacobian = pt.log(error / 2**0.5) + log_slope + pt.log(stretch)
    sizes = middle - half_increment, middle + half_increment
    return Animals(*sizes, law.k, middle + room, room * stretch, log_jacobian)


def _room_at_age(maturity: Tensor, middle: Tensor, pace: Tensor) -> Tensor:
    """L∞ − middle for an animal whose k × age at release is `maturity`."""
    return middle / (pt.expm1(maturity) + pace * pt.exp(maturity) / 2)


def _latent_own_k(
    law: Bertalanffy, seen: Measurements, error: Tensor, offsets: Sequence[Tensor]
) -> Animals:
    """Sample the room left at recapture, then the increment as a multiple of it."""
    k, measured = law.k, 1 / pt.sqr(error)
    time = some_time(seen.time, k.mean)
    room_seen, decay = law.linf - seen.release, pt.exp(-k.mean * time)
    spread = room_seen * k.cv * k.mean * time / (1 + k.mean * time)
    guess = blend(
        Guess(law.linf - seen.recapture, measured),
        Guess(room_seen * decay, 1 / (pt.sqr(error) + pt.sqr(spread))),
    )
    room_left, log_first_slope = above(0, guess, offsets[0])

    expected, floor = Guess(k.mean, 1 / pt.sqr(k.cv * k.mean)), 0
    if law.ages is not None:
        maturity = pt.log(law.linf / room_left)  # k × age at recapture
        age = law.ages.cut
        log_sd = age.cv * age.mean / (age.mean + time)
        expected = blend(expected, lognormal_guess(maturity / (age.mean + time), log_sd))
        if law.ages.oldest is not None:
            floor = pt.expm1(maturity * time / (law.ages.oldest + time))
    multiple = pt.expm1(expected.mean * time)
    by_k = Guess(multiple, expected.precision / pt.sqr((1 + multiple) * time))
    by_size = Guess(room_seen / room_left - 1, measured * pt.sqr(room_left))
    # An animal that all but reaches L∞ has a multiple far beyond what a normal k would allow.
    guess = blend(giving_way(by_k, by_size), by_size)
    multiple, log_second_slope = above(floor, guess, offsets[1])

    room = room_left * (1 + multiple)
    log_jacobian = log_first_slope + log_second_slope - pt.log(time)
    sizes = law.linf - room, law.linf - room_left
    return Animals(*sizes, pt.log1p(multiple) / time, law.linf, room, log_jacobian)
