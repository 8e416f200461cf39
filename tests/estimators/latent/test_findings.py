"""The check of ages against their bound."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.estimators.latent.findings import age_bound_checks
from bayesgrowth.estimators.latent.method_d import MethodD
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.run import draw
from bayesgrowth.fitting.specification import specify
from bayesgrowth.model import Fitted, Values
from bayesgrowth.simulate.prawns import simulate_prawns
from support.examples import EXAMPLES

SHORT = {"seed": 1, "chains": 2, "tune": 200, "draws": 200, "target_accept": 0.85}


def fitted(spec):
    return draw(spec)[0]


def status_of(result, name):
    return next(check.status for check in checks_of(Result.of(result)) if check.name == name)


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
