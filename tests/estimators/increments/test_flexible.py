"""`flexible` against its equations written again in SciPy, and against simulated animals."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bayesgrowth as bg
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.specification import specify
from bayesgrowth.model import Values
from bayesgrowth.tags.table import MEASURED
from support.examples import EXAMPLES, prawn_study
from support.fits import made_up, row_log_densities
from support.grown import scipy_gamma

MIDDLE, WIDTH, TYPICAL = 43, 14, 8
SETTLED = {"alpha": 36, "beta": 50, "typical_time": TYPICAL}
STEADY = EXAMPLES["flexible"].values
NOISE = {"growth_noise": 0.08, "noise_fading": 0.05}
MOULTS = {"moult_rate": 0.1, "moult_slope": -0.8, "regularity": 0.4}
GEAR = {"selectivity_50": 44.0, "selectivity_range": 9.0}
CASES = {
    "plain": ({}, STEADY),
    "no_growth": ({"no_growth": True}, STEADY | MOULTS),
    "noise": ({"noise": True}, STEADY | NOISE),
    "selective": ({"noise": True, "selectivity": "logistic"}, STEADY | NOISE | GEAR),
    "both": ({"no_growth": True, "selectivity": "logistic"}, STEADY | MOULTS | GEAR),
}


def rate_at(p, size):
    bends = np.linspace(-1.1, 1.1, 12)
    knots = np.array([-4, *bends, 1.7, 4])
    outward = np.maximum(np.sign(bends) * (knots[:, None] - bends), 0)
    spline = 1 + p.slope * knots + outward @ p.bend
    rates = p.rate * (0.1 * np.logaddexp(0, spline / 0.1) + 1e-4)
    return np.interp((size - MIDDLE) / WIDTH, knots, rates)


def true_growth(p, size, time):
    """The growers' distribution, their share, and the variance of the noise."""
    near = 2 * np.tanh((size - MIDDLE) / WIDTH / 2)
    slowing = p.slowing * np.exp(p.slowing_slope * near)

    def change(s, state):
        return rate_at(p, state[0]) * np.array([p.following, np.exp(-slowing * s)])

    end = integrate.solve_ivp(change, (0, time), [size, 0], rtol=1e-9, atol=1e-11).y[:, -1]
    damping = (change(time, end)[1] * time / end[1]) ** 2
    share, crowding, noise = 1, 1, 0
    if "growth_noise" in p:
        noise = p.growth_noise**2 * -np.expm1(-2 * p.noise_fading * time) / (2 * p.noise_fading)
    if "moult_rate" in p:
        h = p.moult_rate * np.exp(p.moult_slope * near) * np.array([time, TYPICAL])
        share, typical_share = 1 - np.exp(-h - p.regularity * h**2)
        crowding = typical_share / share
    persistent = np.exp(p.lasting_slope * near + p.lasting_curve * near**2) ** 2
    persistent /= (rate_at(p, size) / p.rate + 0.05) ** (2 * p.lasting_power)
    v2 = (1 - p.process_share) * persistent * (1 - p.pace_share + p.pace_share * damping)
    v2 = p.cv**2 * (v2 + p.process_share * damping * TYPICAL / (time * crowding))
    fading = integrate.quad(lambda s: np.exp(-slowing * s), 0, TYPICAL)[0] / TYPICAL
    cv = np.sqrt(0.01**2 + v2 / (1 + v2 / 9))
    return scipy_gamma(end[1] / fading * crowding, cv, p.power), share, noise


def recapture_density(p, tags, row):
    """A function of the recapture size, with no gross errors."""
    y1, error = tags.release_size, p.measurement_sd**2
    shrunk = error / y1.var()
    l1 = y1[row] - shrunk * (y1[row] - y1.mean())
    growers, share, noise = true_growth(p, y1[row], tags.time_at_liberty[row])
    step = max(tags.rounding, 1e-4 * np.median(y1))
    sd = np.sqrt((2 - shrunk) * error + step**2 / 6 + noise)
    borders = np.linspace(0, growers.isf(1e-10), 1501)
    grown, weights = (borders[1:] + borders[:-1]) / 2, np.diff(growers.cdf(borders))

    def caught(y2):
        found = share * stats.norm.pdf(y2[:, None], l1 + grown, sd) @ weights
        found += (1 - share) * stats.norm.pdf(y2, l1, sd)
        if "selectivity_50" in p:
            found *= special.expit(np.log(19) * (y2 - p.selectivity_50) / p.selectivity_range)
        return found

    sizes = np.linspace(l1 - 7 * sd, l1 + borders[-1] + 7 * sd, 1000)
    total = integrate.cumulative_trapezoid(caught(sizes), sizes, initial=0)
    return lambda y2: caught(y2) / total[-1], lambda y2: np.interp(y2, sizes, total / total[-1])


@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_and_the_predictions_follow_the_equations(case):
    (options, values), tags = CASES[case], prawn_study(12)
    spec = specify(tags, "flexible", None, options | SETTLED | {"outliers": False, "seed": 1})
    found = row_log_densities(spec.model(), values)
    result = made_up(spec, values, draws=500, noise=0)
    predicted = predict(result.groups(result.spread()), tags)
    for row, y2 in enumerate(tags.recapture_size):
        pdf, cdf = recapture_density(Values(values), tags, row)
        assert found[row] == pytest.approx(np.log(pdf(np.array([y2]))[0]), abs=0.01)
        assert stats.kstest(predicted[:, row], cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("case", "step"),
    [("plain", 1), ("plain", 20), ("noise", 4), ("no_growth", 1), ("no_growth", 20)],
)
def test_the_matrix_is_that_of_simulated_animals(case, step):
    (options, values), edges = CASES[case], np.arange(28.0, 57, 4)
    spec = specify(prawn_study(12), "flexible", None, options | SETTLED)
    found = bg.Fit(made_up(spec, values, noise=0)).matrices(edges, step, draws=1)[0]
    p, rng, counted = Values(values), np.random.default_rng(0), []
    for row, lower in enumerate(edges[:-1]):
        counts, sizes = np.zeros(len(found)), lower + (np.arange(16) + 0.5) / 4
        falls = p.thinning / (rate_at(p, sizes) + abs(p.thinning) * WIDTH / 5)
        scores = (sizes - MIDDLE) / (0.39 * WIDTH)
        falls += p.bunching * scores / np.sqrt(1 + scores**2 / 4) / (0.39 * WIDTH)
        for size, weight in zip(sizes, np.exp(-np.cumsum(falls) / 4), strict=True):
            growers, share, noise = true_growth(p, size, step)
            grown = growers.rvs(20_000, rng) * (rng.random(20_000) < share)
            end = rng.normal(size + rng.uniform(-0.125, 0.125, 20_000) + grown, np.sqrt(noise))
            classes = np.maximum(np.digitize(end, edges[1:-1]), row)
            counts += weight * np.bincount(classes, minlength=len(counts))
        counted.append(counts / counts.sum())
    np.testing.assert_allclose(found, counted, atol=0.005)


def test_a_straight_spline_is_von_bertalanffy_growth():
    k, linf = 0.02, 120
    straight = {"rate": k * (linf - MIDDLE), "slope": -WIDTH / (linf - MIDDLE), "bend": [0.0] * 12}
    spec = specify(prawn_study(12), "flexible", None, SETTLED | {"step": 10})
    fit = bg.Fit(made_up(spec, STEADY | straight | {"following": 1, "slowing": 1e-9}, noise=0))
    growth = fit.growth()["median"]
    sizes = np.array([float(x.split()[-1]) for x in growth.index[2:]])
    np.testing.assert_allclose(growth[:2], [k, linf], rtol=0.01)
    np.testing.assert_allclose(growth[2:], (linf - sizes) * -np.expm1(-10 * k), rtol=0.002)


def test_an_animal_with_no_time_at_liberty_measures_the_error():
    table = prawn_study(12).table[list(MEASURED)]
    same_day = pd.DataFrame([[40, 40.3, 0]], columns=table.columns)
    tags = bg.read_tags(pd.concat([table, same_day]), time_unit="week")
    model = specify(tags, "flexible", None, {"outliers": False}).model()
    expected = stats.norm.logpdf(0.3, 0, np.sqrt(2) * 0.2)
    assert row_log_densities(model, STEADY)[-1] == pytest.approx(expected, abs=0.03)
