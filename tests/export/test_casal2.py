"""Casal2's nearest parameters, against its matrix built from its manual's equations."""

import re

import numpy as np
import pytest
from scipy import stats

import bayesgrowth as bg
from support.exports import labelled


def casal2_matrix(edges, l_alpha, l_beta, g_alpha, g_beta, cv, min_sigma):
    classes = len(edges) - 1
    matrix = np.zeros((classes, classes))
    for start in range(classes):
        middle = (edges[start] + edges[start + 1]) / 2
        mean = g_alpha + (g_beta - g_alpha) * (middle - l_alpha) / (l_beta - l_alpha)
        size = stats.norm(middle + mean, max(min_sigma, cv * mean))
        matrix[start, start:] = np.diff([0, *size.cdf(edges[start + 1 : -1]), 1])
    return matrix


def read_casal2(path, edges):
    pairs = re.findall(r"^(\w+) ([-\d.e]+)$", path.read_text(), re.MULTILINE)
    return casal2_matrix(edges, **{key: float(value) for key, value in pairs})


def test_casal2_recovers_growth_of_its_own_form(tmp_path):
    edges = np.arange(20.0, 82, 2)
    truth = casal2_matrix(edges, 30, 60, 9, 2, 0.3, 1.1)
    bg.write_matrices(labelled(truth[None], edges), tmp_path / "growth.csl2")
    np.testing.assert_allclose(read_casal2(tmp_path / "growth.csl2", edges), truth, atol=1e-4)


def test_casal2_says_how_far_it_is_from_growth_of_another_form(tmp_path):
    edges, path = np.arange(11.0), tmp_path / "growth.csl2"
    moulting = np.zeros((10, 10))
    for start in range(10):
        moulting[start, start] += 0.5
        moulting[start, min(start + 4, 9)] += 0.5
    with pytest.warns(UserWarning, match="poorly"):
        bg.write_matrices(labelled(moulting[None], edges), path)
    distance = 100 * np.abs(read_casal2(path, edges) - moulting).sum() / 20
    assert f"{distance:.2f}% of an average row" in path.read_text()
