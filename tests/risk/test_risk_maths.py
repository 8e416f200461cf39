"""The stock's arithmetic, against step-by-step projections and closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

from bayesgrowth.growth.platoons import Moves, normal_scores
from bayesgrowth.matrix.binning import on_points
from bayesgrowth.matrix.summaries import equilibrium
from bayesgrowth.risk.calendar import Run, Timetable
from bayesgrowth.risk.forward import Luck, Rule, run_forward
from bayesgrowth.risk.reference_points import per_recruit
from bayesgrowth.risk.scenario import Recruitment
from bayesgrowth.risk.sizes import Grid
from bayesgrowth.risk.stock import LANDED, SPAWNING, Biology, Fishery, Part, Stock
from bayesgrowth.risk.variance import split_variance

STEADY, RESPONSIVE = Recruitment(), Recruitment(steepness=0.7)
YEARLY = Fishery(Timetable([Run(0, 1, 1, 1, 0, 1)], 1))
# Three seasons, of which the second has two steps.
RUNS = [Run(0, 0.2, 0, 0.7, 0, 1), Run(1, 0.25, 1.4, 0, 1, 2), Run(2, 0.3, 1, 0.3, 2, 1)]
SEASONAL = Fishery(Timetable(RUNS, 1), minimum_size=30, discard_mortality=0.4)
EDGES, ENTERING = np.arange(10.0, 61, 10), np.array([0.8, 0.2, 0, 0, 0])
WEIGHT, MATURE, GEAR = np.array([[1, 3, 6, 10, 15], [0, 0.3, 3, 9, 15], [0.2, 0.5, 1, 1, 1]])


def stock_of(matrices, natural, edges, entering, *biology, grows_last=False):
    grid = Grid(edges, (edges[1:] + edges[:-1])[:, None] / 2, entering)
    recruits = entering[None, None] / matrices.shape[3]
    return Stock([Part(matrices, recruits, Biology(grid, *biology), grows_last)], np.array(natural))


def seasonal_stock(kinds=1, **options):
    """One draw, of two platoons."""
    values = np.triu(np.random.default_rng(0).random((kinds, 3, 1, 2, 5, 5)))
    matrices = values / values.sum(-1, keepdims=True)
    return stock_of(matrices, [0.3], EDGES, ENTERING, WEIGHT, MATURE, GEAR, **options)


def one_year(stock, numbers, recruits, fishing, matrices):
    """Step by step: the numbers after it, its yield and spawning, and numbers as seasons start."""
    landed, spawning, seen, last = 0, 0, [], stock.parts[0].grows_last
    for season, length, effort, entering, _, steps in RUNS:
        seen.append((numbers + entering * recruits * ENTERING / 2).sum(0))
        caught = fishing * effort * GEAR
        total = 0.3 + caught * [0.4, 0.4, 1, 1, 1]
        for _ in range(steps):
            numbers = numbers + entering * recruits * ENTERING / 2
            spawning += length * (numbers * MATURE).sum()
            grown = numbers if last else np.einsum("pf,pft->pt", numbers, matrices[season, 0])
            landed += (grown * caught / total * -np.expm1(-total * length) * WEIGHT)[:, 2:].sum()
            numbers = grown * np.exp(-total * length)
            numbers = np.einsum("pf,pft->pt", numbers, matrices[season, 0]) if last else numbers
    return numbers, landed, spawning, seen


def settled(stock, fishing):
    found, matrices = (np.zeros((2, 5)),), stock.in_year(None).parts[0].matrices[0]
    for _ in range(120):
        found = one_year(stock, found[0], 1, fishing, matrices)
    return found


def two_classes(natural, advance, mature=(0, 20)):
    """Small animals become large with probability `advance` in each unit step."""
    matrices = np.reshape([[1 - advance, advance], [0, 1]], (1, 1, 1, 1, 2, 2))
    biology = np.array([[1, 20], mature, [1, 1]])
    return stock_of(matrices, np.atleast_1d(natural), EDGES[:3], np.array([1.0, 0]), *biology)


def references(stock, recruitment=STEADY):
    most = 100 * np.median(stock.natural_mortality)
    return per_recruit(stock, YEARLY, 0, [0], most, recruitment).references


def closed_form(natural, advance, fishing, small_fished=1):
    """Yield and spawning biomass per recruit of `two_classes`, from two geometric series."""
    z_small, z_large = natural + small_fished * fishing, natural + fishing
    small = 1 / (1 - (1 - advance) * np.exp(-z_small))
    large = advance * small / np.expm1(z_large)
    landed = small_fished * fishing / z_small * -np.expm1(-z_small) * (1 - advance) * small
    return landed + 20 * fishing / z_large * advance * small, 20 * large


def test_the_equilibrium_equals_a_long_projection():
    rng = np.random.default_rng(0)
    matrices, survival, recruits = rng.dirichlet(np.ones(5), (3, 5)), *rng.uniform(0.2, 0.9, (2, 5))
    for matrix, found in zip(matrices, equilibrium(matrices, survival, recruits), strict=True):
        numbers = np.zeros(5)
        for _ in range(500):
            numbers = survival * sum(numbers[i] * matrix[i] for i in range(5)) + recruits
        np.testing.assert_allclose(found, numbers, rtol=1e-12)
    np.testing.assert_allclose(equilibrium(matrices, 0.8, np.eye(5)[0]).sum(-1), 1 / (1 - 0.8))


@pytest.mark.parametrize("grows_last", [False, True])
def test_the_seasonal_equilibrium_equals_a_long_projection(grows_last):
    stock = seasonal_stock(grows_last=grows_last)
    _, *totals, seen = settled(stock, 0.6)
    np.testing.assert_allclose(stock.per_recruit(SEASONAL, 0.6)[0, [LANDED, SPAWNING]], totals)
    np.testing.assert_allclose(stock.structure(SEASONAL, 0.6, EDGES)[0], seen)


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
    luck = Luck.drawn(np.random.default_rng(0), (1, 1, 30), given)
    found = run_forward(stock, Rule(SEASONAL, 0.1), rule, luck, given)

    def beverton_holt(depletion):
        return depletion / (0.3 / 2.8 + 2.5 / 2.8 * depletion)

    unfished, (numbers, _, spawning, _) = settled(stock, 0)[2], settled(stock, 0.1)
    level = optimize.brentq(lambda x: beverton_holt(x * spawning / unfished) - x, 0.1, 1)
    numbers, depletion, expected = level * numbers, level * spawning / unfished, []
    for multiplier, kind in zip(*(x.ravel() for x in luck), strict=True):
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
    luck, heavy = Luck.drawn(np.random.default_rng(0), (1, 1, 200), weak), Rule(SEASONAL, 3)
    paths = run_forward(stock, Rule(SEASONAL, 0), heavy, luck, weak)
    np.testing.assert_allclose(paths.depletion[..., 0], 1)
    assert paths.depletion[..., -1].max() < 1e-9
    assert not run_forward(stock, heavy, heavy, luck, weak).depletion.any()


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


def test_points_keep_the_first_three_moments_of_growth():
    rng, sizes = np.random.default_rng(0), np.linspace(10, 50, 21)
    moves = Moves(rng.uniform(12, 48, (21, 4)), rng.dirichlet(np.ones(4), 21))
    for power in range(4):
        expected = (moves.after**power * moves.probability).sum(1)
        np.testing.assert_allclose(on_points(moves, sizes) @ sizes**power, expected)


def test_recruitment_has_the_mean_cv_and_autocorrelation_asked_for():
    given = Recruitment(cv=0.6, autocorrelation=0.5)
    found = Luck.drawn(np.random.default_rng(0), (200_000, 4), given).recruitment
    np.testing.assert_allclose(found.mean(0), 1, atol=0.005)
    np.testing.assert_allclose(found.std(0), 0.6, atol=0.01)
    np.testing.assert_allclose(np.corrcoef(np.log(found).T)[0], 0.5 ** np.arange(4), atol=0.01)


def test_the_risk_for_an_annual_species_is_that_of_a_poor_year():
    stock, rule = two_classes(50.0, 0, mature=(1, 20)), Rule(YEARLY, 0)
    given = Recruitment(cv=0.8, steepness=1)
    luck = Luck.drawn(np.random.default_rng(0), (1, 100_000, 3), given)
    below = run_forward(stock, rule, rule, luck, given).depletion[0, :, 1:] < 0.4
    poor = stats.lognorm(np.sqrt(np.log(1.64)), scale=1.64**-0.5).cdf(0.4)
    np.testing.assert_allclose(below.mean(0), poor, atol=0.005)


def test_effects_that_add_up_are_told_apart():
    rng = np.random.default_rng(0)
    members, natural = rng.integers(2, size=4000), rng.lognormal(0, 0.2, 4000)
    steady = 20 * np.log(natural)[:, None] + rng.normal(0, 5, (4000, 4))
    mean = steady + rng.normal(0, 3, (4000, 4))
    full = mean + (rng.normal(0, 1, 4000) + 4 * members)[:, None]
    sd, *shares = split_variance([full, mean, steady], members, natural).values()
    np.testing.assert_allclose(sd**2 * np.array(shares), [1, 4, 9, 16, 25], rtol=0.08)


@pytest.mark.parametrize("count", [3, 4, 5, 8, 15, 34])
def test_the_traits_of_platoons_are_standard_and_uncorrelated(count):
    scores = normal_scores(count)
    np.testing.assert_allclose(scores.mean(0), 0, atol=1e-9)
    np.testing.assert_allclose(np.cov(scores.T, bias=True), np.eye(2), atol=1e-9)
