"""The normal approximation, against exact answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.fitting.laplace import Peak
from bayesgrowth.fitting.specification import specify
from support.examples import EXAMPLES
from support.fits import integrated


def test_the_evidence_is_that_of_a_linear_regression():
    """With k and the sd known, the marginal likelihood is a multivariate normal."""
    rng = np.random.default_rng(0)
    size, time = rng.uniform(20, 40, 600), rng.uniform(1, 9, 600)
    share = -np.expm1(-0.05 * time)
    grown = rng.normal((50 - size) * share, 1)
    table = pd.DataFrame({"release_size": size, "recapture_size": size + grown, "dt": time})
    priors = {"k": 0.05, "phi": 0, "lambda": 1, "linf": "Normal(52, 3)"}
    exact = stats.multivariate_normal((52 - size) * share, np.eye(600) + 9 * np.outer(share, share))
    found = Peak.of(specify(bg.read_tags(table), "H", priors, {})).evidence
    assert found == pytest.approx(exact.logpdf(grown), abs=0.15)


def test_latent_animals_are_summed_out_as_on_a_fine_grid():
    peak = Peak.of(spec := EXAMPLES["individual"].specification("individual", 60))
    values = {name: x.item() for name, x in peak.mode.idata["posterior"].items()}
    exact = integrated(spec.tags, "individual", values, 31)
    assert peak.surface.animals(peak.scores[None]).sum() == pytest.approx(exact.sum(), abs=0.5)
