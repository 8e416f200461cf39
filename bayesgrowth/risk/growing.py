"""One estimator's draws as matrices on a grid, in whichever way keeps what its animals remember."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.long_steps import Ceiling
from bayesgrowth.growth.distribution import Increments
from bayesgrowth.growth.platoons import Moves, Platoons
from bayesgrowth.matrix.binning import on_classes, on_points
from bayesgrowth.matrix.subdivision import Diffusion
from bayesgrowth.model.memory import MoultStage
from bayesgrowth.model.seasons import Period
from bayesgrowth.numerics.interpolation import interpolate_rows
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.risk.sizes import Classes, Grid


class Fineness(NamedTuple):
    platoons: int  # 1 is a single matrix on the classes, as an assessment would have it
    points: int  # otherwise, the number of sizes
    top: float  # the largest of them
    reach: float  # times `top`, to which more are added


class Growing(NamedTuple):
    grid: Grid
    matrices: Callable[[Group, Period], np.ndarray]  # (draw, platoon, from, to)
    stages: np.ndarray = np.ones((1, 1))  # (draw, stage): what each recruit brings


def growing(group: Group, classes: Classes, fineness: Fineness, own_step: float | None) -> Growing:
    """With an `own_step`, growth over that time is what shorter steps must add up to."""
    estimator, (platoons, points, top, reach) = group.spec.estimator, fineness
    if platoons == 1 or (estimator.classes and not own_step):
        edges = classes.edges if platoons == 1 else np.array(estimator.classes)
        grid = Grid.of_classes(edges, classes.recruits)
        if own_step:
            return Growing(grid, partial(_subdivided, on_classes, grid.edges, own_step))
        return Growing(grid, partial(_as_exported, grid.edges))
    grid = Grid.of_points(classes, points, top, reach)
    return _fading(_on_points(group, grid, platoons, classes.entry, own_step), group.ceiling())


def _on_points(
    group: Group, grid: Grid, platoons: int, entry: float, own_step: float | None
) -> Growing:
    estimator, sizes = group.spec.estimator, grid.middles
    if own_step:
        return Growing(grid, partial(_subdivided, on_points, sizes, own_step))
    if estimator.memory.persistent_traits:
        kinds = group.platoons(platoons, entry, sizes[-1])
        return Growing(grid, partial(_in_platoons, sizes, kinds))
    if isinstance(estimator.memory, MoultStage):
        stages = estimator.memory.stages(group.values, group.design, sizes)
        return Growing(grid, partial(_in_stages, sizes), stages.at_random)
    return Growing(grid, partial(_all_alike, sizes))


def _fading(growing: Growing, ceiling: Ceiling) -> Growing:
    """Towards the ceiling, animals take their step less and less often."""
    if np.isinf(ceiling.sizes).all():
        return growing
    pace = np.tile(ceiling.pace(growing.grid.middles), growing.stages.shape[1])[:, None, :, None]

    def matrices(group: Group, period: Period) -> np.ndarray:
        return _sometimes(growing.matrices(group, period), pace)

    return growing._replace(matrices=matrices)


def _sometimes(matrices: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """Animals move by `matrices` with this probability, and else stay as they are."""
    stay = np.eye(matrices.shape[-1])
    return stay + probability * (matrices - stay)


def blended(growing: Growing, shortest: float) -> Growing:
    """A step under `shortest` is a probability of taking that one.

    On any grid, ever smaller random moves would spread animals ever faster.
    """

    def matrices(group: Group, period: Period) -> np.ndarray:
        if period.length >= shortest:
            return growing.matrices(group, period)
        longer = growing.matrices(group, period._replace(length=shortest))
        share = group.growth_time(period) / group.growth_time(period._replace(length=shortest))
        return _sometimes(longer, share[:, None, None, None])

    return growing._replace(matrices=matrices)


def _as_exported(edges: np.ndarray, group: Group, period: Period) -> np.ndarray:
    return group.matrices(edges, period, keep_shrinkage=True)[:, None]


def _in_platoons(sizes: np.ndarray, kinds: Platoons, group: Group, period: Period) -> np.ndarray:
    return on_points(kinds.moves(sizes, group.growth_time(period)), sizes)


def _in_stages(sizes: np.ndarray, group: Group, period: Period) -> np.ndarray:
    memory = group.spec.estimator.memory
    assert isinstance(memory, MoultStage)
    stages = memory.stages(group.values, group.design, sizes)
    jumps = on_points(stages.moult, sizes)[:, 0]
    return stages.matrices(jumps, group.growth_time(period))[:, None]


def _all_alike(sizes: np.ndarray, group: Group, period: Period) -> np.ndarray:
    found = group.finite(group.at_sizes(_histogram, sizes, period))
    grown, probability = found.transpose(1, 0, 3, 2)[:, :, None]
    return on_points(Moves(sizes[:, None] + grown, probability), sizes)


def _histogram(increments: Increments) -> Tensor:
    return pt.stack([increments.middles, increments.probability])


def _subdivided(
    binned: Callable[[Moves, np.ndarray], np.ndarray], sizes: np.ndarray, own_step: float,
    group: Group, period: Period,
) -> np.ndarray:  # fmt: skip
    whole, own = period._replace(length=own_step), group.spec.estimator.classes
    wider = np.linspace(sizes[-1] / 60, 1.3 * sizes[-1], 60)
    known = np.convolve(own, [0.5, 0.5], "valid") if own else wider  # a class is its middle
    moments = interpolate_rows(wider, known, group.finite(group.increment_moments(known, whole)))
    process = Diffusion.matching(wider, moments[:, 0], moments[:, 1], group.growth_time(whole))
    return binned(process.moves(sizes, group.growth_time(period)), sizes)
