"""A long job's compiled law against the NumPy one, which is checked against simulated animals."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.numerics.kernels import kernels_allowed
from bayesgrowth.numerics.tensor import numpy_function

GROWTH = {
    "k": np.array([0.02, 0.05, 0.3]),
    "linf": 50.0,
    "k_cv": np.array([[0.05], [0.9]]),
    "linf_cv": 0.08,
    "z_over_k": np.array([0.2, 1, 6]),
}
EDGES = [1, 20, 30, 40, 48, 55, 70, 400]  # up to sizes that no animal reaches


@pytest.mark.parametrize(
    ("more", "options"),
    [
        pytest.param({}, {}, marks=pytest.mark.main_path),
        pytest.param({"growth_noise": 0.1}, {"noise": True}),
        pytest.param({}, {"max_age": 60, "distribution": "lognormal"}, marks=pytest.mark.study),
        pytest.param({"age_cv": 0.4}, {"ages": "gamma"}, marks=pytest.mark.study),
        pytest.param({"k_cv": 0.3}, {"distribution": "truncated-normal"}, marks=pytest.mark.study),
    ],
)
def test_a_kernel_gives_the_same_matrices(more, options):
    def matrices(compiled):
        with kernels_allowed(compiled):
            graph = bg.transition_matrix(
                "individual", GROWTH | more, edges=EDGES, step=4, **options
            )
        return numpy_function([], graph)()

    np.testing.assert_allclose(matrices(True), matrices(False), atol=1e-9, equal_nan=False)
