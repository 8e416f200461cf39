"""The mortality model with no sampling, against the paper, SciPy and simulated animals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import optimize, special, stats

import bayesgrowth as bg
from bayesgrowth.mortality import findings, fitting
from bayesgrowth.mortality.model import Model
from bayesgrowth.mortality.recruitment import from_growth, smallest_to_tag
from bayesgrowth.mortality.study import plan_study
from bayesgrowth.mortality.table import read_recoveries
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.rock_lobsters import simulate_recoveries
from support.examples import EXAMPLES
from support.fits import made_up, real_data

F, M = np.array([0.4, 1.1, 0.7, 0.9]), np.array([0.1, 0.3, 0.05, 0.2])
RECOVERY = np.array([0.08, 0.13, 0.1, 0.16])


def simulated(years=4, **truth):
    return simulate_recoveries(np.random.default_rng(0), fishing=F[:years], **truth)


def model_of(frame, priors=None, **options):
    study = plan_study(read_recoveries(frame), None, priors or {}, options)
    return Model(study, study.choices[0])


def papers_probabilities(g):
    """Equation A1, cell by cell, which is equation 2 when g is 1."""
    probabilities = np.zeros((4, 2, 4))
    for i in range(4):
        for j in range(i, 4):
            probabilities[i, 0, j] = np.exp(-F[i:j].sum() - M[i:j].sum()) * RECOVERY[j]
            early = g * np.exp(-F[i + 1 : j].sum()) * (j > i)
            late = (1 - g) * np.exp(-F[i + 2 : j].sum()) * (j > i + 1)
            probabilities[i, 1, j] = (early + late) * np.exp(-M[i:j].sum()) * RECOVERY[j]
    return probabilities.reshape(8, 4)


def papers_log_likelihood(table, g):
    probabilities = papers_probabilities(g)
    fates = np.column_stack([probabilities, 1 - probabilities.sum(1)])
    constant = special.gammaln(table.released + 1).sum() - special.gammaln(table.outcomes + 1).sum()
    rows = zip(table.outcomes, table.released, fates, strict=True)
    return sum(stats.multinomial.logpmf(*row) for row in rows) - constant


def potential(model):
    built = model.build()
    return numpy_function(built.free_RVs, built["recoveries"])


@pytest.fixture(scope="module")
def growth():
    values = EXAMPLES["B"].values | {"k": 0.02}
    return made_up(EXAMPLES["B"].specification("B", 30), values, draws=1000, noise=0.02)


@pytest.mark.parametrize("g", [1, 0.6])
def test_the_likelihood_is_the_papers_product_multinomial(g):
    model = model_of(simulated(), by_year="F,M,recovery_rate", g=g)
    found = potential(model)(F[:3], M[:3], RECOVERY)
    assert found == pytest.approx(papers_log_likelihood(model.study.table, g), abs=1e-8)


def test_draws_of_g_are_summed_out_of_the_likelihood():
    model = model_of(simulated(recruited=[0.6]), by_year="F,M,recovery_rate")
    cases = model.study.recruitment._replace(recruited=np.array([[0.55, 1], [0.6, 1], [0.7, 1]]))
    model = replace(model, study=replace(model.study, recruitment=cases))
    each = [papers_log_likelihood(model.study.table, g) for g in (0.55, 0.6, 0.7)]
    draws = {"F": F[None], "M": M[None], "recovery_rate": RECOVERY[None]}
    np.testing.assert_allclose(model.case_log_likelihoods(draws)[0], each)
    summed = potential(model)(F[:3], M[:3], RECOVERY)
    assert summed == pytest.approx(special.logsumexp(each) - np.log(3), abs=1e-8)


def test_the_cells_match_simulated_animals_that_take_three_years_to_recruit():
    frame = simulated(animals=200_000, natural=0.3, reporting=0.4, recruited=[0.3, 0.8])
    model = model_of(frame, reporting_rate=0.5, tag_survival=0.8, g="0.3,0.8")
    rates = {"F": F[None], "M": np.full((1, 4), 0.3)}
    expected = 200_000 * model.probabilities_of(rates, model.study.recruitment.recruited)[0]
    assert (np.abs(model.study.table.recovered - expected) <= 4 * np.sqrt(expected)).all()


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


def test_the_moment_estimates_are_exact_on_expected_counts():
    frame = simulated().assign(released=10**8)
    frame.iloc[:, 3:] = np.round(1e8 * papers_probabilities(1)).astype(int)
    found = findings.moment_estimates(read_recoveries(frame))["estimate"]
    assert [*found.index[[0, 3, -1]]] == ["F[2001]", "M[2001]", "recovery_rate[2004]"]
    np.testing.assert_allclose(found, [*F[:3], *M[:3], *RECOVERY], atol=1e-6)


def test_leave_one_out_is_that_of_a_beta_binomial():
    draws = np.random.default_rng(0).beta(1 + 30, 1 + 170, (200_000, 1, 1))
    found = fitting.leave_one_out(draws, np.array([[30, 170]]))
    np.testing.assert_allclose(np.exp(found), [[30 / 201, 170 / 201]], rtol=2e-3)


def test_models_are_weighed_by_their_scores():
    counts, rng = np.array([[300, 700]]), np.random.default_rng(0)
    scores = fitting.weigh(np.log([[[0.3, 0.7]], [[0.3, 0.7]], [[0.5, 0.5]]]), counts, rng)
    np.testing.assert_allclose([each["weight"] for each in scores], [0.5, 0.5, 0], atol=1e-3)
    gaps = np.repeat(np.log([0.5 / 0.3, 0.5 / 0.7]), counts[0])
    assert scores[2]["difference"] == pytest.approx(gaps.sum())
    assert scores[2]["se"] == pytest.approx(gaps.std() * np.sqrt(1000))


def test_the_average_takes_whole_draws_from_each_model_by_weight():
    def fitted(fishing, natural, draws):
        ones = xr.DataArray(np.ones((4, draws)), {"chain": range(4), "draw": range(draws)})
        statistics = xr.Dataset({"diverging": ones < 0}, attrs={"sampling_time": 1})
        return fitting.Fitted({"F": ones * fishing, "M": ones * natural}, ones, statistics, 0, {})

    yearly = xr.DataArray([1.0, 1, 2], {"year": [2001, 2002, 2003]})
    fits = [fitted(1.3, 0.1, 2000), fitted(yearly, 0.2, 1000)]
    rates, _, statistics = fitting.average(fits, [0.75, 0.25], np.random.default_rng(0))
    assert rates["F"].shape == (4, 1000, 3) and statistics["diverging"].dtype == bool
    np.testing.assert_array_equal(rates["F"].sel(year=2003) == 2, rates["M"] == 0.2)
    changes = findings.changes(rates["F"].to_numpy().reshape(-1, 3), yearly["year"].to_numpy())
    row = changes.set_index(["before", "after"]).sort_index().loc["2001-2002", "2003"]
    assert row["chance_rose"] == pytest.approx(0.25, abs=0.03) and row["chance_fell"] == 0


def test_g_and_the_size_to_tag_match_simulated_growth(growth):
    found = from_growth(growth, 30, 40, None, 4, seed=1)
    rng, count, draws = np.random.default_rng(0), 200_000, growth.groups()[0].draws
    k, linf, cv = (rng.choice(draws[name], count) for name in ("k", "linf", "linf_cv"))
    linf = rng.gamma(cv**-2, linf * cv**2)

    def legal(size, years):
        return np.mean(linf - (linf - size) * np.exp(-k * years * 365.25 / 7) >= 40)

    expected = [legal(rng.uniform(30, 40, count), years) for years in (1, 2, 3)]
    np.testing.assert_allclose(found.recruited.mean(0), expected, atol=0.01)
    sizes = np.array(found.by_size["size"])
    by_size = [legal(size + (sizes[1] - sizes[0]) / 2, 1) for size in sizes]
    np.testing.assert_allclose(found.by_size["median"], by_size, atol=0.015)


def test_the_size_to_tag_needs_every_larger_size_to_be_sure_too():
    assert smallest_to_tag({"size": [1, 2, 3, 4], "lower": [0.99, 0.9, 0.96, 1]}) == 3
    assert smallest_to_tag({"size": [1, 2], "lower": [0.99, 0.9]}) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"legal_size": 40}, "needs `legal_size`, and a `smallest_tagged`"),
        ({"legal_size": 400, "smallest_tagged": 300}, "hardly any animal"),
        ({"legal_size": 40, "smallest_tagged": 30, "group": "F"}, "no groups"),
        ({"g": 0.5}, "not both"),
        ({"legl_size": 40}, "Did you mean 'legal_size'"),
    ],
)
def test_growth_options_are_checked(growth, options, message):
    with pytest.raises(bg.InputError, match=message):
        bg.fit_mortality(simulated(), growth=bg.Fit(growth), **options)


def test_residuals_are_standard_normal_when_the_model_is_right():
    rng, frame, scores = np.random.default_rng(0), simulated(), []
    probabilities = papers_probabilities(1)
    for _ in range(50):
        frame.iloc[:, 3:] = rng.multinomial(1000, np.pad(probabilities, ((0, 0), (0, 1))))[:, :-1]
        scores.append(findings.residuals(read_recoveries(frame), probabilities[None]))
    scores = pd.concat(scores)["residual"]
    assert abs(scores.mean()) < 0.1 and abs(scores.std() - 1) < 0.1
