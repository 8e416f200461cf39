"""A size-structured stock for each posterior draw, as linear operators that carry it through time.

A state is a row: the numbers at each size, then the year's recruitment, then running totals. In a
step, recruits enter and spawners are counted. Animals then grow, and die or are caught by Baranov's
equation, or do so in the other order if the estimator has them grow last. All of that is linear, so
any stretch of time at one fishing mortality is one matrix.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, Self

import numpy as np

from bayesgrowth.risk.sizes import SizeGrid
from bayesgrowth.risk.steps import StepBlock, Timetable

# A state ends with these. The last three are sums over time, and spawning is of mature weight.
RECRUITMENT, LANDED, SPAWNING, NUMBER, SIZE = range(-5, 0)
NUMBERS, TOTALS = slice(RECRUITMENT), slice(LANDED, None)
# Three kinds of year stand for a normal deviation in growth.
YEAR_SCORES, YEAR_PROBABILITIES = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6


class Fishery(NamedTuple):
    """When animals are fished, and which of them are kept."""

    timetable: Timetable
    minimum_size: float = 0
    discard_mortality: float = 0


class Biology(NamedTuple):
    """Weight, maturity and selectivity at each cell of a grid."""

    grid: SizeGrid
    weight: np.ndarray
    spawning: np.ndarray  # the mature weight of an average animal
    selectivity: np.ndarray
    minimum_size: float | None = None  # in place of the fishery's


@dataclass(frozen=True, eq=False)
class Substock:
    """The animals of one sex in one area. Any axis of draws may have length 1.

    A model of moults has further stages, each as long as the grid, which hold no animals.
    """

    matrices: np.ndarray  # (kind of year, growth, draw, platoon, from, to)
    recruits: np.ndarray  # (draw, 1, state): those of one platoon, for each recruit of the stock
    biology: Biology
    grows_last: bool = False

    def in_year(self, kind: int | None) -> Self:
        """The animals in one kind of year, or with None in the mean of the kinds."""
        if len(self.matrices) == 1:
            return self
        weights = YEAR_PROBABILITIES if kind is None else np.eye(len(self.matrices))[kind]
        return replace(self, matrices=np.tensordot(weights[None], self.matrices, 1))

    def cycle(self, fishery: Fishery, natural: np.ndarray, fishing: np.ndarray) -> np.ndarray:
        """(draw, platoon, state, state): once through the timetable's blocks."""
        blocks = fishery.timetable.blocks
        return reduce(np.matmul, (self.through(x, fishery, natural, fishing) for x in blocks))

    def through(
        self, block: StepBlock, fishery: Fishery, natural: np.ndarray, fishing: np.ndarray
    ) -> np.ndarray:
        """(draw, platoon, state, state): through one block of steps."""
        survival, landed = self._baranov(block, fishery, natural, fishing)
        grow = self.matrices[0, block.growth]
        states = grow.shape[-1] - RECRUITMENT
        step = np.zeros((max(len(grow), len(survival)), grow.shape[1], states, states))
        if self.grows_last:
            np.multiply(survival[..., None], grow, out=step[..., NUMBERS, NUMBERS])
            step[..., NUMBERS, LANDED] = landed
        else:
            np.multiply(grow, survival[..., None, :], out=step[..., NUMBERS, NUMBERS])
            step[..., NUMBERS, LANDED] = (grow @ landed[..., None])[..., 0]
        step[..., NUMBERS, SPAWNING:] = block.length * self._counted
        entering = block.recruits * self.recruits[..., None, :]
        step[..., RECRUITMENT, :] = (entering @ step[..., NUMBERS, :])[..., 0, :]
        step[..., RECRUITMENT:, RECRUITMENT:] += np.eye(-RECRUITMENT)
        return np.linalg.matrix_power(step, block.steps)

    def _baranov(
        self, block: StepBlock, fishery: Fishery, natural: np.ndarray, fishing: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """(draw, 1, state): the survival through a step, and the weight landed of each animal."""
        grid, weight, _, selectivity, own = self.biology
        least = fishery.minimum_size if own is None else own
        legal = np.clip((grid.edges[1:] - least) / np.diff(grid.edges), 0, 1)
        caught = np.reshape(fishing, (-1, 1, 1)) * block.effort * selectivity
        total = natural[:, None, None] + caught * (legal + fishery.discard_mortality * (1 - legal))
        dying = -np.expm1(-total * block.length)
        landed = caught * legal / total * dying * weight
        stages = self.matrices.shape[-1] // len(weight)
        if stages == 1:
            return 1 - dying, landed
        return np.tile(1 - dying, stages), np.kron(np.eye(stages)[0], landed)

    @cached_property
    def _counted(self) -> np.ndarray:
        """(state, total): what each animal adds in a unit of time."""
        sizes = self.biology.grid.middles
        counted = np.column_stack([self.biology.spawning, np.ones_like(sizes), sizes])
        return np.pad(counted, ((0, self.matrices.shape[-1] - len(sizes)), (0, 0)))


class Stock(NamedTuple):
    """Substocks that share their recruitment and natural mortality, at some draws."""

    parts: list[Substock]
    natural_mortality: np.ndarray  # (draw,)

    def in_year(self, kind: int | None) -> "Stock":
        return self._replace(parts=[each.in_year(kind) for each in self.parts])

    def at_draws(self, which: slice) -> "Stock":
        def some(values: np.ndarray, axis: int = 0) -> np.ndarray:
            if values.shape[axis] == 1:
                return values
            return values.swapaxes(0, axis)[which].swapaxes(0, axis)

        parts = [
            replace(x, matrices=some(x.matrices, 2), recruits=some(x.recruits)) for x in self.parts
        ]
        return Stock(parts, some(self.natural_mortality))

    def per_recruit(self, fishery: Fishery, fishing: np.ndarray | float) -> np.ndarray:
        """(draw, total): those of a year at equilibrium, in which one recruit enters."""
        cycles = (x.cycle(fishery, self.natural_mortality, np.array(fishing)) for x in self.parts)
        totals = ((steady_state(x) @ x[..., TOTALS]).sum((1, 2)) for x in cycles)
        return fishery.timetable.cycles * reduce(np.add, totals)

    def structure(self, fishery: Fishery, fishing: float, edges: np.ndarray) -> np.ndarray:
        """(draw, season, class): the numbers as each season starts, its first recruits too."""
        blocks, natural = fishery.timetable.blocks, self.natural_mortality
        found: dict[int, np.ndarray] = {}
        for part in self.parts:
            through = {x: part.through(x, fishery, natural, np.array(fishing)) for x in {*blocks}}
            state = steady_state(reduce(np.matmul, (through[x] for x in blocks)))
            grid, season = part.biology.grid, -1
            for block in blocks:
                if block.season != season:
                    season = block.season
                    numbers = (state[..., 0, NUMBERS] + block.recruits * part.recruits).sum(1)
                    numbers = grid.in_classes(numbers[:, : len(grid.sizes)], edges)
                    found[season] = found.get(season, 0) + numbers
                state = state @ through[block]
        return np.stack([*found.values()], 1)


def steady_state(cycle: np.ndarray) -> np.ndarray:
    """(..., 1, state): the one that a cycle brings back, with a recruitment of 1 and no totals.

    For one step, this is equation 13 of Punt et al. 1997.
    """
    lost = (np.eye(cycle.shape[-1]) - cycle)[..., NUMBERS, NUMBERS]
    state = np.zeros_like(cycle[..., :1, :])
    state[..., NUMBERS] = np.linalg.solve(lost.mT, cycle[..., RECRUITMENT, NUMBERS, None]).mT
    state[..., RECRUITMENT] = 1
    return state


class MeanStock:
    """A running mean of the draws' matrices, for a stock with no uncertainty in growth.

    Estimators are kept apart, each with its share of the recruits, since their grids differ.
    """

    def __init__(self) -> None:
        self._sums: dict[int, list[Substock]] = {}
        self._counts: Counter[int] = Counter()

    def add(self, member: int, stock: Stock) -> None:
        """Count in a stock whose draws are all of the estimator numbered `member`."""
        count = stock.parts[0].matrices.shape[2]
        sums = [
            replace(
                x,
                matrices=x.matrices.sum(2, keepdims=True),
                recruits=count * x.recruits.mean(0, keepdims=True),
            )
            for x in stock.parts
        ]
        if member in self._sums:
            sums = [_added(*pair) for pair in zip(sums, self._sums[member], strict=True)]
        self._sums[member] = sums
        self._counts[member] += count

    def stock(self, natural: np.ndarray) -> Stock:
        """The stock of the mean matrices so far, with this `natural` mortality."""
        total = self._counts.total()
        parts = [
            replace(x, matrices=x.matrices / self._counts[member], recruits=x.recruits / total)
            for member, sums in self._sums.items()
            for x in sums
        ]
        return Stock(parts, natural)


def merged(parts: list[Substock]) -> Substock:
    """One matrix for animals on the same classes, by their shares of the recruits."""
    shares = np.array([x.recruits.sum() for x in parts])
    matrices = np.tensordot(shares / shares.sum(), [x.in_year(None).matrices for x in parts], 1)
    recruits = np.sum([x.recruits for x in parts], 0)
    return replace(parts[shares.argmax()], matrices=matrices, recruits=recruits)


def _added(first: Substock, second: Substock) -> Substock:
    matrices, recruits = first.matrices + second.matrices, first.recruits + second.recruits
    return replace(first, matrices=matrices, recruits=recruits)
