"""The mortality model with no sampling, against the paper, SciPy and simulated animals."""

from dataclasses import replace

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import optimize, special, stats

from bayesgrowth.mortality.model import RecoveryModel
from bayesgrowth.mortality.specification import specify_mortality
from bayesgrowth.mortality.table import read_recoveries
from bayesgrowth.numerics.tensor import numpy_function
from support.fits import real_data
from support.recoveries import RECOVERY, F, M, papers_probabilities, simulated


def model_of(frame, priors=None, **options):
    spec = specify_mortality(read_recoveries(frame), None, priors or {}, options)
    return RecoveryModel(spec, spec.choices[0])


def papers_log_likelihood(table, g):
    probabilities = papers_probabilities(g)
    fates = np.column_stack([probabilities, 1 - probabilities.sum(1)])
    constant = special.gammaln(table.released + 1).sum() - special.gammaln(table.outcomes + 1).sum()
    rows = zip(table.outcomes, table.released, fates, strict=True)
    return sum(stats.multinomial.logpmf(*row) for row in rows) - constant


def potential(model):
    built = model.build()
    return numpy_function(built.free_RVs, built["recoveries"])


@pytest.mark.parametrize("g", [1, 0.6])
def test_the_likelihood_is_the_papers_product_multinomial(g):
    model = model_of(simulated(), by_year="F,M,recovery_rate", g=g)
    found = potential(model)(F[:3], M[:3], RECOVERY)
    assert found == pytest.approx(papers_log_likelihood(model.spec.table, g), abs=1e-8)


def test_draws_of_g_are_summed_out_of_the_likelihood():
    model = model_of(simulated(recruited=[0.6]), by_year="F,M,recovery_rate")
    cases = model.spec.recruitment._replace(recruited=np.array([[0.55, 1], [0.6, 1], [0.7, 1]]))
    model = replace(model, spec=replace(model.spec, recruitment=cases))
    each = [papers_log_likelihood(model.spec.table, g) for g in (0.55, 0.6, 0.7)]
    draws = {"F": F[None], "M": M[None], "recovery_rate": RECOVERY[None]}
    np.testing.assert_allclose(model.case_log_likelihoods(draws)[0], each)
    summed = potential(model)(F[:3], M[:3], RECOVERY)
    assert summed == pytest.approx(special.logsumexp(each) - np.log(3), abs=1e-8)


def test_the_cells_match_simulated_animals_that_take_three_years_to_recruit():
    frame = simulated(animals=200_000, natural=0.3, reporting=0.4, recruited=[0.3, 0.8])
    model = model_of(frame, reporting_rate=0.5, tag_survival=0.8, g="0.3,0.8")
    rates = {"F": F[None], "M": np.full((1, 4), 0.3)}
    expected = 200_000 * model.probabilities_of(rates, model.spec.recruitment.recruited)[0]
    assert (np.abs(model.spec.table.recovered - expected) <= 4 * np.sqrt(expected)).all()


def test_the_maximum_of_the_one_class_likelihood_is_the_reference_fit():
    log_likelihood = potential(model_of(real_data("recovery_hoenig.csv"), reporting_rate=0.18))
    found = optimize.minimize(lambda x: -log_likelihood(*np.split(np.exp(x), [3])), np.full(4, -1))
    np.testing.assert_allclose(np.exp(found.x), [0.5545, 0.6965, 0.4314, 0.1575], atol=2e-4)


def test_the_sampler_can_start_where_mortality_is_known_to_be_low():
    model = model_of(simulated(), priors={"F": "LogNormal(-4, 0.3)", "M": 0.01})
    built = model.build()
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        assert np.isfinite(built.compile_logp()(built.initial_point()))


def test_a_pulse_fishery_takes_its_share_at_the_start_of_the_year():
    model = model_of(simulated(1), reporting_rate=0.5, fishery="pulse", priors={"M": 3})
    probability = model.probabilities({"F": np.array([0.4])}, pt.ones((1, 1)), pt.constant([0]))
    assert numpy_function([], probability)() == pytest.approx(0.5 * (1 - np.exp(-0.4)))


@pytest.mark.parametrize(
    ("tagged", "recovered", "options", "expected"),
    [
        # The paper's Table 4.
        (1, 2, {}, {"F": [1, 0], "M": [0], "recovery_rate": [1, 0]}),
        (2, 2, {}, {"F": [1, 0], "M": [1], "recovery_rate": [1, 1]}),
        (2, 2, {"reporting_rate": 0.2}, {"F": [1, 1], "M": [1]}),
        # Once tagging stops, a year's F cannot be told from the next year's recovery rate.
        (2, 4, {}, {"F": [1, 1, 0, 0], "M": [1], "recovery_rate": [1, 1, 1, 0]}),
        (2, 4, {"g": 0.99}, {"F": [1, 1, 0, 0]}),
        (2, 4, {"by_year": "F"}, {"F": [1, 1, 1, 0]}),
        (4, 4, {"by_year": "F,M,recovery_rate"}, {"F": [1, 1, 1, 0], "M": [1, 1, 1, 0]}),
    ],
)
def test_what_a_design_identifies(tagged, recovered, options, expected):
    model = model_of(simulated(recovered)[: 2 * tagged], **options)
    assert {name: model.identified(name).tolist() for name in expected} == expected
