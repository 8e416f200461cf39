"""A stock with no uncertainty in growth: the mean of the draws' matrices."""

from collections import Counter
from dataclasses import replace

import numpy as np

from bayesgrowth.risk.stock import Part, Stock


class MeanStock:
    """Estimators are kept apart, each with its share of the recruits, since their grids differ."""

    def __init__(self) -> None:
        self._sums: dict[int, list[Part]] = {}
        self._counts: Counter[int] = Counter()

    def add(self, member: int, stock: Stock) -> None:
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
        total = self._counts.total()
        parts = [
            replace(x, matrices=x.matrices / self._counts[member], recruits=x.recruits / total)
            for member, sums in self._sums.items()
            for x in sums
        ]
        return Stock(parts, natural)


def merged(parts: list[Part]) -> Part:
    """One matrix for animals on the same classes, by their shares of the recruits."""
    shares = np.array([x.recruits.sum() for x in parts])
    matrices = np.tensordot(shares / shares.sum(), [x.in_year(None).matrices for x in parts], 1)
    recruits = np.sum([x.recruits for x in parts], 0)
    return replace(parts[shares.argmax()], matrices=matrices, recruits=recruits)


def _added(first: Part, second: Part) -> Part:
    matrices, recruits = first.matrices + second.matrices, first.recruits + second.recruits
    return replace(first, matrices=matrices, recruits=recruits)
