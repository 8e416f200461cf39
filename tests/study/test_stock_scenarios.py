"""The true matrices that fits are scored against."""

import numpy as np

import bayesgrowth as bg
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.prawns import SCENARIOS, Prawns
from bayesgrowth.study import scores
from bayesgrowth.study.stock_scenarios import PRAWN_EDGES, true_prawn_growth


def test_the_true_matrix_of_simulated_prawns_is_the_builders():
    values = {"k": 0.032, "linf": 48, "k_cv": 0.6, "linf_cv": 0.1, "z_over_k": 0.045 / 0.032}
    matrix = bg.transition_matrix("individual", values, edges=PRAWN_EDGES, step=1)
    built = numpy_function([], matrix)()
    counted = true_prawn_growth(Prawns(SCENARIOS["prawn-3"]), False).matrices
    assert np.isfinite(counted).all()
    assert scores.matrix_scores(built[None], counted)["matrix_error"] < 0.4
