"""Platoons: recruits that differ for life in how they grow. All of this is plain NumPy."""

from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.special import ndtri, softmax

from bayesgrowth.numerics.interpolation import interpolate_rows

NORMAL_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
NORMAL_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Moves(NamedTuple):
    """The sizes that an animal may have after a step. Both are (draw, platoon, size, outcome)."""

    after: np.ndarray
    probability: np.ndarray


class Platoons(Protocol):
    """Equal shares of the recruits, each of which grows in its own way for life."""

    def moves(self, sizes: np.ndarray, time: np.ndarray) -> Moves:
        """From each of `sizes`, in each draw's `time`."""


class Recruits(NamedTuple):
    """What an estimator needs to know of a steady stock, to split it into platoons."""

    size: float
    largest: float  # the size to which they will be followed
    mortality: np.ndarray  # (draw,)
    scores: np.ndarray  # (platoon, trait), from `normal_scores`


def normal_scores(count: int) -> np.ndarray:
    """(platoon, trait): equal shares of two independent normal traits, sorted by the first.

    They lie on a golden-ratio lattice, so that no two platoons have the same value of either trait.
    The scores are then stretched to have exactly the normal's covariance.
    """
    place = np.arange(count)
    scattered = ((place - place.mean()) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
    if count == 3:  # on the lattice they would lie in a line
        scattered = np.array([0, 2, 1])
    scores = ndtri((np.array([place, scattered.argsort().argsort()]) + 0.5) / count)
    covariance = scores @ scores.T / count + 1e-12 * np.eye(2)  # two platoons span only one trait
    return np.linalg.solve(np.linalg.cholesky(covariance), scores).T


_ROUNDS = 5
_WIDEST = 2.5  # σ over the sd of log rates at a size. Few platoons may be left there to spread.


class ProcessVariance(NamedTuple):
    """Variances that process error adds in a unit of time."""

    of_time: np.ndarray  # (draw, size)
    of_size: np.ndarray  # (draw, size)
    memory: np.ndarray  # (draw,): the time after which that of size has stopped adding up


class RatePlatoons(NamedTuple):
    """Platoons for a model that knows only the mean and spread of growth at each size.

    Each keeps its normal score z for life, and grows at the rate r(l) exp(σ(l) z). Slow ones die on
    the way, so large animals are mostly of the fast ones. r and σ are solved so that the animals of
    each size in a steady stock have the given mean growth, and the given CV of their rates.

    Process error makes the time of growth gamma, and may add a normal to the size.
    """

    sizes: np.ndarray
    ages: np.ndarray  # (draw, platoon, size), counted from the first size
    shares: np.ndarray  # (draw, platoon, size), of the animals of each size
    scatter: ProcessVariance

    @classmethod
    def matching(
        cls, sizes: np.ndarray, mean: np.ndarray, time: float, cv: np.ndarray,
        scatter: ProcessVariance, recruits: Recruits,
    ) -> Self:  # fmt: skip
        """For the `mean` increment in `time`, and the persistent `cv` of rates: (draw, size)."""
        scores, times = recruits.scores[:, :1], np.full(len(mean), time)
        wanted = np.sqrt(np.log1p(cv**2))
        rate, sigma = mean / time, wanted
        for _ in range(_ROUNDS):
            paces = np.exp(sigma[:, None] * scores)
            ages, numbers = _steady_stock(sizes, rate, paces, recruits)
            spread = np.log((numbers * paces**2).sum(1) / (numbers * paces).sum(1) ** 2)
            sigma = np.minimum(sigma * wanted / np.sqrt(spread.clip(1e-12)), _WIDEST * wanted)
            after, probability = cls(sizes, ages, numbers, scatter)._on_curves(sizes, times)
            found = (numbers * (after * probability).sum(-1)).sum(1) - sizes
            # The ages stop at the last size, so growth that would pass it cannot be matched.
            rate = rate * np.where(sizes + 2 * mean < sizes[-1], mean / found.clip(mean / 2), 1)
        paces = np.exp(sigma[:, None] * scores)
        return cls(sizes, *_steady_stock(sizes, rate, paces, recruits), scatter)

    def shares_at(self, sizes: np.ndarray) -> np.ndarray:
        """(draw, platoon, size): each platoon's share of the animals at `sizes`."""
        return interpolate_rows(sizes, self.sizes, self.shares)

    def moves(self, sizes: np.ndarray, time: np.ndarray) -> Moves:
        after, probability = self._on_curves(sizes, time)
        if not self.scatter.of_size.any():
            return Moves(after, probability)
        time = np.minimum(time, self.scatter.memory)
        sd = np.sqrt(self._at(sizes, self.scatter.of_size) * time[:, None, None, None])
        return Moves(
            np.concatenate([after + sd * node for node in NORMAL_NODES], -1),
            np.concatenate([probability * weight for weight in NORMAL_WEIGHTS], -1),
        )

    def _on_curves(self, sizes: np.ndarray, time: np.ndarray) -> Moves:
        """Two times stand for the gamma, whose first three moments they have."""
        mean, scale = time[:, None, None, None], self._at(sizes, self.scatter.of_time) + 1e-200
        signs, spread = np.array([-1, 1]), np.sqrt(scale * (mean + scale))
        later = interpolate_rows(sizes, self.sizes, self.ages)[..., None] + mean + scale
        later = later + signs * spread
        after = interpolate_rows(later.reshape(*later.shape[:2], -1), self.ages, self.sizes)
        return Moves(after.reshape(later.shape), (1 - signs * scale / spread) / 2)

    def _at(self, sizes: np.ndarray, by_size: np.ndarray) -> np.ndarray:
        return interpolate_rows(sizes, self.sizes, by_size)[:, None, :, None]


def _steady_stock(
    sizes: np.ndarray, rate: np.ndarray, paces: np.ndarray, recruits: Recruits
) -> tuple[np.ndarray, np.ndarray]:
    """Each platoon's age at each size, and its share of the animals there, whose mean is `rate`."""
    ages, numbers, waits = (np.zeros(paces.shape) for _ in range(3))
    widths, since_recruited = np.diff(sizes, prepend=sizes[0]), np.zeros(paces.shape[:2])
    for place, width in enumerate(widths):
        if sizes[place] > recruits.size:
            since_recruited += width * waits[..., place - 1]
        passing = softmax(-recruits.mortality[:, None] * since_recruited, -1)
        present = passing / paces[..., place]  # slow animals stay longer at each size
        total = present.sum(-1, keepdims=True)
        numbers[..., place] = present / total
        waits[..., place] = 1 / (rate[:, place, None] * total * paces[..., place])
    ages[..., 1:] = (widths[1:] * np.sqrt(waits[..., 1:] * waits[..., :-1])).cumsum(-1)
    return ages, numbers
