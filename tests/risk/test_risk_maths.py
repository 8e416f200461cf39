"""The stock's arithmetic, against long projections, closed forms and simulated animals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from bayesgrowth.risk.equilibrium import equilibrium, extended_below, seasonal_equilibrium
from bayesgrowth.risk.forward import deviations, run_forward
from bayesgrowth.risk.reference_points import reference_points
from bayesgrowth.risk.stock import Stock
from bayesgrowth.risk.tables import risk_table


def random_matrices(rng, *shape, classes=5):
    values = np.triu(rng.random((*shape, classes, classes)))
    return values / values.sum(-1, keepdims=True)


def seasonal_stock(**changes):
    rng = np.random.default_rng(0)
    stock = Stock(
        matrices=random_matrices(rng, 2, 3),
        natural_mortality=np.array([0.3, 0.5]),
        edges=np.arange(10.0, 61, 10),
        lengths=np.array([0.2, 0.5, 0.3]),
        effort=np.array([0, 1.4, 1]),
        recruits=np.outer([0.7, 0, 0.3], [0.8, 0.2, 0, 0, 0]),
        weight=np.array([1.0, 3, 6, 10, 15]),
        maturity=np.array([0, 0.1, 0.5, 0.9, 1]),
        selectivity=np.array([0.2, 0.5, 1, 1, 1]),
        minimum_size=30,
        discard_mortality=0.4,
    )
    return replace(stock, **changes)


def two_classes(natural, advance, **changes):
    """Small animals are immature, and become large with probability `advance` in each unit step."""
    stock = Stock(
        matrices=np.array([[[[1 - advance, advance], [0, 1]]]]),
        natural_mortality=np.atleast_1d(natural),
        edges=np.array([10.0, 20, 30]),
        lengths=np.ones(1),
        effort=np.ones(1),
        recruits=np.array([[1.0, 0]]),
        weight=np.array([1.0, 20]),
        maturity=np.array([0, 1.0]),
        selectivity=np.ones(2),
    )
    return replace(stock, **changes)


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


def test_the_seasonal_equilibrium_equals_a_long_projection():
    rng = np.random.default_rng(1)
    matrices, (survival, recruits) = random_matrices(rng, 4), rng.uniform(0.2, 0.9, (2, 4, 5))
    numbers, seen = np.zeros(5), []
    for season in [0, 1, 2, 3] * 200:
        seen.append(numbers + recruits[season])
        numbers = seen[-1] @ matrices[season] * survival[season]
    found = seasonal_equilibrium(matrices, survival, recruits)
    np.testing.assert_allclose(found, seen[-4:], rtol=1e-12)


@pytest.mark.parametrize("steepness", [1, 0.8])
def test_a_projection_starts_at_one_equilibrium_and_ends_at_the_other(steepness):
    stock, steady = seasonal_stock(steepness=steepness), np.ones((2, 1, 400))
    paths, target = run_forward(stock, 0.1, 0.4, steady, 1), run_forward(stock, 0.4, 0.4, steady, 1)
    for moved, stayed in zip(paths[:2], target[:2], strict=True):
        np.testing.assert_allclose(stayed / stayed[..., :1], 1, rtol=1e-12)
        np.testing.assert_allclose(moved[..., -1], stayed[..., 0], rtol=1e-10)
    assert (paths.depletion[..., 0] > 1.3 * paths.depletion[..., -1]).all()


def test_a_stock_fished_past_replacement_has_no_equilibrium_but_zero():
    paths = run_forward(seasonal_stock(steepness=0.3), 0, 3, np.ones((2, 1, 200)), 1)
    crashed = run_forward(seasonal_stock(steepness=0.3), 3, 3, np.ones((2, 1, 1)), 1)
    np.testing.assert_allclose(paths.depletion[..., 0], 1)
    assert paths.depletion[..., -1].max() < 1e-9 and not crashed.depletion.any()


@pytest.mark.parametrize(("minimum_size", "small_fished"), [(0, 1), (20, 0), (17.5, 0.25)])
@pytest.mark.parametrize("fishing", [0, 0.15, 2])
def test_per_recruit_results_match_the_closed_form(minimum_size, small_fished, fishing):
    found = two_classes(0.2, 0.3, minimum_size=minimum_size).per_recruit(fishing)
    expected = closed_form(0.2, 0.3, fishing, small_fished)
    np.testing.assert_allclose(np.ravel(found[1:]), expected, rtol=1e-12)


def test_per_recruit_results_match_simulated_animals():
    stock, fishing, rng, count = seasonal_stock(), 0.6, np.random.default_rng(2), 200_000
    entry = rng.choice(stock.recruits.size, count, p=stock.recruits.ravel())
    season, size = np.divmod(entry, 5)
    landed = spawning = 0
    while len(size):
        spawning += (stock.lengths[season] * (stock.weight * stock.maturity)[size]).sum()
        size = (stock.matrices[0, season, size].cumsum(1) < rng.random((len(size), 1))).sum(1)
        legal = stock.edges[size] >= 30
        rate = fishing * stock.effort[season] * stock.selectivity[size] * np.where(legal, 1, 0.4)
        natural, caught = (rng.exponential(size=len(size)) / (x + 1e-300) for x in (0.3, rate))
        dead = np.minimum(natural, caught) < stock.lengths[season]
        landed += stock.weight[size][dead & legal & (caught < natural)].sum()
        season, size = (season[~dead] + 1) % 3, size[~dead]
    found = stock.per_recruit(fishing)
    expected = landed / count, spawning / count
    np.testing.assert_allclose([found.landed[0], found.spawning[0]], expected, rtol=0.01)


def test_reference_points_without_growth_match_their_closed_forms():
    natural = np.array([0.002, 0.1, 0.4])
    found = reference_points(two_classes(natural, 0, maturity=np.ones(2)))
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
    found = reference_points(two_classes(natural, 0.05, steepness=0.7))
    for name, condition in conditions.items():
        assert found[name] == pytest.approx(optimize.brentq(condition, 0, 0.3), rel=3e-3), name


def test_classes_below_the_grid_grow_as_its_first_does():
    matrix = np.array([[0.2, 0.7, 0.1], [0, 0.4, 0.6], [0, 0, 1]])
    extended, edges = extended_below(matrix, np.array([15.0, 25, 35, 45]), 2)
    np.testing.assert_array_equal(edges, [0, 5, 15, 25, 35, 45])
    np.testing.assert_allclose(extended[:2], [[0.2, 0.7, 0.1, 0, 0], [0, 0.2, 0.7, 0.1, 0]])
    np.testing.assert_array_equal(extended[2:], np.pad(matrix, ((0, 0), (2, 0))))
    # From 10-20, the 0.7 that reached 30-50 reach 20-40: half in each of two classes.
    uneven, _ = extended_below(matrix, np.array([20.0, 30, 50, 60]), 1)
    np.testing.assert_allclose(uneven[0], [0.2, 0.35, 0.45, 0])


def test_recruitment_has_the_mean_cv_and_autocorrelation_asked_for():
    found = deviations(np.random.default_rng(0), (200_000, 4), 0.6, 0.5)
    np.testing.assert_allclose(found.mean(0), 1, atol=0.005)
    np.testing.assert_allclose(found.std(0), 0.6, atol=0.01)
    np.testing.assert_allclose(np.corrcoef(np.log(found).T)[0], 0.5 ** np.arange(4), atol=0.01)


def test_the_risk_for_an_annual_species_is_that_of_a_poor_year():
    stock = two_classes(50.0, 0, maturity=np.ones(2))
    noise = deviations(np.random.default_rng(0), (1, 100_000, 3), 0.8, 0)
    risk = risk_table(run_forward(stock, 0, 0, noise, 1), 0.4)
    poor = stats.lognorm(np.sqrt(np.log(1.64)), scale=1.64**-0.5).cdf(0.4)
    np.testing.assert_allclose(risk["chance_below"], poor, atol=0.005)
    ever = 1 - (1 - poor) ** np.arange(1, 4)
    np.testing.assert_allclose(risk["chance_ever_below"], ever, atol=0.005)
