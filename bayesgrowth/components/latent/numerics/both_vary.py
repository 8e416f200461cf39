"""Non-centred true sizes and quadrature, where k, L∞ and age all vary.

An animal is placed by its increment first and its k second. The sampler and the distribution of
growth share these coordinates. Each function is handed the density that it integrates.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.components.latent.numerics import modes
from bayesgrowth.components.latent.numerics.one_varies import TrueSizes, noncentred
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.growth.distribution import Increments
from bayesgrowth.model.recaptures import UNIFORM, Recaptures, stored
from bayesgrowth.numerics.guesses import Guess, above, bend, some_time
from bayesgrowth.numerics.quadrature import histogram, normalise, spread_bins
from bayesgrowth.numerics.tensor import Tensor

K_NODES, _K_REACH = 11, 7.0
# From a population, l₁, the increment, the time and log k: a log density, and the animal.
Density = Callable[..., tuple[Tensor, dict[str, Tensor]]]


@dataclass(frozen=True)
class BothVary:
    """The distribution of growth, given size."""

    population: Population
    density: Density

    def sample(self, data: Recaptures, error: Tensor, process: Tensor) -> tuple:
        """True sizes, their log density, and each animal's k, L∞ and age.

        Summing k out mixes far better, and it is then drawn afterwards. But several recaptures of
        one animal need its k.
        """
        time = some_time(data.time, self.population.k.mean)
        expected = modes.expect(self.population, data.release, time)
        sizes = TrueSizes(data.release, data.recapture - data.release, time)
        if z := noncentred(data, "growth", "size", *["k"] * data.has_repeats):
            sizes = _true_sizes(sizes, expected, error, process, z)
        guess = modes.guess_log_k(self.population, *sizes[:3], expected)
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
        expected = modes.expect(self.population, size, time)

        def log_density(score: Tensor) -> Tensor:
            return self.increment_at(score, size, time, expected)[1]

        centre, zooms = pt.zeros_like(expected.increment), 1 + modes.is_cohort(self.population)
        borders, *weights = histogram(log_density, centre, 1.0, bins=64, zooms=zooms)
        return Increments(bend(*expected[:2], borders, expected.shape)[0], *weights)

    def increment_at(self, score: Tensor, size: Tensor, time: Tensor, expected: Any) -> tuple:
        """The increment at a nearly standard normal score, and the log density of both."""
        grown, log_slope = bend(expected.increment, expected.shape, score, expected.shape)
        guess = modes.guess_log_k(self.population, size, grown, time, expected)
        return grown, self._over_k(guess, size, grown, time)[1] + log_slope

    def _over_k(self, guess: Guess, *animal: Tensor) -> tuple[Increments, Tensor]:
        """The histogram of k's score, and the log density with k summed out."""
        borders, nodes, log_widths = spread_bins(0, 1, K_NODES, _K_REACH, like=animal[1])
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
            log_k, log_slope = above(pt.log(modes.least_k(self.population, *animal)), guess, score)
        logp, own = self.density(self.population, *animal, log_k)
        return logp + log_slope, own


def _true_sizes(
    measured: TrueSizes, expected: modes.Expected, error: Tensor, process: Tensor, z: tuple
) -> TrueSizes:
    variance, blame = 2 * pt.sqr(error), 0.5  # the release size's share of that variance
    if not np.isscalar(process):
        variance, blame = variance + process, pt.sqr(error) / (variance + process)
    # The increments expected, as a power times a normal, and times the measured one's error.
    typical, power = expected.increment, expected.power
    precision = 1 / variance + (expected.shape - power) / pt.sqr(typical)
    mean = (measured.increment / variance + (expected.shape - 2 * power) / typical) / precision
    grown, log_slope = above(0, Guess(mean, precision), z[0], power)
    sd = error * np.sqrt(1 - blame)
    size = measured.release + blame * (measured.increment - grown) + z[1] * sd
    # Only a wild proposal reaches this bound, and its measurement errors then rule it out.
    size = pt.maximum(size, 0.01 * measured.release)
    return TrueSizes(size, grown, measured.time, log_slope + pt.log(sd), z)
