"""What an animal remembers from one step to the next, besides its size.

A repeated matrix remembers nothing. Whatever follows animals for longer than one step, such as a
projection, asks an estimator's memory for `transitions` that keep what they do remember. Here `p`
holds arrays of draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Protocol

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.moult_stages import MoultStages
from bayesgrowth.growth.platoons import Moves, Platoons, Recruits, normal_scores
from bayesgrowth.matrix.binning import on_classes, on_points
from bayesgrowth.matrix.subdivision import Diffusion
from bayesgrowth.model.seasons import Period
from bayesgrowth.numerics.interpolation import interpolate_rows
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.tags import Tags

# What the tagged animals' ages are taken to be. "steady": those of a steady stock. "tagged":
# whatever they happened to be, so that the matrix is theirs alone. "cohort": about one age.
Ages = Literal["none", "steady", "tagged", "cohort"]


class GrowthDraws(Protocol):
    """One estimator's posterior draws, under some conditions. `fitting.draws.Group` is one."""

    @property
    def values(self) -> Values: ...

    @property
    def design(self) -> np.ndarray: ...

    def growth_time(self, period: Period) -> np.ndarray: ...

    def matrices(
        self, edges: np.ndarray, period: Period, *, keep_shrinkage: bool
    ) -> np.ndarray: ...

    def increment_moments(self, sizes: np.ndarray, period: Period) -> np.ndarray: ...

    def at_sizes(
        self, summarise: Callable[[Increments], Tensor], sizes: np.ndarray, period: Period
    ) -> np.ndarray: ...

    def finite(self, probabilities: np.ndarray) -> np.ndarray: ...


class StateSpace(NamedTuple):
    """The states among which animals are to move."""

    sizes: np.ndarray  # evenly spaced points, or the edges of classes
    in_classes: bool  # as in an exported matrix, which remembers nothing
    platoons: int  # how many, if animals differ for life
    entry: float  # the size of recruits
    own_step: float | None = None  # shorter steps must add up to the growth over this time
    own_classes: tuple[float, ...] | None = None  # the estimator's edges


class Transitions(NamedTuple):
    """How animals move among the states. With moult stages, a state is a stage and a size."""

    # (draw, platoon, from, to), for the same draws under any conditions, and any period
    matrices: Callable[[GrowthDraws, Period], np.ndarray]
    stages: np.ndarray = np.ones((1, 1))  # (draw, stage): what each recruit brings


@dataclass(frozen=True)
class SizeOnly:
    """The next step depends on an animal's size alone."""

    # The time over which the model holds, if its own short steps would not add up to that.
    own_step: Callable[[Values, Tags], float | None] = lambda p, tags: None
    persistent_traits: ClassVar[int] = 0
    ages: ClassVar[Ages] = "none"
    own_asymptotes: ClassVar[bool] = False
    needs_platoons_for_long_steps: ClassVar[bool] = False

    def transitions(self, draws: GrowthDraws, states: StateSpace) -> Transitions:
        """One platoon, which takes the estimator's own increments or short parts of them."""
        sizes = states.sizes

        def matrices(draws: GrowthDraws, period: Period) -> np.ndarray:
            if states.own_step:
                moves = _subdivided(draws, period, states)
                return on_classes(moves, sizes) if states.in_classes else on_points(moves, sizes)
            if states.in_classes:
                return draws.matrices(sizes, period, keep_shrinkage=True)[:, None]
            histogram = draws.finite(draws.at_sizes(_histogram, sizes, period))
            increments, probability = histogram.transpose(1, 0, 3, 2)[:, :, None]
            return on_points(Moves(sizes[:, None] + increments, probability), sizes)

        return Transitions(matrices)


@dataclass(frozen=True)
class Persistent:
    """Animals differ for life, so a stock is followed as platoons."""

    persistent_traits: int  # how many, such as k and L∞
    platoons: Callable[[Values, Recruits], Platoons]
    ages: Ages = "none"
    # That of a steady stock with the mean age of the tagged animals, if they have ages.
    tagged_mortality: Callable[[Values], np.ndarray | None] = lambda p: None
    # Each animal keeps to a curve that ends at its own L∞. If not, `growth` holds only over such
    # times as the tags were out, and platoons take over beyond those.
    own_asymptotes: bool = True

    @property
    def needs_platoons_for_long_steps(self) -> bool:
        return not self.own_asymptotes

    def own_step(self, p: Values, tags: Tags) -> None:
        return None

    def transitions(self, draws: GrowthDraws, states: StateSpace) -> Transitions:
        """A matrix for each platoon of a steady stock. The draws must have a `stock_mortality`."""
        if states.in_classes:
            return SizeOnly().transitions(draws, states)
        p, sizes, scores = draws.values, states.sizes, normal_scores(states.platoons)
        platoons = self.platoons(p, Recruits(states.entry, sizes[-1], p.stock_mortality, scores))

        def matrices(draws: GrowthDraws, period: Period) -> np.ndarray:
            return on_points(platoons.moves(sizes, draws.growth_time(period)), sizes)

        return Transitions(matrices)


@dataclass(frozen=True)
class MoultStage:
    """An animal keeps its place in the intermoult period."""

    stages: Callable[[Values, np.ndarray, np.ndarray], MoultStages]  # from p, a design and sizes
    persistent_traits: ClassVar[int] = 0
    ages: ClassVar[Ages] = "none"
    own_asymptotes: ClassVar[bool] = False
    needs_platoons_for_long_steps: ClassVar[bool] = False

    def own_step(self, p: Values, tags: Tags) -> None:
        return None

    def transitions(self, draws: GrowthDraws, states: StateSpace) -> Transitions:
        """One platoon, in moult stages. Recruits are anywhere in their intermoult period."""
        if states.in_classes:
            return SizeOnly().transitions(draws, states)
        sizes = states.sizes

        def matrices(draws: GrowthDraws, period: Period) -> np.ndarray:
            stages = self.stages(draws.values, draws.design, sizes)
            one_moult = on_points(stages.moult, sizes)[:, 0]
            return stages.matrices(one_moult, draws.growth_time(period))[:, None]

        return Transitions(matrices, self.stages(draws.values, draws.design, sizes).at_random)


Memory = SizeOnly | Persistent | MoultStage


def _histogram(increments: Increments) -> Tensor:
    return pt.stack([increments.middles, increments.probability])


def _subdivided(draws: GrowthDraws, period: Period, states: StateSpace) -> Moves:
    """By a diffusion that has the estimator's mean and variance of growth over its own step."""
    assert states.own_step
    whole, largest = period._replace(length=states.own_step), states.sizes[-1]
    wider = known = np.linspace(largest / 60, 1.3 * largest, 60)
    if states.own_classes:  # a class is its middle
        known = np.convolve(states.own_classes, [0.5, 0.5], "valid")
    moments = interpolate_rows(wider, known, draws.finite(draws.increment_moments(known, whole)))
    process = Diffusion.matching(wider, moments[:, 0], moments[:, 1], draws.growth_time(whole))
    return process.moves(states.sizes, draws.growth_time(period))
