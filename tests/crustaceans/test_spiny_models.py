"""The three models of Zhang & Yao 2018, against lobsters followed one by one."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import expit

import bayesgrowth as bg
from bayesgrowth.checks.suspects import far_out
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.specification import specify
from bayesgrowth.growth.moult_cycle import no_moult
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate import spiny_lobsters
from support.examples import EXAMPLES
from support.fits import command, made_up, row_log_densities
from support.lobsters import (
    ANIMALS,
    SIZE,
    assert_close,
    chance_below,
    day_by_day,
    matrix_of,
    simulated_rows,
    spiny_truth,
)

EDGES = np.arange(46.0, 147, 5)
MODELS = ("intermoult", "double-regression", "moult-regression")


def males(model, **changed):
    truth = {name: x for name, x in spiny_truth(model).items() if not name.endswith("effect")}
    return {name: float(np.ravel(x)[-1]) for name, x in truth.items()} | changed


def grown_males(model, size, days, rng, cv=0.3):
    """With the paper's own equations and figures."""
    if model == "moult-regression":
        parts = int(np.ceil(days / 120))
        for _ in range(parts):
            chance = expit(1.578 - 0.0641 * size + 0.0631 * days / parts + 0.543)
            gain = rng.lognormal(2.285 - 0.00965 * size + 0.00658 * days / parts + 0.12, 0.45)
            size = size + gain * (rng.random(len(size)) < chance)
        return size
    period, increment = {
        "intermoult": (
            lambda x: 23.325 * np.exp(0.0234 * x),
            lambda x: rng.lognormal(2.227 - 0.00447 * x, np.exp(0.00283 * x - 0.97)),
        ),
        "double-regression": (
            lambda x: 38.2 * np.exp(0.0114 * x),
            lambda x: (0.949 * x + 11.289 - x) * rng.lognormal(-(0.45**2) / 2, 0.45, len(x)),
        ),
    }[model]
    return day_by_day(size, days, period, cv, increment, rng)


@pytest.mark.parametrize("days", [30, 182, 365])
@pytest.mark.parametrize("model", MODELS)
def test_the_matrix_is_that_of_simulated_lobsters(model, days):
    rng, rows = np.random.default_rng(1), [0, 5, 12]
    built = matrix_of(model, males(model), edges=EDGES, step=days, **options_of(model))
    found = simulated_rows(lambda x: grown_males(model, x, days, rng), EDGES, rows, rng)
    assert_close(built[rows], found)


_DRIFT = pytest.mark.xfail(strict=True, reason="nine moults in one step are off by 0.009")


@pytest.mark.parametrize(
    ("cv", "days"), [(0.05, 365), (0.7, 365), pytest.param(0.3, 1100, marks=_DRIFT)]
)
def test_so_it_is_for_other_periods_and_many_moults(cv, days):
    rng, values = np.random.default_rng(2), males("intermoult", period_cv=cv)
    built = matrix_of("intermoult", values, edges=EDGES, step=days, reference_size=SIZE)
    found = simulated_rows(lambda x: grown_males("intermoult", x, days, rng, cv), EDGES, [1], rng)
    assert_close(built[[1]], found)


def test_so_it_is_when_increments_rise_with_size_whatever_the_other_draws():
    rng, values = np.random.default_rng(7), males("intermoult", increment=5.5, spread_slope=0)
    # The second draw moults often, and makes the builder follow many moults for the first too.
    values |= {"increment_slope": 0.012, "period": np.array([85.0, 20.0])}
    built = matrix_of("intermoult", values, edges=EDGES, step=365, reference_size=SIZE)

    def period(size):
        return 85 * np.exp(values["period_slope"] * (size - SIZE))

    def increment(size):
        return rng.lognormal(np.log(5.5) + 0.012 * (size - SIZE), values["spread"])

    def grow(size):
        return day_by_day(size, 365, period, values["period_cv"], increment, rng)

    assert np.isfinite(built).all()
    assert_close(built[0, [5, 12]], simulated_rows(grow, EDGES, [5, 12], rng))


def options_of(model):
    return {"reference_size": SIZE} | ({"max_time": 120} if model == "moult-regression" else {})


@pytest.mark.parametrize(
    ("model", "days"),
    [("intermoult", 40), ("intermoult", 400), ("double-regression", 200), ("moult-regression", 50)],
)
def test_the_likelihood_is_that_of_simulated_lobsters(model, days):
    rng, borders = np.random.default_rng(3), np.arange(-4, 70, 2)
    grown = grown_males(model, np.full(ANIMALS, 60.0), days, rng) - 60
    measured = rng.normal(grown, 0.5 * np.sqrt(2))
    row, options = {"release_size": 60, "days_at_liberty": days}, options_of(model)
    options |= {} if model == "moult-regression" else {"smallest_moult": 2}
    found = chance_below(model, males(model), row, borders, **options)
    np.testing.assert_allclose(found, [(measured < x).mean() for x in borders[1:]], atol=0.006)


def test_the_chance_of_a_moult_is_the_integral_of_the_survival_function():
    times, period = np.array([0, 10, 60, 100, 150, 400.0]), stats.lognorm(np.sqrt(np.log1p(0.16)))
    expected = [integrate.quad(period.sf, 0, t / 100 * period.mean())[0] for t in times]
    found = numpy_function([], [1 - no_moult(times, 100.0, cv) for cv in (0.4, 1e-4)])()
    np.testing.assert_allclose(found[0], np.array(expected) / period.mean(), atol=1e-7)
    np.testing.assert_allclose(found[1], np.minimum(times / 100, 1), atol=1e-4)  # equation 2


@pytest.fixture(scope="module")
def tags():
    return bg.read_tags(spiny_lobsters.moult_regression(np.random.default_rng(4), 300))


@pytest.fixture(scope="module")
def with_factors(tags):
    options = {"by": "sex", "factors": "zone,season", "reference_size": SIZE, "edges": EDGES}
    spec = specify(tags, "moult-regression", None, options | {"step": 90})
    return bg.Fit(made_up(spec, spiny_truth("moult-regression"), noise=1e-9))


def test_the_two_parts_are_those_of_simulated_lobsters(with_factors):
    levels = {"zone": "lower", "season": "summer"}
    given = with_factors.matrices(step=182, draws=1, at=levels, given_moult=True)
    assert given.attrs["given_moult"] == "yes"
    assert given["moult_probability"].dims == ("draw", "group", "size_from")

    rng, chance = np.random.default_rng(5), given["moult_probability"].to_numpy()[..., None]
    size = rng.uniform(*EDGES[12:14], ANIMALS)
    after = grown_males("moult-regression", size, 182, rng)
    shares = np.bincount(EDGES[1:-1].searchsorted(after[after > size]), minlength=20)
    assert chance[0, 1, 12, 0] == pytest.approx((after > size).mean(), abs=0.003)
    np.testing.assert_allclose(given[0, 1, 12], shares / shares.sum(), atol=0.005)
    combined = with_factors.matrices(step=182, draws=1, at=levels)
    np.testing.assert_allclose(chance * given + (1 - chance) * np.eye(20), combined, atol=5e-4)


def test_levels_of_factors_shift_the_odds_as_in_equation_6(with_factors, tmp_path, capsys):
    with_factors.save(tmp_path / "fit.nc")
    levels = {"zone": "upper", "season": "winter"}
    built = bg.load(tmp_path).matrices([73.99, 74.01, 99], draws=1, at=levels, given_moult=True)
    expected = expit(1.578 - 0.0641 * 74 + 0.0631 * 90 - 0.31 - 1.25 + np.array([0, 0.543]))
    np.testing.assert_allclose(built["moult_probability"][0, :, 0], expected, atol=1e-5)
    assert built.attrs["factors"] == "zone = upper, season = winter"
    assert "% upper" in with_factors.matrices(draws=1).attrs["factors"]

    out = tmp_path / "moults.nc"
    status, _, error = command(capsys, "matrices", tmp_path, "--out", out, "--at", "zone=mid")
    assert (status, "Unknown level of zone 'mid'" in error) == (2, True)


def test_a_factor_acts_as_groups_with_those_values_would(tags):
    effects = {"period_effect": [0.4], "increment_effect": [-0.2]}
    values, options = males("intermoult"), {"reference_size": SIZE}
    model = bg.build_model(tags, "intermoult", factors="zone", **options)
    scaled = {x: values[x] * np.exp([0, *effects[f"{x}_effect"]]) for x in ("period", "increment")}
    upper = (tags.table["zone"] == "upper").to_numpy()
    plain = bg.build_model(tags, "intermoult", **options)
    lower_rows, upper_rows = (
        row_log_densities(plain, values | {x: y[level] for x, y in scaled.items()})
        for level in (0, 1)
    )
    found = row_log_densities(model, values | effects)
    np.testing.assert_allclose(found, np.where(upper, upper_rows, lower_rows), atol=1e-8)


def test_sizes_that_do_not_change_have_a_bounded_density():
    table = spiny_lobsters.intermoult(np.random.default_rng(6), 300, measurement_sd=0).round()
    model = bg.build_model(table, "intermoult")
    density = row_log_densities(model, males("intermoult", measurement_sd=1e-9))
    assert np.isfinite(density).all()
    assert density.max() < 0  # no more than certainty, over one millimetre


def test_a_bound_on_moults_that_the_fit_breaks_is_reported():
    def warned(**options):
        spec = EXAMPLES["intermoult"].specification("intermoult", 300, **options)
        checks = bg.Fit(made_up(spec, EXAMPLES["intermoult"].values)).checks
        return any("smallest_moult" in check.message for check in checks)

    assert warned(smallest_moult=8)
    assert not warned()


def test_a_rare_moult_is_not_taken_for_a_recording_error():
    spec = EXAMPLES["intermoult"].specification("intermoult", 1000)
    result = made_up(spec, EXAMPLES["intermoult"].values)
    predicted = predict(result.groups(result.spread(400)), spec.tags)
    assert far_out(spec.tags, predicted, moults=False).any()
    assert not far_out(spec.tags, predicted, moults=True).any()
    spec.tags.table.loc[9, "recapture_size"] += 100
    assert [*spec.tags.table.index[far_out(spec.tags, predicted, moults=True)]] == [9]


def test_the_regression_sets_aside_long_times_and_doubts_short_steps(tags, with_factors):
    assert len(with_factors.tags.set_aside) == (tags.time_at_liberty > 120).sum() > 0
    with pytest.warns(UserWarning, match="overstates growth"):
        with_factors.matrices(step=1, draws=1)


def test_a_column_cannot_be_both_a_group_and_a_factor(tags):
    with pytest.raises(InputError, match="zone makes groups"):
        specify(tags, "intermoult", None, {"by": "zone", "factors": "Zone"})


def test_later_recaptures_are_set_aside(tags):
    first = tags.table.assign(tag=range(1, len(tags) + 1))
    again = first.head(3).assign(time_at_liberty=500)
    both = bg.read_tags(pd.concat([first, again], ignore_index=True), recaptures="all")
    assert (len(both), len(specify(both, "intermoult", None, {}).tags)) == (303, 300)


def test_a_model_without_moults_cannot_give_their_parts():
    fit = bg.Fit(made_up(EXAMPLES["B"].specification("B", 40), EXAMPLES["B"].values))
    with pytest.raises(InputError, match="does not tell moults from growth"):
        fit.matrices(draws=1, given_moult=True)


def test_the_operating_model_is_like_the_papers_data(tmp_path, capsys):
    command(capsys, "simulate", "moult-regression", "--out", tmp_path / "tags.csv", "--seed", 1)
    table = pd.read_csv(tmp_path / "tags.csv")
    assert len(table) == 6891
    assert table["days_at_liberty"].mean() == pytest.approx(23.33, abs=1.5)
    assert (table["days_at_liberty"] > 120).mean() == pytest.approx(0.025, abs=0.007)
    assert table["release_size"].mean() == pytest.approx(73.78, abs=0.5)
