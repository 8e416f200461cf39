"""A size-structured stock for each posterior draw, as linear operators that carry it through time.

A state is a row: the numbers at each size, then the year's recruitment, then running totals. In a
step, recruits enter and spawners are counted. Animals then grow, and die or are caught by Baranov's
equation, or do so in the other order if the estimator has them grow last. All of that is linear, so
any stretch of time at one fishing mortality is one matrix.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, Self

import numpy as np

from bayesgrowth.risk.calendar import Run, Timetable
from bayesgrowth.risk.sizes import Grid

# A state ends with these. The last three are sums over time, and spawning is of mature weight.
RECRUITMENT, LANDED, SPAWNING, NUMBER, SIZE = range(-5, 0)
NUMBERS, TOTALS = slice(RECRUITMENT), slice(LANDED, None)
# Three kinds of year stand for a normal deviation in growth.
YEAR_SCORES, YEAR_PROBABILITIES = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6


class Fishery(NamedTuple):
    timetable: Timetable
    minimum_size: float = 0
    discard_mortality: float = 0


class Biology(NamedTuple):
    """At each cell of a grid."""

    grid: Grid
    weight: np.ndarray
    spawning: np.ndarray  # the mature weight of an average animal
    selectivity: np.ndarray
    minimum_size: float | None = None  # in place of the fishery's


@dataclass(frozen=True, eq=False)
class Part:
    """The animals of one sex in one area. Any axis of draws may have length 1.

    A model of moults has further stages, each as long as the grid, which hold no animals.
    """

    matrices: np.ndarray  # (kind of year, growth, draw, platoon, from, to)
    recruits: np.ndarray  # (draw, 1, state): those of one platoon, for each recruit of the stock
    biology: Biology
    grows_last: bool = False

    def in_year(self, kind: int | None) -> Self:
        """None is the mean of the kinds of year."""
        if len(self.matrices) == 1:
            return self
        weights = YEAR_PROBABILITIES if kind is None else np.eye(len(self.matrices))[kind]
        return replace(self, matrices=np.tensordot(weights[None], self.matrices, 1))

    def cycle(self, fishery: Fishery, natural: np.ndarray, fishing: np.ndarray) -> np.ndarray:
        """(draw, platoon, state, state): once through the timetable's runs."""
        runs = fishery.timetable.runs
        return reduce(np.matmul, (self.through(x, fishery, natural, fishing) for x in runs))

    def through(
        self, run: Run, fishery: Fishery, natural: np.ndarray, fishing: np.ndarray
    ) -> np.ndarray:
        survival, landed = self._baranov(run, fishery, natural, fishing)
        grow = self.matrices[0, run.growth]
        states = grow.shape[-1] - RECRUITMENT
        step = np.zeros((max(len(grow), len(survival)), grow.shape[1], states, states))
        if self.grows_last:
            np.multiply(survival[..., None], grow, out=step[..., NUMBERS, NUMBERS])
            step[..., NUMBERS, LANDED] = landed
        else:
            np.multiply(grow, survival[..., None, :], out=step[..., NUMBERS, NUMBERS])
            step[..., NUMBERS, LANDED] = (grow @ landed[..., None])[..., 0]
        step[..., NUMBERS, SPAWNING:] = run.length * self._counted
        entering = run.recruits * self.recruits[..., None, :]
        step[..., RECRUITMENT, :] = (entering @ step[..., NUMBERS, :])[..., 0, :]
        step[..., RECRUITMENT:, RECRUITMENT:] += np.eye(-RECRUITMENT)
        return np.linalg.matrix_power(step, run.steps)

    def _baranov(
        self, run: Run, fishery: Fishery, natural: np.ndarray, fishing: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """(draw, 1, state): the survival through a step, and the weight landed of each animal."""
        grid, weight, _, selectivity, own = self.biology
        least = fishery.minimum_size if own is None else own
        legal = np.clip((grid.edges[1:] - least) / np.diff(grid.edges), 0, 1)
        caught = np.reshape(fishing, (-1, 1, 1)) * run.effort * selectivity
        total = natural[:, None, None] + caught * (legal + fishery.discard_mortality * (1 - legal))
        dying = -np.expm1(-total * run.length)
        landed = caught * legal / total * dying * weight
        stages = self.matrices.shape[-1] // len(weight)
        return np.tile(1 - dying, stages), np.kron(np.eye(stages)[0], landed)

    @cached_property
    def _counted(self) -> np.ndarray:
        """(state, total): what each animal adds in a unit of time."""
        sizes = self.biology.grid.middles
        counted = np.column_stack([self.biology.spawning, np.ones_like(sizes), sizes])
        return np.pad(counted, ((0, self.matrices.shape[-1] - len(sizes)), (0, 0)))


class Stock(NamedTuple):
    parts: list[Part]
    natural_mortality: np.ndarray  # (draw,)

    def in_year(self, kind: int | None) -> "Stock":
        return self._replace(parts=[each.in_year(kind) for each in self.parts])

    def at_draws(self, which: slice) -> "Stock":
        def some(values: np.ndarray, axis: int = 0) -> np.ndarray:
            return values if values.shape[axis] == 1 else values[(*[slice(None)] * axis, which)]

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
        found: dict[int, np.ndarray] = {}
        for part in self.parts:
            given, grid = (fishery, self.natural_mortality, np.array(fishing)), part.biology.grid
            runs = {run: part.through(run, *given) for run in fishery.timetable.runs}
            state = steady_state(reduce(np.matmul, map(runs.__getitem__, fishery.timetable.runs)))
            season = -1
            for run in fishery.timetable.runs:
                if run.season != season:
                    season = run.season
                    numbers = (state[..., 0, NUMBERS] + run.recruits * part.recruits).sum(1)
                    numbers = grid.in_classes(numbers[:, : len(grid.sizes)], edges)
                    found[season] = found.get(season, 0) + numbers
                state = state @ runs[run]
        return np.stack([*found.values()], 1)


def steady_state(cycle: np.ndarray) -> np.ndarray:
    """(..., 1, state): the one that a cycle brings back, with a recruitment of 1 and no totals.

    For one step, this is equation 13 of Punt et al. 1997.
    """
    lost = np.eye(cycle.shape[-1] + RECRUITMENT) - cycle[..., NUMBERS, NUMBERS]
    state = np.zeros_like(cycle[..., :1, :])
    state[..., NUMBERS] = np.linalg.solve(lost.mT, cycle[..., RECRUITMENT, NUMBERS, None]).mT
    state[..., RECRUITMENT] = 1
    return state
