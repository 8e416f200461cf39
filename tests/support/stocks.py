"""Small stocks, with step-by-step projections and closed forms to hold them against."""

import numpy as np

from bayesgrowth.risk.harvest import per_recruit
from bayesgrowth.risk.scenario import Recruitment
from bayesgrowth.risk.sizes import SizeGrid
from bayesgrowth.risk.steps import StepBlock, Timetable
from bayesgrowth.risk.stock import Biology, Fishery, Stock, Substock

STEADY, RESPONSIVE = Recruitment(), Recruitment(steepness=0.7)

YEARLY = Fishery(Timetable([StepBlock(0, 1, 1, 1, 0, 1)], 1))

# Three seasons, of which the second has two steps.
RUNS = [
    StepBlock(0, 0.2, 0, 0.7, 0, 1),
    StepBlock(1, 0.25, 1.4, 0, 1, 2),
    StepBlock(2, 0.3, 1, 0.3, 2, 1),
]

SEASONAL = Fishery(Timetable(RUNS, 1), minimum_size=30, discard_mortality=0.4)

EDGES, ENTERING = np.arange(10.0, 61, 10), np.array([0.8, 0.2, 0, 0, 0])

WEIGHT, MATURE, GEAR = np.array([[1, 3, 6, 10, 15], [0, 0.3, 3, 9, 15], [0.2, 0.5, 1, 1, 1]])


def stock_of(matrices, natural, edges, entering, *biology, grows_last=False):
    grid = SizeGrid(edges, (edges[1:] + edges[:-1])[:, None] / 2, entering)
    recruits = entering[None, None] / matrices.shape[3]
    return Stock(
        [Substock(matrices, recruits, Biology(grid, *biology), grows_last)], np.array(natural)
    )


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
