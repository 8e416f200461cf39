"""Smooth curves against fishing mortality, from their values at a few knots."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander


class Knots(NamedTuple):
    """Chebyshev points in log total mortality, in which the curves are nearly polynomials.

    A position runs from 0 at no fishing to 1 at the `most`.
    """

    natural: np.ndarray  # (draw,), or one for all
    most: float
    number: int

    @property
    def span(self) -> np.ndarray:
        return np.log1p(self.most / self.natural)

    @property
    def rates(self) -> np.ndarray:
        """(knot, draw)"""
        return self.fishing((1 + chebpts2(self.number)[:, None]) / 2)

    def fishing(self, position: np.ndarray) -> np.ndarray:
        return self.natural * np.expm1(self.span * position)

    def position(self, fishing: np.ndarray) -> np.ndarray:
        return np.log1p(fishing / self.natural) / self.span

    def weights(self, position: np.ndarray) -> np.ndarray:
        """(..., knot): they give a curve at these positions."""
        at_knots = chebvander(chebpts2(self.number), self.number - 1)
        return chebvander(2 * position - 1, self.number - 1) @ np.linalg.inv(at_knots)


def first_zero(curves: np.ndarray) -> np.ndarray:
    """The position, along the first axis, at which each first falls through zero. Else infinity."""
    falls = (curves[:-1] > 0) & (curves[1:] <= 0)
    row = falls.argmax(0)
    before, after = (np.take_along_axis(curves, row[None] + x, 0)[0] for x in (0, 1))
    share = np.divide(before, before - after, np.full(row.shape, np.inf), where=falls.any(0))
    return (row + share) / (len(curves) - 1)
