"""`moult-dates` against lobsters that are followed one by one, in code of their own."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesgrowth as bg
from bayesgrowth.derived.matrices import matrices_of
from bayesgrowth.estimators.moults.moult_dates import rough_dates
from bayesgrowth.fitting.specification import specify
from bayesgrowth.matrix.summaries import matrix_error
from bayesgrowth.simulate.agency import Programme
from bayesgrowth.study.scenario import counted_matrix
from support import lives
from support.examples import EXAMPLES
from support.fits import made_up, row_log_densities
from support.scenarios import SPINY

EXAMPLE = EXAMPLES["moult-dates"]
TRUE = EXAMPLE.values | {"skew": 1e-9}
EDGES = np.arange(60.0, 125, 4)


def grown(size, start, end, rng):
    """Each animal has its own date for each moult. Increments are normal."""
    persistent = rng.normal(size=len(size))
    for year in range(-1, 5):
        for moult, name in enumerate(("first_date", "second_date")):
            z = (size - 90) / 40
            odds = TRUE["odds"][moult] + TRUE["odds_slope"][moult] * z
            date = rng.logistic(year + TRUE[name], TRUE["date_sd"] * 0.5513, len(size))
            moults = (start < date) & (date < end)
            moults &= rng.random(len(size)) < (1 - TRUE["skipping"]) * special.expit(odds)
            near = 3 * np.tanh(z / 3)
            relative = 1.01 + TRUE["increment_slope"] * near + TRUE["increment_curve"] * near**2
            shares = np.sqrt([TRUE["persistent_share"], 1 - TRUE["persistent_share"]])
            score = shares @ [persistent, rng.normal(size=len(size))]
            gain = relative + TRUE["cv"] * relative ** TRUE["sd_power"] * score
            size = size + moults * TRUE["increment"] * gain
    return size


@pytest.mark.parametrize(
    ("size", "day", "years"), [(65, "03-01", 0.2), (70, "06-01", 1.4), (100, "10-20", 2.3)]
)
def test_the_likelihood_is_that_of_simulated_lobsters(size, day, years):
    sizes, spacing = np.linspace(size - 5, size + 60, 651, retstep=True)
    one = {"release_size": size, "recapture_size": sizes, "time_at_liberty": years}
    others = EXAMPLE.design(200).table
    table = pd.concat([pd.DataFrame(one | {"release_date": f"2021-{day}"}), others])
    tags = bg.Tags(table.drop(columns="tag").reset_index(drop=True), "year")
    model = specify(tags, "moult-dates", None, EXAMPLE.options | {"outliers": False}).model()
    density = np.exp(row_log_densities(model, TRUE))[: len(sizes)]

    rng, start = np.random.default_rng(0), (pd.Timestamp(f"2021-{day}").day_of_year - 0.5) / 365
    true = rng.normal(size, TRUE["measurement_sd"], 200_000)
    measured = rng.normal(grown(true, start, start + years, rng), TRUE["measurement_sd"])
    below = np.searchsorted(np.sort(measured), sizes + spacing / 2) / len(measured)
    np.testing.assert_allclose(density.cumsum() * spacing, below, atol=0.02)


@pytest.fixture(scope="module")
def fit():
    spec = specify(EXAMPLE.design(200), "moult-dates", None, EXAMPLE.options)
    return bg.Fit(made_up(spec, TRUE, draws=5, noise=0))


@pytest.mark.parametrize("years", [1, 2])
def test_the_matrix_is_that_of_simulated_lobsters(fit, years):
    rng = np.random.default_rng(0)
    before = rng.uniform(EDGES[0], EDGES[-1], 400_000)
    true = counted_matrix(before, grown(before, 0, years, rng), EDGES, False)
    assert (
        matrix_error(fit.matrices(EDGES, years, 1)[0].to_numpy(), true) < years
    )  # it follows mean sizes


def test_each_season_holds_one_moult(fit):
    spring, autumn = fit.matrices([88, 92, 96], None, 1, given_moult=True)["moult_probability"][0]
    expected = (1 - TRUE["skipping"]) * special.expit(TRUE["odds"])
    np.testing.assert_allclose([spring[0], autumn[0]], expected, atol=0.02)


@pytest.mark.parametrize("skew", [0.3, 0.9])
def test_skew_moves_neither_the_mean_nor_the_sd_of_a_moult(skew):
    spec = specify(EXAMPLE.design(200), "moult-dates", None, EXAMPLE.options)
    certain = {"odds": [-30.0, 30.0], "skipping": 1e-9, "skew": skew, "date_sd": 0.011}
    built = matrices_of(
        made_up(spec, TRUE | certain, draws=5, noise=0), [89.99, *np.arange(90.01, 115, 0.25)], 1, 1
    )
    row = stats.rv_histogram((built[0, 0].to_numpy(), built.attrs["edges"] - 90), density=False)
    mean, variance = row.mean(), row.var()
    skewness = (row.moment(3) - 3 * mean * variance - mean**3) / variance**1.5
    assert mean == pytest.approx(1.01 * TRUE["increment"], rel=0.005)
    assert variance**0.5 == pytest.approx(TRUE["cv"] * TRUE["increment"], rel=0.02)
    assert skewness == pytest.approx(1.2 * skew, abs=0.15)


def test_predictions_are_those_of_simulated_lobsters(fit):
    tags, rng = fit.tags, np.random.default_rng(0)
    (group,) = fit._result.groups(np.zeros(500, int))
    predicted = group.predict(tags, rng) - tags.release_size
    start = pd.to_datetime(tags.table["release_date"]).dt.day_of_year.to_numpy() / 365
    size, start, years = (np.tile(x, 500) for x in (tags.release_size, start, tags.time_at_liberty))
    true = rng.normal(grown(size, start, start + years, rng) - size, 0.5 * 2**0.5)
    assert stats.ks_2samp(predicted.ravel(), true).statistic < 0.02


@pytest.mark.parametrize("days", [0, 80, 200])
def test_the_main_moult_is_found_at_any_time_of_year(days):
    table = Programme(animal="lobster").tag(400, np.random.default_rng(days))
    for name in ("release_date", "recapture_date"):
        table[name] = pd.to_datetime(table[name]) + pd.Timedelta(days=days)
    apart = (np.array(rough_dates(bg.read_tags(table))) - 0.79 - days / 365 + 0.5) % 1 - 0.5
    assert np.abs(apart).min() < 0.05


def test_a_projection_is_that_of_simulated_lobsters(fit):
    rng, count, scenario = np.random.default_rng(0), 10_000, SPINY | {"edges": "60:160:4"}
    scenario |= {"recruitment": {"size": 62}}
    starts = np.array(fit._result.specification.estimator.dates) - 0.15
    steps = np.diff(starts, append=starts[0] + 1)

    def grow(size, place):
        return grown(size, starts[place], starts[place] + steps[place], rng)

    animals = lives.follow(np.full(count, 62.0), grow, scenario, steps, first=np.arange(count) % 2)
    found = lives.advice_of(bg.project(fit, scenario, draws=2))
    print(f"Errors (%): {np.round(100 * (np.divide(found, animals) - 1), 1)}")
    np.testing.assert_allclose(found, animals, rtol=0.02)


def test_it_needs_dates_and_takes_no_wave():
    tags = EXAMPLE.design(60)
    with pytest.raises(bg.InputError, match="cannot take the option seasonal"):
        specify(tags, "moult-dates", None, {"seasonal": True})
    undated = bg.read_tags(tags.table.iloc[:, :3], time_unit="year")
    with pytest.raises(bg.InputError, match="need release dates"):
        specify(undated, "moult-dates", None, {})
