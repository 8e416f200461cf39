"""The tables that follow from the recoveries, against expected counts."""

import numpy as np
import pandas as pd

from bayesgrowth.mortality.result import moment_estimates, residuals
from bayesgrowth.mortality.table import read_recoveries
from support.recoveries import RECOVERY, F, M, papers_probabilities, simulated


def test_the_moment_estimates_are_exact_on_expected_counts():
    frame = simulated().assign(released=10**8)
    frame.iloc[:, 3:] = np.round(1e8 * papers_probabilities(1)).astype(int)
    found = moment_estimates(read_recoveries(frame))["estimate"]
    assert [*found.index[[0, 3, -1]]] == ["F[2001]", "M[2001]", "recovery_rate[2004]"]
    np.testing.assert_allclose(found, [*F[:3], *M[:3], *RECOVERY], atol=1e-6)


def test_residuals_are_standard_normal_when_the_model_is_right():
    rng, frame, scores = np.random.default_rng(0), simulated(), []
    probabilities = papers_probabilities(1)
    for _ in range(50):
        frame.iloc[:, 3:] = rng.multinomial(1000, np.pad(probabilities, ((0, 0), (0, 1))))[:, :-1]
        scores.append(residuals(read_recoveries(frame), probabilities[None]))
    scores = pd.concat(scores)["residual"]
    assert abs(scores.mean()) < 0.1 and abs(scores.std() - 1) < 0.1
