"""Checks of limits, of process error, of the priors' part in a matrix, and of its rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesgrowth as bg
from bayesgrowth.checks.priors import prior_checks
from bayesgrowth.checks.residuals import pattern_check
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.derived.matrices import few_animals_notes, matrices_of
from bayesgrowth.fitting.specification import specify
from bayesgrowth.matrix.summaries import matrix_error
from bayesgrowth.report.uncertainty_plots import Uncertainty
from support.examples import EXAMPLES, prawn_study
from support.fits import made_up

NORMAL = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)


def prior_check(model, name, draws, **options):
    """`draws` is a function of the parameter's limits."""
    spec = specify(prawn_study(40), model, None, options)
    parameter = next(x for x in spec.bounded_parameters if x.name == name)
    (check,) = prior_checks([(name, parameter, spec.priors[name], draws(*parameter.limits))])
    return check


@pytest.mark.parametrize(
    ("model", "name", "options", "side"),
    [
        ("individual", "k_cv", {}, "lower"),
        ("individual", "linf_cv", {}, "lower"),
        ("individual", "age_cv", {"ages": "gamma"}, "lower"),
        ("individual", "age_cv", {"ages": "gamma"}, "upper"),
        ("intermoult", "period_cv", {}, "upper"),
        ("flexible", "power", {}, "upper"),
    ],
)
def test_draws_piled_on_a_limit_are_seen(model, name, options, side):
    def at(distance):
        return lambda lower, upper: lower + distance if side == "lower" else upper - distance

    piled = prior_check(model, name, at(0.02 * np.abs(NORMAL)), **options)
    assert f"{name} pile up on the {side} limit" in piled.message
    assert piled.status == ("pass" if side == "lower" else "warn")  # alike animals do no harm
    assert "pile" not in prior_check(model, name, at(0.02 * (NORMAL + 4)), **options).message


def test_a_lesser_parameter_may_keep_its_prior_but_not_conflict_with_it():
    assert prior_check("flexible", "bunching", lambda *_: 0.6 * NORMAL).status == "pass"
    assert "tail" in prior_check("flexible", "cv", lambda *_: 4 + 0.1 * NORMAL).message


def test_one_cohort_is_told_to_change_its_ages():
    check = prior_check("individual", "z_over_k", lambda *_: 8 + NORMAL)
    assert 'ages="cohort"' in check.message
    assert "units" not in check.message


@pytest.mark.parametrize(("bend", "warns"), [(1.0, False), (5.0, True)])
def test_a_corner_in_growth_is_named_with_its_size(bend, warns):
    example = EXAMPLES["flexible"]
    values = example.values | {"bend": [0.0] * 7 + [bend] + [0.0] * 4}  # at z = 0.3
    checks = checks_of(made_up(example.specification("flexible", 40), values))
    found = [x.message for x in checks if x.name == "Abrupt change"]
    assert ["near size 47.2" in x for x in found] == [True] * warns


def test_schnutes_prior_allows_growth_that_falls_steeply():
    assert prior_check("G", "b", lambda *_: 8.5 + NORMAL, curve="schnute").status == "pass"


@pytest.mark.parametrize(("power", "status"), [(1, "pass"), (0.5, "warn")])
def test_a_spread_that_rises_as_the_root_of_time_is_called_process_error(power, status):
    rng = np.random.default_rng(0)
    size, time = rng.uniform(30, 50, 400), rng.uniform(1, 30, 400)
    grown = time + 2 * (time / 10) ** power * rng.normal(size=400)
    table = pd.DataFrame({"release_size": size, "recapture_size": size + grown})
    tags = bg.read_tags(table.assign(time_at_liberty=time))
    check = pattern_check(tags, size + time * rng.normal(1, 0.2, (500, 400)), "")
    assert (check.status, "process error" in check.message) == (status, status == "warn")


@pytest.mark.parametrize("tilt", [0, 0.5])
def test_misfits_of_groups_are_found_where_they_cancel(tilt):
    rng = np.random.default_rng(0)
    size, sign = np.tile(rng.uniform(30, 50, 100), 2), np.repeat([1, -1], 100)
    grown = np.tile(rng.normal(8, 1, 100), 2) + tilt * sign * (size - 40) / 6
    table = pd.DataFrame({"release_size": size, "recapture_size": size + grown})
    tags = bg.read_tags(table.assign(time_at_liberty=1))
    predicted = size + rng.normal(8, 1, (1000, 200))
    assert pattern_check(tags, predicted, "").status == "pass"
    groups = {"F": np.arange(100), "M": np.arange(100, 200)}
    check = pattern_check(tags, predicted, "", groups)
    assert check.status == ("warn" if tilt else "pass")
    assert (
        ("in group F, large" in check.message)
        == ("in group M, small" in check.message)
        == bool(tilt)
    )


def test_rows_are_marked_by_the_animals_that_inform_them():
    sizes = [(31, 33)] * 6 + [(32, 47)] * 2 + [(36, 35.5), (70, 71)]
    table = pd.DataFrame(sizes, columns=["release_size", "recapture_size"])
    tags = bg.read_tags(table.assign(time_at_liberty=np.arange(1, 11)))
    fit = bg.Fit(made_up(specify(tags, "G", None, {}), EXAMPLES["G"].values))
    matrices = fit.matrices(range(25, 56, 5), draws=2)
    assert matrices["animals"].to_numpy().tolist() == [0, 8, 3, 2, 0, 1]
    assert matrices["few_animals"].to_numpy().tolist() == [True, False, True, True, True, True]
    assert "sizes 25 to 30, 35 to 55," in few_animals_notes(matrices)[0]
    assert not few_animals_notes(fit.matrices([30, 40, 80], draws=2)[:, :1])


def test_the_matrix_moves_with_the_priors_as_reweighted_draws_do():
    spec = specify(prawn_study(40), "G", {"k": "LogNormal(-2, 0.3)"}, {"edges": "25:55:5"})
    result = made_up(spec, EXAMPLES["G"].values, draws=100, noise=0.01)
    matrices = matrices_of(result, step=8, draws=400)
    draws = result.idata["posterior"].to_dataset()
    weights = np.prod([spec.priors[x].prior.distribution.pdf(draws[x]) for x in draws], 0)
    weights = weights[matrices["posterior_chain"], matrices["posterior_draw"]]
    moved = matrix_error(np.average(matrices, 0, weights), matrices.mean("draw").to_numpy())
    assert Uncertainty.of(result, matrices).prior_shift.mean() == pytest.approx(moved, rel=0.05)


def test_the_ordinary_curve_is_slower_and_larger_than_the_animals_own():
    values = EXAMPLES["individual"].values
    spec = EXAMPLES["individual"].specification("individual", 3000, measurement_sd=0.2)
    growth = bg.Fit(made_up(spec, values, noise=0)).growth()["median"]
    k, linf = growth["ordinary k"], growth["ordinary L∞"]
    assert k < values["k"]
    assert linf > values["linf"]
    tags = spec.tags
    fabens, _ = optimize.curve_fit(
        lambda _, k, linf: (linf - tags.release_size) * -np.expm1(-k * tags.time_at_liberty),
        None, tags.increment, [0.03, 55], bounds=(0, 100), loss="huber", f_scale=3,
    )  # fmt: skip
    np.testing.assert_allclose([k, linf], fabens, rtol=0.15)
