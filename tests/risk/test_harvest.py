"""Per-recruit results and harvest rules, against step-by-step projections and closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

from bayesgrowth.risk.harvest import AnnualVariation, Rule, per_recruit, run_forward
from bayesgrowth.risk.scenario import Recruitment
from support.stocks import (
    RESPONSIVE,
    SEASONAL,
    STEADY,
    YEARLY,
    closed_form,
    one_year,
    references,
    seasonal_stock,
    settled,
    two_classes,
)


@pytest.mark.parametrize(
    "rule",
    [
        Rule(SEASONAL, 0.6),
        Rule(SEASONAL, 0.9, trigger=0.5, cutoff=0.25),
        Rule(SEASONAL, 3, catch=5),
        Rule(SEASONAL, 3, catch=5, trigger=0.5),
    ],
    ids=["constant F", "hockey stick", "catch", "catch that is cut"],
)
def test_a_rule_gives_the_path_of_a_step_by_step_projection(rule):
    stock, given = seasonal_stock(kinds=3), Recruitment(steepness=0.7, cv=0.8)
    variation = AnnualVariation.drawn(np.random.default_rng(0), (1, 1, 30), given)
    found = run_forward(stock, Rule(SEASONAL, 0.1), rule, variation, given)

    def beverton_holt(depletion):
        return depletion / (0.3 / 2.8 + 2.5 / 2.8 * depletion)

    unfished, (numbers, _, spawning, _) = settled(stock, 0)[2], settled(stock, 0.1)
    level = optimize.brentq(lambda x: beverton_holt(x * spawning / unfished) - x, 0.1, 1)
    numbers, depletion, expected = level * numbers, level * spawning / unfished, []
    for multiplier, kind in zip(*(x.ravel() for x in variation), strict=True):
        before, matrices = (numbers, beverton_holt(depletion) * multiplier), stock.parts[0].matrices

        def year(fishing, before=before, matrices=matrices[kind]):
            return one_year(stock, *before, fishing, matrices)

        share = np.interp(depletion, [rule.cutoff, rule.trigger], [0, 1]) if rule.trigger else 1
        fishing, short = rule.mortality * share, False
        if rule.catch:
            wanted = rule.catch * share
            short = year(3)[1] < wanted
            fishing = 3 if short else optimize.brentq(lambda x, y=wanted: year(x)[1] - y, 0, 3)
        numbers, landed, spawning, _ = year(fishing)
        expected.append([depletion := spawning / unfished, landed, fishing, short])
    np.testing.assert_allclose(np.array(found)[:, 0, 0, 1:].T, expected, rtol=2e-3, atol=1e-4)
    if rule.catch and not rule.trigger:
        assert 0 < found.short.sum() < 30


def test_a_stock_fished_past_replacement_has_no_equilibrium_but_zero():
    stock, weak = seasonal_stock(), Recruitment(steepness=0.3)
    variation, heavy = (
        AnnualVariation.drawn(np.random.default_rng(0), (1, 1, 200), weak),
        Rule(SEASONAL, 3),
    )
    paths = run_forward(stock, Rule(SEASONAL, 0), heavy, variation, weak)
    np.testing.assert_allclose(paths.depletion[..., 0], 1)
    assert paths.depletion[..., -1].max() < 1e-9
    assert not run_forward(stock, heavy, heavy, variation, weak).depletion.any()


@pytest.mark.parametrize(("minimum_size", "small_fished"), [(0, 1), (20, 0), (17.5, 0.25)])
def test_per_recruit_curves_match_the_closed_form(minimum_size, small_fished):
    fishery, rates = YEARLY._replace(minimum_size=minimum_size), [0, 0.01, 0.15, 2]
    found = per_recruit(two_classes(0.2, 0.3), fishery, 0.15, rates, 20, STEADY).curves[0, :, :2]
    expected = [closed_form(0.2, 0.3, x, small_fished) for x in rates]
    np.testing.assert_allclose(found[::2], expected[::2], rtol=1e-12)
    np.testing.assert_allclose(found, expected, rtol=1e-4)  # the others are interpolated


def test_reference_points_without_growth_match_their_closed_forms():
    natural = np.array([0.002, 0.1, 0.4])
    found = references(two_classes(natural, 0, mature=(1, 20)))
    np.testing.assert_allclose(found["F_0.1"], natural * (np.sqrt(10) - 1), rtol=5e-3)
    expected = -np.log1p(np.expm1(-natural) / 0.4) - natural
    np.testing.assert_allclose(found["F_40%"], expected, rtol=1e-4)
    assert np.isinf(found["F_max"][1:]).all()  # F/(F + M) has no peak
    assert np.isinf(found["F_20%"][2])  # the step's recruits alone are a third of the stock


@pytest.mark.parametrize("natural", [0.01, 0.05])
def test_reference_points_match_an_optimiser_on_the_closed_form(natural):
    def landed(fishing):
        return closed_form(natural, 0.05, fishing)[0]

    def ratio(fishing):
        return closed_form(natural, 0.05, fishing)[1] / closed_form(natural, 0.05, 0)[1]

    def sustainable(fishing):  # recruitment = S/(a + bS), which is 0.7 at S = 0.2 and 1 at S = 1
        a, b = np.linalg.solve([[1, 0.2], [1, 1]], [0.2 / 0.7, 1])
        return landed(fishing) * (ratio(fishing) - a) / (b * ratio(fishing))

    def slope(curve, x):
        return (curve(x + 1e-8) - curve(x)) / 1e-8

    conditions = {
        "F_0.1": lambda x: slope(landed, x) - 0.1 * slope(landed, 0),
        "F_max": lambda x: slope(landed, x),
        "F_msy": lambda x: slope(sustainable, x),
        "F_30%": lambda x: ratio(x) - 0.3,
    }
    found = references(two_classes(natural, 0.05), RESPONSIVE)
    for name, condition in conditions.items():
        assert found[name] == pytest.approx(optimize.brentq(condition, 0, 0.3), rel=3e-3), name


def test_recruitment_has_the_mean_cv_and_autocorrelation_asked_for():
    given = Recruitment(cv=0.6, autocorrelation=0.5)
    found = AnnualVariation.drawn(np.random.default_rng(0), (200_000, 4), given).recruitment
    np.testing.assert_allclose(found.mean(0), 1, atol=0.005)
    np.testing.assert_allclose(found.std(0), 0.6, atol=0.01)
    np.testing.assert_allclose(np.corrcoef(np.log(found).T)[0], 0.5 ** np.arange(4), atol=0.01)


def test_the_risk_for_an_annual_species_is_that_of_a_poor_year():
    stock, rule = two_classes(50.0, 0, mature=(1, 20)), Rule(YEARLY, 0)
    given = Recruitment(cv=0.8, steepness=1)
    variation = AnnualVariation.drawn(np.random.default_rng(0), (1, 100_000, 3), given)
    below = run_forward(stock, rule, rule, variation, given).depletion[0, :, 1:] < 0.4
    poor = stats.lognorm(np.sqrt(np.log(1.64)), scale=1.64**-0.5).cdf(0.4)
    np.testing.assert_allclose(below.mean(0), poor, atol=0.005)
