"""The sizes at which a stock is followed, and where its recruits enter."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from bayesgrowth.errors import InputError
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.growth.platoons import Moves
from bayesgrowth.matrix.binning import on_points
from bayesgrowth.matrix.grid import MAX_CLASSES, parse_edges
from bayesgrowth.risk.scenario import Scenario

_QUANTILES = (np.arange(400) + 0.5) / 400


class StockClasses(NamedTuple):
    """The scenario's size classes, with any below them that its recruits need."""

    edges: np.ndarray
    recruits: np.ndarray  # sizes that each stand for an equal share of them
    lowered: bool  # whether we put the recruits below the first class, to be immature

    @property
    def entry(self) -> float:
        return float(self.recruits.mean())


class SizeGrid(NamedTuple):
    """Either classes, whose animals count as at the middle, or points with cells around them."""

    edges: np.ndarray
    sizes: np.ndarray  # (cell, sample): over which maturity and selectivity are averaged
    recruits: np.ndarray  # (cell,), summing to 1

    @classmethod
    def of_classes(cls, edges: np.ndarray, recruits: np.ndarray) -> Self:
        """These classes, and as many more below them as the `recruits`' sizes need."""
        edges = _extended(edges, recruits.min())
        entered = np.bincount(np.digitize(recruits, edges[1:-1]), minlength=len(edges) - 1)
        return cls(edges, (edges[1:] + edges[:-1])[:, None] / 2, entered / len(recruits))

    @classmethod
    def of_points(cls, recruits: np.ndarray, count: int, top: float, largest: float) -> Self:
        """`count` points up to `top`, from low enough that a recruit can shrink.

        More follow at the same spacing, if `largest` is beyond that.
        """
        smallest = recruits.min()
        first = max(smallest - 0.1 * (top - smallest), top / 1000)
        width = (top - first) / (count - 1)
        points = first + width * np.arange(count + max(math.ceil((largest - top) / width), 0))
        entering = Moves(recruits, np.array(1 / len(recruits)))
        return cls(
            np.append(points - width / 2, points[-1] + width / 2),
            points[:, None] + width * np.linspace(-0.4, 0.4, 5),
            on_points(entering, points),
        )

    @property
    def middles(self) -> np.ndarray:
        return self.sizes.mean(1)

    def in_classes(self, numbers: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """From (..., cell) to the classes `edges`, whose end classes take all beyond them."""
        own = np.append(self.edges[:-2], [max(self.edges[-2], edges[-2]), np.inf])
        if self.edges[-1] < edges[-2]:  # a model's own classes may stop short
            own = self.edges
        below = ((edges[1:-1] - own[:-1, None]) / np.diff(own)[:, None]).clip(0, 1)
        # Points can hold a little under nothing, beside a sharp peak.
        return np.maximum(numbers @ np.diff(below, prepend=0, append=1), 0)


def classes_of(spec: Specification, scenario: Scenario) -> StockClasses:
    """The classes and the recruits' sizes. It refuses a scenario whose sizes do not fit them."""
    edges = spec.edges if scenario.edges is None else parse_edges(scenario.edges)
    for key, value in scenario.sizes.items():
        if scenario.max_size is not None and value >= scenario.max_size:
            raise InputError(f"{key} is {value:g}, which no animal reaches. Raise max_size.")
        if value > edges[-2]:
            raise InputError(
                f"{key} is {value:g}, above the start of the last class at {edges[-2]:g}. Check "
                "that it is in the unit of the tag file, or give edges that go further."
            )
    if scenario.max_size is not None and scenario.max_size < edges[-2]:
        if scenario.edges is not None or scenario.max_size < edges[1]:
            raise InputError(f"max_size must reach the last class, which starts at {edges[-2]:g}.")
        edges = edges[: np.searchsorted(edges, scenario.max_size, side="right") + 1]
    size, sd, maturity = scenario.recruitment.size, scenario.recruitment.size_sd, scenario.maturity
    if size is None and sd:
        raise InputError("recruitment.size_sd needs recruitment.size.")
    # Spawning below the first class counts too. Unasked, growth is followed only so far down.
    lowered = size is None and edges[0] / 2 < maturity.l50 < edges[0]
    if lowered:
        size = max(maturity.size_at(0.01), edges[0] / 2)
    if size is None:
        recruits = edges[0] + _QUANTILES * (edges[1] - edges[0])
    else:
        recruits = np.maximum(size + sd * ndtri(_QUANTILES), 0)
    return StockClasses(_extended(edges, recruits.min()), recruits, lowered)


def _extended(edges: np.ndarray, smallest: float) -> np.ndarray:
    width = edges[1] - edges[0]
    added = max(math.ceil((edges[0] - smallest) / width - 1e-9), 0)
    if added + len(edges) - 1 > MAX_CLASSES:
        raise InputError(f"Recruits this small need over {MAX_CLASSES} classes. Widen the first.")
    below = (edges[0] - width * np.arange(added, 0, -1)).round(12)
    return np.concatenate([np.maximum(below, 0), edges])
