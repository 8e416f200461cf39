"""Real, seeded fits of methods A to D. Most wait for `make test-long`."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.estimators.latent.findings import age_bound_checks
from bayesgrowth.estimators.latent.method_d import MethodD
from bayesgrowth.fitting.run import draw
from bayesgrowth.fitting.specification import specify
from bayesgrowth.inference import nuts
from bayesgrowth.model import Fitted, Values
from bayesgrowth.simulate.prawns import simulate_prawns
from support.examples import EXAMPLES
from support.recovery import assert_recovered

SHORT = {"seed": 1, "chains": 2, "tune": 200, "draws": 200, "target_accept": 0.85}


def fitted(spec):
    return draw(spec)[0]


def status_of(result, name):
    return next(check.status for check in checks_of(result) if check.name == name)


@pytest.mark.parametrize(
    "method", [*(pytest.param(x, marks=pytest.mark.study) for x in "AC"), "B", "D"]
)
def test_parameters_are_recovered(method):
    result = fitted(EXAMPLES[method].specification(method, 250, seed=1))
    summary = result.diagnostics.table
    assert_recovered(result, EXAMPLES[method].values)
    for name, truth in EXAMPLES[method].values.items():
        # With no short times at liberty, growth that varies looks much like measurement error.
        assert name == "measurement_sd" or summary["sd"][name] < 0.3 * truth, name


@pytest.mark.study
@pytest.mark.parametrize(("method", "scenario"), [("C", "prawn-1"), ("D", "prawn-2")])
def test_no_age_passes_the_bound_even_when_half_of_the_animals_do(method, scenario):
    tags = bg.read_tags(simulate_prawns(scenario, np.random.default_rng(0), animals=250))
    result = fitted(specify(tags, method, None, {"max_age": 50, "seed": 1}))
    assert result.converged
    assert result.idata["posterior"]["animal_age"].max() <= 50
    if method == "C":  # D hides this much behind a higher k
        assert status_of(result, "Age bound") == "warn"


@pytest.mark.parametrize(
    ("at_the_bound", "expected", "status"),
    [(6, 0.02, "pass"), (9, 0.005, "warn"), (30, 0.1, "warn")],
)
def test_ages_press_when_they_pass_the_model_or_pile_up(at_the_bound, expected, status):
    ages = np.where(np.arange(3000) < 10 * at_the_bound, 49.5, 20).reshape(10, -1)
    fit = Fitted(EXAMPLES["D"].design(300), Values(), Values(age=ages))
    (check,) = age_bound_checks(fit, 50, lambda *_: expected)
    assert check.status == status


def test_the_ages_expected_at_the_bound_are_those_of_simulated_animals():
    p = {"k": 0.1, "linf": 45, "linf_cv": 0.1, "age_mean": 40, "age_cv": 0.5, "measurement_sd": 1}
    ages = np.random.default_rng(0).gamma(4, 10, 4_000_000)
    fit = Fitted(
        EXAMPLES["D"].design(300),
        Values({name: np.full(10, x) for name, x in p.items()}),
        Values(age=np.full((10, 300), 20)),
    )
    (check,) = MethodD(max_age=50).checks(fit)
    expected = float(check.message.split()[-1].rstrip("."))  # given to one decimal
    assert expected == pytest.approx(300 * np.mean(ages[ages < 50] > 49), abs=0.1)


@pytest.mark.study
@pytest.mark.parametrize("method", ["C", "D"])
def test_data_that_respect_the_bound_do_not_press_on_it(method):
    example = EXAMPLES[method]._replace(options={"max_age": 50})
    result = fitted(example.specification(method, 150, **SHORT))
    assert status_of(result, "Age bound") == "pass"


@pytest.mark.study
def test_the_latent_fit_with_a_tiny_error_is_the_exact_one():
    example = EXAMPLES["D"]._replace(values=EXAMPLES["D"].values | {"measurement_sd": 0})
    exact, near = (
        fitted(example.specification("D", 150, seed=1, measurement_sd=sd)).diagnostics.table
        for sd in (0, 0.01)
    )
    assert ((near["mean"] - exact["mean"]).abs() / exact["sd"]).max() < 0.15
    np.testing.assert_allclose(near["sd"], exact["sd"], rtol=0.1)


def test_units_do_not_change_the_answer():
    spec = EXAMPLES["D"].specification("D", 100, seed=1)
    in_cm = spec.tags.measured_as(spec.tags.table.iloc[:, :3] * [0.1, 0.1, 1]).in_unit("year")
    first = fitted(spec).diagnostics.table
    second = fitted(specify(in_cm, "D", None, {"seed": 2})).diagnostics.table
    weeks = 365.25 / 7
    back = second["mean"] * [1 / weeks, 10, 1, weeks, 1, 10]
    assert ((back - first["mean"]).abs() / first["sd"]).max() < 0.15


def test_the_same_seed_gives_the_same_draws():
    tags = EXAMPLES["D"].specification("D", 30).tags
    first, second, other = (
        fitted(specify(tags, "D", None, {"seed": seed, "draws": 20, "tune": 50}))
        for seed in (1, 1, 2)
    )
    assert first.idata["posterior"].equals(second.idata["posterior"])
    assert not first.idata["posterior"].equals(other.idata["posterior"])


def test_the_draws_do_not_depend_on_the_cores(monkeypatch):
    spec = EXAMPLES["D"].specification("D", 30, seed=1, draws=20, tune=50)
    posteriors = []
    for seconds in (0, np.inf):  # every gradient is worth threads, and then none is
        monkeypatch.setattr(nuts, "_WORTH_THREADS", seconds)
        posteriors.append(fitted(spec).idata["posterior"])
    assert posteriors[0].equals(posteriors[1])
