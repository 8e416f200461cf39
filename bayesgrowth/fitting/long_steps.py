"""Growth over a longer time than the tags were out, for a regression that knows only such times.

The large animals in the tag file came from small ones. So over a long step, animals are carried
along the mean curve with their persistent differences, by the platoons that `project` follows too.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from bayesgrowth.growth.platoons import Moves, RatePlatoons
from bayesgrowth.matrix.binning import on_classes, without_shrinkage
from bayesgrowth.tags import Tags

PLATOONS = 34
REACH = 1.6  # times the largest tagged size


def platoon_weight(time: float | np.ndarray, tags: Tags) -> np.ndarray:
    """Platoons take over gradually, between the longest time that tags inform and twice that."""
    return np.clip(time / tags.longest_informed - 1, 0, 1)


class TaggedPlatoons(NamedTuple):
    """The tagged animals of some draws, as platoons. Each `time` is of growth, by draw."""

    platoons: RatePlatoons
    ceiling: np.ndarray  # (draw,)

    def moves(self, sizes: np.ndarray, time: np.ndarray) -> Moves:
        """Where each platoon goes from these sizes, stopping at the ceiling."""
        after, probability = self.platoons.moves(sizes, time)
        highest = np.maximum(self.ceiling[:, None, None, None], sizes[:, None])
        return Moves(np.minimum(after, highest), probability)

    def matrices(self, edges: np.ndarray, time: np.ndarray, keep_shrinkage: bool) -> np.ndarray:
        """(draw, from, to)"""
        shares = self.platoons.shares_at((edges[1:] + edges[:-1]) / 2)
        built = (shares[..., None] * on_classes(self.moves(edges, time), edges)).sum(1)
        return built if keep_shrinkage else without_shrinkage(built)

    def powers(self, sizes: np.ndarray, time: np.ndarray) -> np.ndarray:
        """(draw, 2, size): the means of the increment and of its square."""
        after, probability = self.moves(sizes, time)
        shares, grown = self.platoons.shares_at(sizes)[..., None], after - sizes[:, None]
        return np.stack([(shares * probability * grown**power).sum((1, 3)) for power in (1, 2)], 1)


class Ceiling(NamedTuple):
    """The size at which growth ends, for a model whose animals would otherwise grow on and on.

    Tags say nothing of growth beyond the largest animal. A von Bertalanffy curve would leave it
    r / k to grow, where r is its growth rate and k the slowing of that rate with size. The model is
    trusted that far, and growth then fades to nothing over as far again. Each draw has its own r
    and k, so the ceiling is near where the largest animals have clearly stopped, and far and vague
    where not.
    """

    largest: float  # of the tagged animals
    sizes: np.ndarray  # (draw,); infinite where the model's own growth ends

    @classmethod
    def of(cls, tags: Tags, mean_growth: Callable[[np.ndarray], np.ndarray]) -> Self:
        """Each draw's ceiling. `mean_growth` gives its increments (draw, size) in a short time."""
        reached = np.maximum(tags.release_size, tags.recapture_size)
        largest = float(np.quantile(reached, 0.997, method="lower"))  # the very top may be a slip
        middle = min(float(np.median(tags.release_size)), 0.8 * largest)
        large = min(float(np.quantile(tags.release_size, 0.95)), largest)
        means = mean_growth(np.array([middle, large, largest, 1.25 * largest, 2 * largest]))
        last = means[:, 1:3].min(1)  # few were released so large, so a rise there is the prior's
        slowing = (means[:, 0] - last) / (largest - middle)
        room = np.minimum(2 * last / np.maximum(slowing, 1e-12), largest)
        return cls(largest, np.where((means > 0).all(1), largest + room, np.inf))

    def pace(self, sizes: np.ndarray) -> np.ndarray:
        """(draw, size): the share of the model's growth that is left."""
        room = np.maximum(self.sizes - self.largest, 1e-9)[:, None]
        return (2 - 2 * (sizes - self.largest) / room).clip(0, 1)
