"""F, G, H, Francis and the inverse logistic, against SciPy and simulated animals."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayesgrowth as bg
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.run import draw
from bayesgrowth.fitting.specification import specify
from support.examples import Example, prawn_study
from support.fits import ROOT, made_up, row_log_densities
from support.grown import counted_matrix
from support.recovery import assert_precise

TAGS = prawn_study(60)
SIZES = {"alpha": 35, "beta": 50}
CURVE = {"k": 0.04, "linf": 50.0}  # inside the range of the sizes, so some increments are negative
GROWN = {"g_alpha": 0.8, "g_beta": 0.1}
LOGISTIC = {"max_growth": 0.6, "l50": 42.0, "delta": 10.0}


def bertalanffy(size, time, k=0.04, linf=50):
    return (linf - size) * (1 - np.exp(-k * time))


def gompertz(size, time, k=0.04, linf=50):
    return linf * (size / linf) ** np.exp(-k * time) - size


def schnute(size, time, k=0.04, linf=50, b=-0.7):
    return (size**b * np.exp(-k * time) + linf**b * (1 - np.exp(-k * time))) ** (1 / b) - size


def through_references(curve):
    """The curve whose k and L∞ give the increments `GROWN`, found by a root finder."""

    def misses(guess):
        return curve(np.array([35.0, 50.0]), 1, *guess) - list(GROWN.values())

    k, linf = optimize.fsolve(misses, [0.05, 52], xtol=1e-12)
    return lambda size, time: curve(size, time, k, linf)


def logistic(size, time):
    return 0.6 * time / (1 + np.exp(np.log(19) * (size - 42) / 10))


# Model, options, values; then the mean increment, its sd, and the sd of its measurement error.
ERROR, S = {"measurement_sd": 0.2}, 0.2 * np.sqrt(2)
CASES = {
    "F": ("F", {}, CURVE | {"phi": 0.4} | ERROR, bertalanffy, lambda x: 0.4 * x, S),
    "G": ("G", {}, CURVE | {"phi": 0.5, "psi": 0.7} | ERROR, bertalanffy,
          lambda x: 0.5 * x**0.7, S),
    "H": ("H", {}, CURVE | {"phi": 0.3, "lambda": 0.4}, bertalanffy,
          lambda x: np.hypot(0.3 * x, 0.4), 0),
    "H, known error": ("H", ERROR, CURVE | {"phi": 0.3, "lambda": 0.4}, bertalanffy,
                       lambda x: np.hypot(0.3 * x, 0.4), S),
    "F, Gompertz": ("F", {"curve": "gompertz"}, CURVE | {"phi": 0.4} | ERROR, gompertz,
                    lambda x: 0.4 * x, S),
    "F, Schnute": ("F", {"curve": "schnute"}, CURVE | {"b": -0.7, "phi": 0.4} | ERROR, schnute,
                   lambda x: 0.4 * x, S),
    "F, Schnute at 0": ("F", {"curve": "schnute"}, CURVE | {"b": 0.0, "phi": 0.4} | ERROR,
                        gompertz, lambda x: 0.4 * x, S),
    "Francis, known error": ("francis", SIZES | ERROR, GROWN | {"nu": 0.3},
                             through_references(bertalanffy), lambda x: 0.3 * x, S),
    "Francis, power": ("francis", SIZES | {"sd_form": "power", "curve": "gompertz"},
                       GROWN | {"nu": 0.5, "tau": 0.6, "s": 0.3},
                       through_references(gompertz), lambda x: 0.5 * x**0.6, 0.3),
    "Francis, exponential": ("francis", SIZES | {"sd_form": "exponential", "curve": "schnute"},
                             GROWN | {"b": -0.7, "nu": 0.5, "tau": 1.2, "s": 0.3},
                             through_references(schnute),
                             lambda x: 1.2 * (1 - np.exp(-0.5 * x)), 0.3),
    "inverse logistic": ("inverse-logistic", {}, LOGISTIC | {"sd": 0.5}, logistic,
                         lambda x: 0.5, 0),
    "inverse logistic, linear": ("inverse-logistic", {"sd_form": "linear"},
                                 LOGISTIC | {"nu": 0.3, "s": 0.3}, logistic,
                                 lambda x: 0.3 * x, 0.3),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_density_and_predictions_are_the_stated_normal(case):
    model, options, values, curve, spread, error = CASES[case]
    spec = specify(TAGS, model, None, options | {"seed": 1})
    mean = curve(TAGS.release_size, TAGS.time_at_liberty)
    distribution = stats.norm(TAGS.release_size + mean, np.hypot(spread(np.abs(mean)), error))
    found = row_log_densities(spec.model(), values)
    np.testing.assert_allclose(
        found, distribution.logpdf(TAGS.recapture_size), rtol=1e-6, atol=1e-6
    )

    predicted = predict(made_up(spec, values, noise=0).groups(np.arange(400)), TAGS)
    assert stats.kstest(distribution.cdf(predicted).ravel(), "uniform").statistic < 0.015


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("step", "shrinkage"), [(1, "diagonal"), (10, "keep")])
def test_matrix_is_that_of_simulated_animals_without_measurement_error(case, step, shrinkage):
    model, options, values, curve, spread, _ = CASES[case]
    edges = np.arange(26, 58, 2)

    def grow(size, probability):
        mean = curve(size, step)
        return size + mean + spread(np.abs(mean)) * stats.norm.ppf(probability)

    result = made_up(specify(TAGS, model, None, options), values, noise=0.0)
    (group,), (period,) = result.groups(np.arange(1)), result.specification.periods(step)
    built = group.matrices(edges, period, keep_shrinkage=shrinkage == "keep")[0]
    gap = np.abs(built - counted_matrix(grow, edges, keep_shrinkage=shrinkage == "keep")).max()
    print(f"{case}: {gap:.5f}")
    assert gap < 0.002


def test_outliers_and_bias_make_a_proper_density_that_predictions_follow():
    values = GROWN | {"nu": 0.3, "s": 0.3, "m": -0.5, "p": 0.2}
    spec = specify(TAGS, "francis", None, SIZES | {"bias": True, "outliers": True, "seed": 1})
    mean = through_references(bertalanffy)(TAGS.release_size, TAGS.time_at_liberty)
    ordinary = stats.norm(mean - 0.5, np.hypot(0.3 * mean, 0.3))
    wild = stats.uniform(TAGS.increment.min(), np.ptp(TAGS.increment))
    density = 0.8 * ordinary.pdf(TAGS.increment) + 0.2 / np.ptp(TAGS.increment)
    np.testing.assert_allclose(row_log_densities(spec.model(), values), np.log(density), atol=1e-7)

    new = predict(made_up(spec, values, noise=0).groups(np.arange(400)), TAGS) - TAGS.release_size
    below = 0.8 * ordinary.cdf(new) + 0.2 * wild.cdf(new)
    assert stats.kstest(below.ravel(), "uniform").statistic < 0.015


def test_schnute_curve_solves_its_differential_equation():
    def rate(_, size):
        return 0.04 * size * ((50 / size) ** -0.7 - 1) / -0.7

    solved = integrate.solve_ivp(rate, (0, 10), [30.0], rtol=1e-10, atol=1e-10).y[0, -1]
    spec = specify(TAGS, "F", None, {"curve": "schnute", "step": 10})
    (group,) = made_up(spec, CASES["F, Schnute"][2], noise=0).groups(np.arange(1))
    mean = group.increment_moments(np.array([30.0]), spec.whole_period())[0, 0, 0]
    assert mean == pytest.approx(solved - 30)


@pytest.mark.parametrize("name", ["E", "F", "H", "francis", "inverse-logistic"])
def test_default_priors_follow_the_unit_of_size(name):
    sizes = {x: TAGS.table[x] / 10 for x in ("release_size", "recapture_size")}
    mm, cm = (
        specify(x, name, None, {}) for x in (TAGS, TAGS.measured_as(TAGS.table.assign(**sizes)))
    )
    for each in mm.parameters:
        if mm.priors[each.name].prior.fixed is None:
            before, after = (
                x.priors[each.name].prior.distribution.ppf([0.1, 0.9]) for x in (mm, cm)
            )
            np.testing.assert_allclose(after * (10 if each.unit == "size" else 1), before)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("D", {"curve": "gompertz"}, "Model D cannot take the option curve"),
        ("inverse-logistic", {"curve": "schnute"}, "inverse-logistic cannot take the option curve"),
        ("F", {"curve": "logistic"}, "`curve` cannot be 'logistic'"),
        ("F", {"sd_form": "power"}, "Model F cannot take the option sd_form"),
        ("francis", {"alpha": 55, "beta": 35}, r"alpha \(55\) must be below beta \(35\)"),
        ("francis", {"alpha": 90}, r"alpha \(90\) must be below beta"),
        ("francis", {"increments": [0, 1]}, "cannot take the option increments"),
        ("francis", {"measurement_sd": 0}, "needs some measurement error"),
        ("francis", {"measurement_sd": 1, "priors": {"s": 1}}, "Either give s a prior"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(model, options, message):
    with pytest.raises(InputError, match=message):
        bg.build_model(TAGS, model, **options)


@pytest.mark.parametrize(
    ("file", "name"), [("francis", "francis"), ("abalone", "inverse-logistic")]
)
def test_the_model_files_load(file, name):
    assert specify(TAGS, ROOT / "models" / f"{file}.toml", None, {}).estimator.name == name


@pytest.mark.study
@pytest.mark.parametrize("case", ["F, Schnute", "Francis, power", "Francis, exponential"])
def test_other_curves_and_sds_recover_their_parameters(case):
    """Over four data sets, the errors are about as large as the posterior sds say."""
    model, options, values, *_ = CASES[case]
    errors = []
    for seed in range(4):
        spec = Example(values, options | {"seed": 1}).specification(model, 350, seed=seed)
        result, _ = draw(spec)
        assert result.converged
        assert_precise(result, values)
        table = result.diagnostics.table
        errors.append([(table["mean"][x] - values[x]) / table["sd"][x] for x in values])
    print(case, np.round(errors, 1))
    assert stats.chi2.sf(np.sum(np.square(errors)), np.size(errors)) > 0.001
