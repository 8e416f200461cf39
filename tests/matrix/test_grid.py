"""The edges of size classes."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.matrix.grid import default_edges, merged, parse_edges


def test_edges_include_both_ends():
    assert len(parse_edges("25:55:1")) == 31
    assert list(parse_edges("25,30,40")) == [25, 30, 40]


@pytest.mark.parametrize(
    "edges", ["25:55", "55:25:1", "25:55:0", "25:55:7", "0:1e12:1", "30,25,40", "1,2", "a,b,c"]
)
def test_impossible_edges_are_refused(edges):
    with pytest.raises(bg.InputError, match="`edges`"):
        parse_edges(edges)


@pytest.mark.parametrize(("smallest", "largest"), [(25.3, 61), (0.02, 0.31), (400, 400)])
def test_the_default_classes_hold_every_size(smallest, largest):
    edges = default_edges(smallest, largest)
    assert edges[0] <= smallest <= largest < edges[-1]
    assert 3 <= len(edges) <= 42


def test_merged_classes_are_weighted_by_their_widths():
    fine = np.array([[0.5, 0.3, 0.2], [0, 0.4, 0.6], [0, 0, 1]])
    found = merged(fine, np.array([0, 1, 4, 8]), np.array([0, 4, 8]))
    np.testing.assert_allclose(found, [[0.25 * 0.8 + 0.75 * 0.4, 0.25 * 0.2 + 0.75 * 0.6], [0, 1]])
