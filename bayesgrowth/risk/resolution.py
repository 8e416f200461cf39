"""How short a step, and how many platoons and sizes, a scenario needs."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

PLATOONS = 8, 13, 21, 34, 55
REACHES = 1, 1.15, 1.35, 1.6, 2  # times the middle of the last class, or most draws' ceiling
POINTS = 34, 50, 75, 112
_HALVINGS = 9
# The peak of a flat curve moves with the least change, so only the step is held to all targets.
HEADLINES = ("F_40%", "yield_per_recruit", "spawning_per_recruit", "spawning_unfished")
OutputFolder = dict[str, np.ndarray]  # reference points, each for every stock and minimum size


class Resolution(NamedTuple):
    """Each counts the refinements of its first value."""

    step: int = 0
    reach: int = 0
    points: int = 0
    platoons: int = 0


_FINEST = Resolution(_HALVINGS, len(REACHES) - 1, len(POINTS) - 1, len(PLATOONS) - 1)


class Gap(NamedTuple):
    quantity: str
    share: float  # by which one result is above another


def settle(
    results: Callable[[Resolution], OutputFolder], free: list[str], tolerance: float
) -> tuple[Resolution, dict[str, list[Gap]]]:
    """Refine each of the `free` in turn, until that hardly matters. With any gaps that are left."""
    chosen, left = Resolution(), dict[str, list[Gap]]()
    found = results(chosen)
    for name in free:
        while (level := getattr(chosen, name)) < getattr(_FINEST, name):
            finer = results(trial := chosen._replace(**{name: level + 1}))
            gap = widest_gap(found, finer, tuple(found) if name == "step" else HEADLINES)
            last = gaps(found, finer)
            # There is no use in being finer than a gap that could not be closed.
            if abs(gap.share) < max([tolerance, *(abs(widest(x).share) for x in left.values())]):
                break
            chosen, found = trial, finer
        else:
            left[name] = last
    return chosen, left


def gaps(
    first: OutputFolder, second: OutputFolder, quantities: tuple[str, ...] = HEADLINES
) -> list[Gap]:
    """The widest of each quantity, wherever both are above zero and finite."""
    found = []
    for name in quantities:
        with np.errstate(all="ignore"):
            logs = np.log(np.ravel(first[name] / second[name]))
        logs = np.where(np.isfinite(logs), logs, 0)
        found.append(Gap(name, float(np.expm1(logs[np.abs(logs).argmax()]))))
    return found


def widest_gap(
    first: OutputFolder, second: OutputFolder, quantities: tuple[str, ...] = HEADLINES
) -> Gap:
    return widest(gaps(first, second, quantities))


def widest(found: Iterable[Gap]) -> Gap:
    return max(found, key=lambda gap: abs(gap.share))
