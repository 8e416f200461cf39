"""Normal approximations, by which a sampler or a quadrature is reparameterised.

They change how fast an answer comes, never the answer: every map comes with its log slope.
"""

from typing import NamedTuple

import pytensor.tensor as pt

from bayesgrowth.numerics.tensor import Tensor, softplus


class Guess(NamedTuple):
    """A normal approximation from one source of information."""

    mean: Tensor
    precision: Tensor


def blend(*guesses: Guess) -> Guess:
    """The product of several normal approximations."""
    precision = sum(guess.precision for guess in guesses)
    return Guess(sum(guess.mean * guess.precision for guess in guesses) / precision, precision)


def giving_way(guess: Guess, other: Guess) -> Guess:
    """`guess` with heavy tails: it counts for less, the further it is from `other`."""
    conflict = pt.sqr(guess.mean - other.mean) / (1 / guess.precision + 1 / other.precision)
    return Guess(guess.mean, guess.precision / (1 + conflict / 8))


def lognormal_guess(median: Tensor, log_sd: Tensor) -> Guess:
    """A normal approximation to a lognormal, which counts for little once that is too skewed."""
    return Guess(median, pt.exp(-2 * pt.sqr(log_sd)) / pt.sqr(log_sd) / pt.sqr(median))


def positive_mode(guess: Guess, power: Tensor = 1) -> tuple[Tensor, Tensor]:
    """For the density x^(power − 1) × guess on x > 0: x at the mode of log x, and the curvature."""
    root_precision = pt.sqrt(guess.precision)
    clearance = guess.mean * root_precision
    # The roots of a quadratic, in the forms that lose no digits.
    larger = (pt.abs(clearance) + pt.sqrt(pt.sqr(clearance) + 4 * power)) / 2
    mode = pt.switch(clearance >= 0, larger, power / larger)
    return mode / root_precision, pt.sqr(mode) + power


def above(bound: Tensor, guess: Guess, score: Tensor, power: Tensor = 1) -> tuple[Tensor, Tensor]:
    """A value above `bound`, and the log of its slope by `score`.

    A standard normal score gives roughly the guess cut at the bound, so NUTS meets no wall.
    """
    mode, curvature = positive_mode(Guess(guess.mean - bound, guess.precision), power)
    excess, log_slope = bend(mode, curvature, score, power)
    return bound + excess, log_slope


def bend(mode: Tensor, curvature: Tensor, score: Tensor, power: Tensor) -> tuple[Tensor, Tensor]:
    """A positive value and its log slope: linear in `score` above, and exponential near zero.

    `mode` and `curvature` are as from `positive_mode`.
    """
    sharpness = pt.sqrt(curvature)
    # The smaller the power, the more mass lies near zero, and the faster the map must get there.
    steepness, shortfall = 1 / (0.1 + power), softplus(-sharpness - score)
    position = sharpness + score - steepness * shortfall
    scale, bent = mode / sharpness, softplus(position)
    slope = scale * (1 - steepness * pt.expm1(-shortfall))
    return scale * bent, pt.log(slope) + position - bent


def unbend(mode: Tensor, curvature: Tensor, value: Tensor, power: Tensor) -> Tensor:
    """The score that `bend` takes to `value`, by two Newton steps."""
    sharpness, steepness = pt.sqrt(curvature), 1 / (0.1 + power)
    bent = value * sharpness / mode
    found = position = bent + pt.log(-pt.expm1(-bent))
    for _ in range(2):
        shortfall = softplus(-found)
        found -= (found - steepness * shortfall - position) / (1 - steepness * pt.expm1(-shortfall))
    return found - sharpness


def some_time(time: Tensor, k: Tensor) -> Tensor:
    """`time`, with one too short to show in place of zero, which would need its own formulas."""
    return pt.maximum(time, 1e-9 / k)
