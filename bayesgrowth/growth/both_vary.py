"""Von Bertalanffy growth in which k, L∞ and age all vary, given an animal's size.

k and L∞ are independent, and age is exponential at the rate of total mortality, or else gamma with
the same mean. An animal is placed by its increment first and its k second, and its L∞ and age
follow. The sampler and the quadrature of the law share these coordinates.
"""

from dataclasses import dataclass
from typing import NamedTuple

import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.variation import Gamma, Variation
from bayesgrowth.numerics.guesses import Guess, above, bend, positive_mode, some_time
from bayesgrowth.numerics.kernels import kernel
from bayesgrowth.numerics.quadrature import histogram, normalise, spread_bins
from bayesgrowth.numerics.tensor import Tensor, softplus

K_NODES, _K_REACH = 11, 7.0
_NEAR_LINF = 3  # in standard deviations of L∞


class Expected(NamedTuple):
    """Roughly how animals of one size grow in one time. It only steers."""

    increment: Tensor
    shape: Tensor  # of a gamma distribution of increments around that
    log_k: Tensor
    response: Tensor  # of log k to the log increment
    power: Tensor  # near zero, the density of the log increment goes as the increment to this


class Placed(NamedTuple):
    """An animal, and the log density of its size, log increment and offset in the population."""

    k: Tensor
    room: Tensor  # L∞ − size
    age: Tensor
    log_density: Tensor


@dataclass(frozen=True)
class BothVary:
    k: Variation
    linf: Variation
    mortality: Tensor
    oldest: float | None = None
    age_cv: Tensor = None  # if ages are gamma

    def log_age_density(self, age: Tensor) -> Tensor:
        if self.age_cv is None:
            return pt.log(self.mortality) - self.mortality * age
        return Gamma(1 / self.mortality, self.age_cv).logpdf(age)

    @property
    def _age_precision(self) -> Tensor:
        """Of log age, beyond that of the exponential."""
        return softplus(1 / pt.sqr(self.age_cv) - 2)

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        options = {"oldest": self.oldest, "age_cv": self.age_cv}
        options = {name: x for name, x in options.items() if x is not None}
        k, linf = self.k, self.linf

        def build(size: Tensor, time: Tensor, mortality: Tensor, *rest: Tensor) -> Increments:
            given = dict(zip(options, rest[4:], strict=True))
            law = BothVary(type(k)(*rest[:2]), type(linf)(*rest[2:4]), mortality, **given)
            return law._outcomes(size, time)

        inputs = size, time, self.mortality, k.mean, k.cv, linf.mean, linf.cv, *options.values()
        return Increments(*kernel(build, (type(k), type(linf), *options), *inputs))

    def _outcomes(self, size: Tensor, time: Tensor) -> Increments:
        time = some_time(time, self.k.mean)
        expected = self.expect(size, time)

        def log_density(offset: Tensor) -> Tensor:
            return self.increment_at(offset, size, time, expected)[1]

        centre, zooms = pt.zeros_like(expected.increment), 1 if self.age_cv is None else 2
        borders, *weights = histogram(log_density, centre, 1.0, bins=64, zooms=zooms)
        return Increments(_increment(expected, borders)[0], *weights)

    def increment_at(
        self, offset: Tensor, size: Tensor, time: Tensor, expected: Expected
    ) -> tuple[Tensor, Tensor]:
        """The increment at a nearly standard normal offset, and its log density with that size."""
        grown, log_slope = _increment(expected, offset)
        guess = self.guess_log_k(size, time, grown, expected)
        return grown, self.over_k(size, time, grown, guess)[1] + log_slope - pt.log(grown)

    def over_k(
        self, size: Tensor, time: Tensor, grown: Tensor, guess: Guess
    ) -> tuple[Increments, Tensor]:
        """The histogram of k's offset, and the log density of the size and the log increment."""
        borders, nodes, log_widths = spread_bins(0, 1, K_NODES, _K_REACH, like=grown)
        # An integral does not depend on where its nodes lie, so neither need its gradient.
        placed = self.place(size, time, grown, Guess(*map(disconnected_grad, guess)), nodes)
        probability, log_density = normalise(placed.log_density + log_widths)
        return Increments(borders, probability, 0), log_density

    def place(
        self, size: Tensor, time: Tensor, grown: Tensor, guess: Guess, offset: Tensor
    ) -> Placed:
        """The animal that grew by `grown`, with its k at a nearly standard normal `offset`."""
        if self.oldest is None:
            sd = 1 / pt.sqrt(guess.precision)
            log_k, log_slope = guess.mean + sd * offset, pt.log(sd)
        else:
            log_k, log_slope = above(pt.log(self._least_k(size, time, grown)), guess, offset)
        k = pt.exp(log_k)
        room = grown / -pt.expm1(-k * time)
        age = pt.log1p(size / room) / k
        # The Jacobian from (k, L∞, age) to (log k, size, log increment) is exactly 1.
        log_age = self.log_age_density(age)
        log_density = self.k.logpdf(k, log_k) + self.linf.logpdf(size + room) + log_age
        return Placed(k, room, age, log_density + log_slope)

    def expect(self, size: Tensor, time: Tensor) -> Expected:
        k, k_shape, sd = self.k.mean, 1 / pt.sqr(self.k.cv), self.linf.cv * self.linf.mean
        least, power = 0, self.mortality / k
        if self.oldest is not None:  # a fast grower may be this near its L∞, and none much nearer
            least = size / pt.expm1(pt.minimum(k * (1 + self.k.cv) * self.oldest, 50))
            power = power + least / (least + sd)
        spare, curvature = positive_mode(Guess(self.linf.mean - size - least, 1 / sd**2), power)
        room = least + spare

        # A slow grower must be old to have this size, and the old are few.
        scarcity = self.mortality * pt.log1p(size / room) / k
        ratio, _ = positive_mode(Guess(1 - 0.5 / k_shape, k_shape), scarcity)
        k, k_precision = k * ratio, k_shape * ratio + scarcity / ratio
        fraction, elasticity = _fraction(k, time)
        room_variance = pt.sqr(spare / room) / curvature
        variance = room_variance + pt.sqr(elasticity) / k_precision
        if self.age_cv is not None:
            # Ages near their mean are one more observation of log k and log room.
            maturity = pt.log1p(size / room)
            by_room = size / (size + room) / maturity  # the fall in log age
            doubt = 1 / k_precision + pt.sqr(by_room) * room_variance + 1 / self._age_precision
            too_old = pt.log(self.mortality * maturity / k) / doubt
            variance -= pt.sqr(by_room * room_variance + elasticity / k_precision) / doubt
            k *= pt.exp(too_old / k_precision)
            room *= pt.exp(too_old * by_room * room_variance)
            fraction, elasticity = _fraction(k, time)
        pull = pt.sqr(elasticity * room / sd)
        response, shape = pull / (k_precision + pull) / elasticity, 1 / variance
        power = shape
        if self.oldest is None and self.age_cv is None:
            # Near L∞ the smallest increments are the old animals', who thin out as room^(Z / k).
            near = 1 / (1 + pt.sqr(pt.sqr(room / sd / _NEAR_LINF)))
            power += near * (shape / pt.sqrt(1 + pt.sqr(shape * k / self.mortality)) - shape)
        return Expected(room * fraction, shape, pt.log(k), response, power)

    def guess_log_k(self, size: Tensor, time: Tensor, grown: Tensor, expected: Expected) -> Guess:
        """The mode given the increment, by damped Newton steps, as if k and L∞ were gamma."""
        k_shape = 1 / pt.sqr(self.k.cv)
        step = expected.response * pt.log(grown / expected.increment)
        log_k = expected.log_k + _damped(step, 2)
        for _ in range(2 if self.age_cv is None else 3):
            k = pt.exp(log_k)
            fraction, elasticity = _fraction(k, time)
            room = grown / fraction
            linf = size + room
            excess, variance = linf - self.linf.mean, pt.sqr(self.linf.cv) * self.linf.mean * linf
            by_k = k_shape * k / self.k.mean
            by_age = self.mortality * (pt.log1p(size / room) - elasticity * size / linf) / k
            by_linf = elasticity * room / variance
            overshoot = (excess + pt.sqrt(pt.sqr(excess) + variance)) / 2
            precision = by_k + by_age + by_linf * elasticity * (room + overshoot) + 0.3
            slope = k_shape - 1 - by_k + by_age + by_linf * excess
            if self.age_cv is not None:
                age = self.mortality * pt.log1p(size / room) / k  # over its mean
                slope += self._age_precision * by_age * (1 - 1 / age)
                precision += self._age_precision * pt.sqr(by_age / age) * (1 + age) / 2
            log_k += _damped(slope / precision, 1.5)
        return Guess(log_k, precision)

    def _least_k(self, size: Tensor, time: Tensor, grown: Tensor) -> Tensor:
        """The k at which the animal is `oldest`. Newton's steps come from above, and never pass."""
        k = pt.log1p(size / grown) / self.oldest
        for _ in range(4):
            gained = size * -pt.expm1(-k * time)
            slope = time * (size - gained) / (grown + gained) - self.oldest
            k -= (pt.log1p(gained / grown) - k * self.oldest) / slope
        return pt.maximum(k, 1e-6 * self.k.mean)


def _increment(expected: Expected, offset: Tensor) -> tuple[Tensor, Tensor]:
    return bend(expected.increment, expected.shape, offset, expected.shape)


def _fraction(k: Tensor, time: Tensor) -> tuple[Tensor, Tensor]:
    """The share of its room that an animal grows, and the slope of its log against log k."""
    exponent = pt.minimum(k * time, 30)
    fraction = -pt.expm1(-exponent)
    return fraction, exponent * (1 - fraction) / fraction


def _damped(step: Tensor, most: float) -> Tensor:
    return step / pt.sqrt(1 + pt.sqr(step / most))
