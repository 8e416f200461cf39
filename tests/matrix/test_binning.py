"""Sharing animals among sizes."""

import numpy as np

from bayesgrowth.growth.platoons import Moves
from bayesgrowth.matrix.binning import on_points


def test_points_keep_the_first_three_moments_of_growth():
    rng, sizes = np.random.default_rng(0), np.linspace(10, 50, 21)
    moves = Moves(rng.uniform(12, 48, (21, 4)), rng.dirichlet(np.ones(4), 21))
    for power in range(4):
        expected = (moves.after**power * moves.probability).sum(1)
        np.testing.assert_allclose(on_points(moves, sizes) @ sizes**power, expected)
