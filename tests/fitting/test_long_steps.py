"""Over many steps, small animals must become the large ones that were tagged."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.derived.mean_growth import mean_sizes
from bayesgrowth.fitting.long_steps import Ceiling
from support.fits import real_data
from support.lives import gamma

pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged", "ignore:.*extrapolation")

SHORT = {"chains": 2, "tune": 80, "draws": 120, "target_accept": 0.8, "max_depth": 6}

EDGES = np.arange(60.0, 241, 4)

MIDDLES = EDGES[:-1] + 2


def fish(count, rng, mortality=0.4):
    """A steady stock in which each has its own k and L∞."""
    k, linf = gamma(0.35, 0.2, count, rng), gamma(150, 0.08, count, rng)
    size = linf * -np.expm1(-k * rng.exponential(1 / mortality, count))
    return pd.DataFrame({"k": k, "linf": linf, "size": size}).query("size > 60")


def grown(animals, time):
    return animals["linf"] - (animals["linf"] - animals["size"]) * np.exp(-animals["k"] * time)


def half_a_year_out(seed, mortality=0.4):
    rng = np.random.default_rng(seed)
    animals, time = fish(2000, rng, mortality).head(400), rng.gamma(2, 0.25, 400)
    sizes = {"release_size": animals["size"], "recapture_size": grown(animals, time)}
    table = pd.DataFrame({name: rng.normal(x, 1).round(1) for name, x in sizes.items()})
    return bg.read_tags(table.assign(time_at_liberty=time), time_unit="year")


def true_size(start, time, mortality=0.4):
    animals = fish(1_000_000, np.random.default_rng(0), mortality)
    return grown(animals[abs(animals["size"] - start) < 2], time).mean()


def size_after(fit, start, time, draws=60):
    """(draw,): the mean of a row of the matrix."""
    return fit.matrices(EDGES, time, draws).sel(size_from=start - 2).to_numpy() @ MIDDLES


@pytest.fixture(scope="module")
def fit():
    return bg.fit(half_a_year_out(100), "flexible", seed=1, progress=False, **SHORT)


@pytest.mark.parametrize("start", [62, 102])
@pytest.mark.parametrize("time", [2, 5])
def test_a_long_step_is_that_of_simulated_animals(fit, start, time):
    assert size_after(fit, start, time).mean() == pytest.approx(true_size(start, time), rel=0.03)


def test_a_long_step_has_the_spread_of_simulated_animals(fit):
    row = fit.matrices(EDGES, 5, 60).sel(size_from=60).mean("draw").to_numpy()
    animals = fish(1_000_000, np.random.default_rng(0)).query("size < 64")
    assert row.sum() == pytest.approx(1) and row.min() >= 0
    sd = np.sqrt(row @ MIDDLES**2 - (row @ MIDDLES) ** 2)
    assert sd == pytest.approx(grown(animals, 5).std(), rel=0.25)


def test_the_matrix_the_plot_the_ages_and_the_platoons_tell_one_story(fit):
    result, times = fit._result, np.linspace(0, 8, 33)
    plotted = mean_sizes(result.groups(result.spread(60))[0], 62, times).mean(0)
    assert (np.diff(plotted) > 0).all() and (np.diff(plotted, 2) < 0.3).all()
    assert size_after(fit, 62, 5).mean() == pytest.approx(plotted[20], rel=0.01)

    ages = np.linspace(0, 10, 101)
    with pytest.warns(UserWarning, match="t₀"):
        at_age = fit.size_at_age(ages, 60).mean("draw").to_numpy()
    later = np.interp(np.interp(62, at_age, ages) + 5, ages, at_age)
    assert later == pytest.approx(plotted[20], rel=0.015)

    platoons = fit.matrices(EDGES, 1, 20, platoons=10).to_numpy()
    repeated = np.linalg.matrix_power(platoons, 5)[:, :, 0] @ MIDDLES
    assert repeated.mean() == pytest.approx(plotted[20], rel=0.025)


@pytest.mark.parametrize(("asymptote", "ceiling"), [(105, 110), (130, 160), (400, 200), (95, 100)])
def test_the_ceiling_is_twice_as_far_beyond_the_largest_as_a_curve_would_go(asymptote, ceiling):
    sizes = np.append(np.linspace(40, 95, 50), [100, 100])
    table = pd.DataFrame({"release_size": sizes, "recapture_size": sizes, "time_at_liberty": 1.0})
    table.loc[51, "recapture_size"] = 1000  # a slip

    def mean_growth(at):
        return np.maximum(0.2 * (asymptote - at), 1e-9)[None]

    found = Ceiling.of(bg.Tags(table), mean_growth)
    assert found.sizes == pytest.approx([ceiling])
    assert Ceiling.of(bg.Tags(table), lambda at: 0.2 * (120 - at)[None]).sizes == [np.inf]
    if ceiling == 160:
        assert found.pace(np.array([50, 130, 145, 160, 300]))[0] == pytest.approx([1, 1, 0.5, 0, 0])


@pytest.mark.study
@pytest.mark.parametrize(
    ("model", "mortality"),
    [
        ("flexible", 0.4),
        ("auto", 0.4),
        ("flexible", 0.2),
        pytest.param("flexible", 0.8, marks=pytest.mark.xfail(reason="the worst fit is 5.7% out")),
    ],
)
def test_five_years_from_tags_that_were_out_for_half_of_one(model, mortality):
    truth, found = np.array([true_size(x, 5, mortality) for x in (62, 102)]), []
    for seed in range(20):
        fit = bg.fit(half_a_year_out(seed, mortality), model, seed=seed, progress=False, **SHORT)
        rows = fit.matrices(EDGES, 5, 100).sel(size_from=[60, 100]).to_numpy() @ MIDDLES
        found.append([rows.mean(0), *np.quantile(rows, [0.05, 0.95], axis=0)] / truth - 1)
    errors, lower, upper = np.swapaxes(found, 0, 1)
    covered = ((lower < 0) & (upper > 0)).mean(0)
    print(f"\n{model}, mortality {mortality}: covered {covered}, mean error {errors.mean(0)}")
    print(f"Worst error {abs(errors).max(0)}, width {(upper - lower).mean(0)}")
    assert abs(errors).max() < 0.05 and covered.min() >= 0.8


@pytest.mark.study
def test_real_abalone_reach_the_size_that_others_were_growing_through():
    fit = bg.fit(real_data("blackisland.csv"), time_unit="year", seed=1, progress=False)
    row = fit.matrices("60:180:2", "10y").sel(size_from=110)
    lower = row.sel(size_to=slice(138, None)).sum("size_to").quantile(0.05).item()
    print(f"\nThe lower limit of the share is {lower:.3f}.")
    assert lower > 0.8
