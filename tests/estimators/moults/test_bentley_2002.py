"""The model of Bentley et al. 2002, against SciPy and lobsters followed one by one."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesgrowth as bg
from bayesgrowth.checks.suspects import far_out
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate import rock_lobsters
from support.examples import EXAMPLES
from support.fits import made_up, row_log_densities
from support.lobsters import ANIMALS, assert_close, matrix_of, probability_below, simulated_rows

EDGES = np.arange(40.0, 91, 2)
SIZES = {"alpha": 50, "beta": 80}
# Table 5's females, and those of CRA 1 & 2 in Table 7, whose mean reaches its floor at 70 mm.
SIMULATED = {"g_alpha": 2.0, "g_beta": 0.0, "cv": 0.4, "min_sd": 1.0, "moult_chance": [1.0, 1.0]}
NORTHERN = {"g_alpha": 3.84, "g_beta": -1.9, "cv": 0.51, "min_sd": 1.36, "moult_chance": [0.9, 0.4]}


def grown(size, values, seasons, rng):
    for season in seasons:
        mean = (values["g_alpha"] + (values["g_beta"] - values["g_alpha"]) * (size - 50) / 30).clip(
            0
        )
        gain = rng.normal(mean, np.maximum(values["cv"] * mean, values["min_sd"]))
        size = size + gain * (rng.random(len(size)) < values["moult_chance"][season])
    return size


@pytest.mark.parametrize("values", [SIMULATED, NORTHERN])
@pytest.mark.parametrize(
    ("start", "step", "seasons"), [(0.748, 0.5, [1]), (0.247, 1, [0, 1]), (0.748, 2, [1, 0, 1, 0])]
)
def test_the_matrix_is_that_of_simulated_lobsters(values, start, step, seasons):
    rng, rows = np.random.default_rng(1), [0, 8, 14, 19]
    built = matrix_of("seasonal-moult", values, edges=EDGES, step=step, start=start, **SIZES)
    found = simulated_rows(lambda size: grown(size, values, seasons, rng), EDGES, rows, rng)
    assert_close(built[rows], found)


@pytest.mark.parametrize("values", [SIMULATED, NORTHERN])
def test_the_likelihood_is_close_to_that_of_simulated_lobsters(values):
    """It takes the sum of the moults as normal, as the report does."""
    rng, borders = np.random.default_rng(2), np.arange(-9, 30)
    gains = grown(np.full(ANIMALS, 52.0), values, [1, 0, 1], rng) - 52
    measured = rng.normal(gains, 0.8 * np.sqrt(2))
    row = {"release_size": 52, "release_date": "2003-05-01", "recapture_date": "2004-11-01"}
    found = probability_below(
        "seasonal-moult", values | {"measurement_sd": 0.8}, row, borders, **SIZES
    )
    np.testing.assert_allclose(found, [(measured < x).mean() for x in borders[1:]], atol=0.01)


def test_one_certain_moult_is_normal_around_the_line_and_its_deviations():
    table = rock_lobsters.new_zealand(np.random.default_rng(3), 400)
    fixed = {"moult_chance": 1, "measurement_sd": 0}
    model = bg.build_model(table, "seasonal-moult", priors=fixed, area="area", **SIZES)
    by_area = dict(zip(model.coords["area"], [0.5, -0.7, 0.3, -0.1], strict=True))
    by_year = dict(zip(model.coords["year"], np.linspace(-1, 1, 10), strict=True))
    deviations = {"area_deviation": [*by_area.values()], "year_deviation": [*by_year.values()]}
    found = row_log_densities(model, NORTHERN | deviations | {"area_sd": 1, "year_sd": 1})

    released, recaptured = (pd.to_datetime(table[f"{x}_date"]) for x in ("release", "recapture"))
    halves = [(12 * day.dt.year + day.dt.month - 4) // 6 for day in (released, recaptured)]
    once = (halves[1] - halves[0] == 1).to_numpy()
    mean = 3.84 - 5.74 * (table.release_size - 50) / 30 + table.area.map(by_area)
    mean = (mean + (halves[1] // 2).astype(str).map(by_year)).clip(0)
    gain = table.recapture_size - table.release_size
    expected = stats.norm.logpdf(gain, mean, np.maximum(0.51 * mean, 1.36))
    assert once.sum() > 50
    np.testing.assert_allclose(found[once], expected[once], atol=1e-3)


def test_deviations_are_pooled_as_normal_ones_that_average_zero():
    table = rock_lobsters.new_zealand(np.random.default_rng(3), 100)
    model = bg.build_model(table, "seasonal-moult", area="area", years=False)
    pooling = numpy_function([model["area_deviation"], model["area_sd"]], model["area_pooling"])
    cases = [(np.array([0.5, -0.7, 0.3, -0.1]), 0.4), (np.array([1, -2, 0.5, 0.5]), 1.1)]
    centred = np.eye(4) - 1 / 4
    gaps = [
        pooling(x, sd)
        - stats.multivariate_normal(cov=sd**2 * centred, allow_singular=True).logpdf(x)
        for x, sd in cases
    ]
    assert gaps[0] == pytest.approx(gaps[1])


def test_the_two_parts_are_given_by_season():
    example = EXAMPLES["seasonal-moult"]
    fit = bg.Fit(made_up(example.specification("seasonal-moult", 60), example.values, noise=1e-9))
    by_season = fit.matrices(draws=1, given_moult=True)["moult_probability"]
    np.testing.assert_allclose(by_season[0, :, 3], [0.8, 0.4], atol=1e-6)
    annual = fit.matrices(step="1y", draws=1, given_moult=True)["moult_probability"]
    np.testing.assert_allclose(annual, 1 - 0.2 * 0.6, atol=1e-6)


def test_a_record_far_from_its_prediction_is_a_suspect():
    example = EXAMPLES["seasonal-moult"]
    tags = example.specification("seasonal-moult", 100).tags
    tags.table.loc[17, "recapture_size"] += 40
    result = made_up(specify(tags, "seasonal-moult", None, example.options), example.values)
    predicted = predict(result.groups(result.spread(400)), tags)
    assert [*tags.table.index[far_out(tags, predicted, moults=True)]] == [17]


def report_estimates(d50, d80, floor_on="mean", release_error=0):
    """d50 and d80 by the report's maximum likelihood, from the same random numbers each time."""
    size, gain, first, second = np.random.default_rng(5).normal(size=(4, 100_000))
    size = 56 + 8 * size
    line = d50 + (d80 - d50) * (size - 50) / 30
    gain *= np.maximum(0.4 * line, 1)
    gain = line.clip(0) + gain if floor_on == "mean" else (line + gain).clip(0)
    release = size + release_error * first
    recapture = size + gain + np.sqrt(1.8**2 - release_error**2) * second

    def misfit(growth):
        mean = (growth[0] + (growth[1] - growth[0]) * (release - 50) / 30).clip(0)
        sd = np.hypot(np.maximum(0.4 * mean, 1), 1.8)
        return np.mean(np.log(sd) + ((recapture - release - mean) / sd) ** 2 / 2)

    return optimize.minimize(misfit, [d50, d80], method="Nelder-Mead").x


@pytest.mark.parametrize("truth", [(2.5, 0.5), (2.0, 0.0)])
def test_two_causes_of_the_bias_that_the_report_could_not_explain(truth):
    """For one moult of each sex in Table 5. With -s it prints the biases."""
    alike = report_estimates(*truth)
    floored = report_estimates(*truth, floor_on="draw")
    mismeasured = report_estimates(*truth, release_error=1.8 / np.sqrt(2))
    print(truth, *np.round([alike, floored, mismeasured], 2))
    np.testing.assert_allclose(alike, truth, atol=0.075)  # three standard errors of d80
    assert floored[1] > alike[1]
    assert alike[1] - mismeasured[1] > floored[1] - alike[1]


def test_error_at_release_does_not_bias_our_likelihood():
    rng = np.random.default_rng(6)
    size = rng.normal(56, 4, 4000)
    table = pd.DataFrame({"release_size": rng.normal(size, 1.3)})
    table = table.assign(release_date="2003-05-01", recapture_date="2003-11-01")
    table["recapture_size"] = rng.normal(grown(size, SIMULATED, [1], rng), 1.3)
    known = {"moult_chance": 1, "measurement_sd": 1.3, "cv": 0.4, "min_sd": 1}
    model = bg.build_model(table, "seasonal-moult", priors=known, **SIZES)
    total = numpy_function(model.free_RVs, model["animals"].sum())
    found = optimize.minimize(lambda x: -total(*x), [2, 0], method="Nelder-Mead").x
    # The standard error of d80 is 0.2, and taking the sizes as exact would put it near −2.
    np.testing.assert_allclose(found, [2, 0], atol=0.6)
