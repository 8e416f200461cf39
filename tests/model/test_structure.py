"""Groups, pooling, covariates and seasonal growth."""

import csv
import html

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import integrate, special, stats

import bayesgrowth as bg
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.derived.matrices import matrices_of
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.run import draw
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.report import write_report
from bayesgrowth.report.fit_tables import contrasts
from support.examples import EXAMPLES
from support.fits import command, made_up, row_log_densities
from support.grown import counted_matrix
from support.recovery import assert_recovered

VALUES = {"k": 0.5, "linf": 80.0, "phi": 0.25, "measurement_sd": 0.4}  # for F, in years

WAVE = {"u": 0.8, "w": 0.1}

EDGES = np.arange(30, 76, 3)

HOSTILE = ["<script>alert(1)</script>", "=1+cmd|' /C calc'!A0", "$\\frac{$", '_a,"b"]']


def growth_years(start, years, u=0.8, w=0.1):
    """The integral of the seasonal growth rate."""
    return integrate.quad(lambda t: 1 + u * np.cos(2 * np.pi * (t - w)), start, start + years)[0]


def study(count=60, k=0.5, linf=80, wave=None, effect=0, **columns):
    """Animals that grow as in F. `k`, `linf` and `columns` may hold a value for each."""
    rng = np.random.default_rng(0)
    released = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 365, count), "D")
    days, size = rng.integers(30, 600, count), rng.uniform(30, 70, count)
    temperature, years = rng.normal(15, 2, count).round(1), days / 365.25
    if wave:
        years = np.vectorize(growth_years)((released.day_of_year - 1) / 365, years, **wave)
    mean = (linf - size) * (1 - np.exp(-k * np.exp(effect * (temperature - 15)) * years))
    table = {
        "release_size": size,
        "recapture_size": size + rng.normal(mean, np.hypot(0.25 * mean, 0.4 * np.sqrt(2))),
        "release_date": released.strftime("%Y-%m-%d"),
        "recapture_date": (released + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d"),
        "temperature": temperature,
    }
    return pd.DataFrame(table | {name: np.resize(x, count) for name, x in columns.items()})


TAGS = bg.read_tags(study(sex=["M", "F"], area=["north", "south", ""]))


def log_density(k, linf, years):
    mean = (linf - TAGS.release_size) * (1 - np.exp(-k * years))
    return stats.norm.logpdf(TAGS.increment, mean, np.hypot(0.25 * mean, 0.4 * np.sqrt(2)))


def simulated_matrix(years, k=0.5, linf=80):
    def grow(size, chance):
        return size + (linf - size) * (1 - np.exp(-k * years)) * stats.norm.ppf(chance, 1, 0.25)

    return counted_matrix(grow, EDGES)


def fitted(values, model="F", noise=0, tags=TAGS, **options):
    return made_up(specify(tags, model, None, options | {"seed": 1}), values, noise=noise)


def test_two_columns_make_a_group_of_each_pair_that_occurs():
    spec = specify(TAGS, "F", None, {"by": ["Sex", "area"], "differ": "k"})
    rates = {
        f"{sex}:{area}": first + second
        for sex, first in {"F": 0.3, "M": 0.6}.items()
        for area, second in {"north": 0, "south": 0.1, "unknown": 0.2}.items()
    }
    assert spec.structure.groups == tuple(rates)
    k = np.resize(0.6 * np.array([1, 0.5]), 60) + np.resize([0, 0.1, 0.2], 60)
    found = row_log_densities(spec.model(), VALUES | {"k": list(rates.values())})
    np.testing.assert_allclose(found, log_density(k, 80, TAGS.time_at_liberty))


def test_each_group_gets_its_own_matrix_and_predictions():
    result = fitted(VALUES | {"k": [0.3, 0.6], "linf": [90, 75]}, by="sex")
    built = matrices_of(result, EDGES, draws=1)
    assert built.dims == ("draw", "group", "size_from", "size_to")
    for sex, growth in {"F": (0.3, 90), "M": (0.6, 75)}.items():
        np.testing.assert_allclose(
            built.sel(group=sex)[0], simulated_matrix(1, *growth), atol=0.002
        )
    k, linf = np.resize([0.6, 0.3], 60), np.resize([75, 90], 60)
    mean = (linf - TAGS.release_size) * (1 - np.exp(-k * TAGS.time_at_liberty))
    predicted = predict(result.groups(np.arange(800)), TAGS) - TAGS.release_size
    scores = (predicted - mean) / np.hypot(0.25 * mean, 0.4 * np.sqrt(2))
    assert stats.kstest(scores.ravel(), "norm").statistic < 0.01


@pytest.mark.parametrize(
    ("model", "name", "unbounded", "width"),
    [("F", "k", np.log, 1), ("F", "u", special.logit, 1), ("F", "b", lambda x: x, 4)],
)
def test_pooled_groups_are_normal_around_the_overall_value(model, name, unbounded, width):
    options = {"by": "area", "differ": name, "pooling": "partial", "curve": "schnute"}
    built = bg.build_model(TAGS, model, seasonal=True, **options)
    groups = next(rv for rv in built.free_RVs if rv.ndim)
    named = [built[x] for x in (name, f"{name}_overall", f"{name}_between")]
    outputs = [*built.replace_rvs_by_values(named), pt.sum(built.logp([groups], jacobian=False))]
    point = [[0.1, -0.4, 0.7] if x.ndim else -0.5 for x in built.value_vars]
    own, overall, between, logp = numpy_function(built.value_vars, outputs)(*point)
    expected = stats.norm.logpdf(unbounded(own), unbounded(overall), between * width).sum()
    assert logp == pytest.approx(expected, rel=1e-4)


def test_a_fixed_parameter_is_not_pooled():
    spec = specify(TAGS, "F", {"linf": 80}, {"by": "sex", "pooling": "partial"})
    assert [name for name in spec.priors if name.endswith("_between")] == ["k_between"]


def test_a_covariate_multiplies_the_growth_rate():
    temperature = TAGS.table["temperature"].astype(float).to_numpy()
    result = fitted(VALUES | {"effect": [0.3]}, covariates="temperature")

    def rate(at):
        return 0.5 * np.exp(0.3 * (at - temperature.mean()) / temperature.std())

    found = row_log_densities(result.specification.model(), VALUES | {"effect": [0.3]})
    np.testing.assert_allclose(found, log_density(rate(temperature), 80, TAGS.time_at_liberty))
    for at, k in (({}, 0.5), ({"temperature": 17}, rate(17))):
        built = matrices_of(result, EDGES, draws=1, at=at)
        np.testing.assert_allclose(built[0], simulated_matrix(1, k), atol=0.002)
    assert built.attrs["covariates"] == "temperature = 17"
    with pytest.warns(UserWarning, match="No animal was seen at this temperature"):
        matrices_of(result, EDGES, draws=1, at={"temperature": 63})
    with pytest.raises(InputError, match="Unknown covariate 'depth'"):
        matrices_of(result, at={"depth": 1})


@pytest.mark.parametrize("unit", ["year", "week"])
def test_seasonal_time_is_the_integral_of_the_growth_rate(unit):
    start = (pd.to_datetime(TAGS.table["release_date"]).dt.day_of_year - 1) / 365
    years = np.vectorize(growth_years)(start, TAGS.time_at_liberty)
    model = bg.build_model(TAGS, "F", seasonal=True, time_unit=unit)
    k = 0.5 * (7 / 365.25 if unit == "week" else 1)
    found = row_log_densities(model, VALUES | WAVE | {"k": k})
    np.testing.assert_allclose(found, log_density(0.5, 80, years))


def test_latent_animals_grow_in_seasonal_time_too():
    start = (pd.to_datetime(TAGS.table["release_date"]).dt.day_of_year - 1) / 365
    years = np.vectorize(growth_years)(start, TAGS.time_at_liberty)
    stretched = TAGS.measured_as(TAGS.table.assign(time_at_liberty=years))
    values = VALUES | WAVE | {"linf_cv": 0.1, "age_mean": 2, "age_cv": 0.4}
    values |= dict.fromkeys(["size_offset", "growth_offset"], np.full(60, 0.3))
    seasonal, plain = bg.build_model(TAGS, "D", seasonal=True), bg.build_model(stretched, "D")
    np.testing.assert_allclose(*(row_log_densities(x, values) for x in (seasonal, plain)))


@pytest.mark.parametrize(
    ("options", "step", "spans"),
    [
        ({}, None, {"Jan-Mar": (0, 0.25), "Apr-Jun": (0.25, 0.25), "Jul-Sep": (0.5, 0.25),
                    "Oct-Dec": (0.75, 0.25)}),
        ({"seasons": "10-01,04-01"}, None, {"10-01": (273 / 365, 182 / 365),
                                            "04-01": (90 / 365, 183 / 365)}),
        ({"seasons": 2}, "1m", {"Jan-Jun": (0, 1 / 12), "Jul-Dec": (0.5, 1 / 12)}),
    ],
)  # fmt: skip
def test_each_season_gets_the_matrix_of_simulated_animals(options, step, spans):
    built = matrices_of(fitted(VALUES | WAVE, seasonal=True, **options), EDGES, step, draws=1)
    assert built["season"].to_numpy().tolist() == list(spans)
    for season, span in spans.items():
        expected = simulated_matrix(growth_years(*span))
        np.testing.assert_allclose(built.sel(season=season)[0], expected, atol=0.002)


def test_a_whole_year_has_one_matrix_in_which_the_seasons_cancel():
    built = matrices_of(fitted(VALUES | WAVE, seasonal=True), EDGES, "1y", draws=1)
    np.testing.assert_allclose(built[0], simulated_matrix(1), atol=0.002)


def test_groups_seasons_and_covariates_survive_saving(tmp_path):
    values = VALUES | WAVE | {"effect": [0.3], "w": [0.1, 0.3]}
    options = {"by": "sex", "differ": "w", "covariates": "temperature", "seasons": 2}
    fit = bg.Fit(fitted(values, seasonal=True, **options))
    fit.save(tmp_path / "fit.nc")
    built = bg.load(tmp_path).matrices(EDGES, draws=1)
    assert built.dims == ("draw", "group", "season", "size_from", "size_to")
    expected = simulated_matrix(growth_years(0.5, 0.5, w=0.3))
    np.testing.assert_allclose(built.sel(group="M", season="Jul-Dec")[0], expected, atol=0.002)


def test_contrasts_are_differences_between_the_groups_draws():
    values = VALUES | {"k": [0.5, 0.51], "effect": [[0.3], [0.1]]}
    options = {"by": "sex", "differ": "k,effect", "covariates": "temperature"}
    result = fitted(values, noise=0.02, **options)
    posterior = result.idata["posterior"]
    increments = (posterior["linf"] - 50) * (1 - np.exp(-posterior["k"]))
    quantities = {
        "mean increment at size 50": increments,
        "k": posterior["k"],
        "effect[temperature]": posterior["effect"],
    }
    found = contrasts(result, 50)
    assert [row[:3] for row in found] == [(name, "F", "M") for name in quantities]
    for row, draws in zip(found, quantities.values(), strict=True):
        gap = (draws.sel(group="F") - draws.sel(group="M")).to_numpy()
        expected = gap.mean(), *np.quantile(gap, [0.05, 0.95]), (gap > 0).mean()
        assert row[3:] == pytest.approx(expected)


def test_many_groups_are_each_set_against_the_largest():
    tags = bg.read_tags(study(area=list("abcdefcc")))
    found = contrasts(fitted(VALUES, noise=0.01, tags=tags, by="area", differ="k"), 50)
    assert [row[1:3] for row in found if row.quantity == "k"] == [(x, "c") for x in "abdef"]


def test_no_contrast_is_given_at_a_size_that_a_group_never_reaches():
    values = EXAMPLES["C"].values | {"linf": [55, 45]}
    found = contrasts(made_up(specify(TAGS, "C", None, {"by": "sex"}), values, draws=5), 50)
    assert [row.quantity for row in found] == ["k", "linf", "age_mean"]


@pytest.mark.study
def test_flexible_finds_the_groups_covariate_and_seasons_of_another_model():
    k, wave = np.resize([0.4, 0.6], 400), {"u": 0.6, "w": 0.3}
    tags = bg.read_tags(study(400, k, wave=wave, effect=0.1, sex=["F", "M"]))
    options = {"by": "sex", "covariates": "temperature", "seasonal": True}
    fit = bg.fit(tags, "flexible", seed=1, progress=False, **options)
    assert_recovered(fit._result, wave | {"effect": [0.1 * 2]})  # temperature has an sd of 2
    growth = fit.growth().filter(like="growth at", axis=0)
    for label, found in growth.iterrows():
        size, rate = float(label.split()[2]), 0.4 if "F" in label else 0.6
        true = (80 - size) * -np.expm1(-rate)
        assert found["median"] == pytest.approx(true, abs=found["upper"] - found["lower"])


def test_the_names_of_groups_stay_text(tmp_path, capsys):
    result = fitted(
        VALUES, noise=0.01, tags=bg.read_tags(study(area=HOSTILE)), by="area", differ="k"
    )
    write_report(result, matrices_of(result, "30:75:15", draws=2), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page
    assert all(f"k[{name}]" in html.unescape(page) for name in HOSTILE)

    bg.Fit(result).save(tmp_path / "fit.nc")
    arguments = "--out", tmp_path / "x.csv", "--edges", "30:75:15", "--draws", 1
    assert command(capsys, "matrices", tmp_path, *arguments)[0] == 0
    with (tmp_path / "x.csv").open(encoding="utf-8", newline="") as file:
        written = {row["group"] for row in csv.DictReader(file)}
    assert written == {"'" * name.startswith("=") + name for name in HOSTILE}


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"by": "temperatur"}, "Did you mean 'temperature'"),
        ({}, {"pooling": "partial"}, "need `by`"),
        ({}, {"by": "release_size"}, "Unknown column 'release_size'"),
        ({"x": range(120)}, {"by": "x"}, "makes 120 groups"),
        ({"x": ["a:b", "a"], "y": ["c", "b:c"]}, {"by": "x,y"}, "would get the same name"),
        ({"x": ["a", "b"]}, {"by": "x", "differ": "kk"}, "Unknown parameter 'kk'"),
        ({"x": ["a", "b"]}, {"by": "x", "differ": "k", "priors": {"k": 1}}, "k is fixed"),
        ({"x": ["1", "warm"]}, {"covariates": "x"}, "line 3 has 'warm'"),
        ({"x": ["1", "-999"]}, {"covariates": "x"}, "line 3 has '-999'"),
        ({"x": [7]}, {"covariates": "x"}, "the same on every row"),
        ({}, {"seasons": 2, "seasonal": False}, "growth is not seasonal"),
        ({}, {"seasonal": True, "seasons": 0}, "1 to 53 seasons"),
        ({}, {"seasonal": True, "seasons": ["02-30"]}, "not '02-30'"),
        ({}, {"seasonal": True, "seasons": ["01-01", "09-01", "05-01"]}, "in the year's order"),
    ],
)
def test_bad_structure_is_refused(columns, options, message):
    with pytest.raises(InputError, match=message):
        bg.build_model(study(120, **columns), "F", **options)


def test_naming_seasons_makes_growth_seasonal():
    spec = specify(TAGS, "F", None, {"seasons": 2})
    assert [each.label for each in spec.periods()] == ["Jan-Jun", "Jul-Dec"]
    assert {"u", "w"} <= spec.priors.keys()


def test_seasons_need_dates():
    with pytest.raises(InputError, match="Seasons need release dates"):
        bg.build_model(EXAMPLES["F"].design(30), "F", seasonal=True)


def recovered(result, name, truth, widest):
    draws = result.idata["posterior"][name]
    mean, sd = draws.mean(("chain", "draw")), draws.std(("chain", "draw"))
    return bool((np.abs(mean - np.array(truth)) < 3.5 * sd).all() and (sd < widest).all())


@pytest.mark.study
@pytest.mark.parametrize("model", ["F", "francis", "inverse-logistic", "B"])
@pytest.mark.parametrize("pooling", ["separate", "partial"])
def test_a_group_of_three_animals_does_not_break_a_fit(model, pooling):
    area = np.repeat(["east", "tiny", "west"], [60, 3, 60])
    tags = bg.read_tags(study(123, k=np.where(area == "east", 0.4, 0.6), area=area))
    options = {"by": "area", "pooling": pooling, "seed": 1}
    posterior, _ = draw(specify(tags, model, None, options))
    result = Result.of(posterior)
    print(f"{model}, {pooling}: {result.diagnostics}, in {len(posterior.rounds)} rounds")
    assert result.converged
    assert any("In group tiny: There are fewer than" in x.message for x in checks_of(result))
    np.testing.assert_allclose(matrices_of(result, EDGES, draws=50).sum("size_to"), 1)


@pytest.mark.study
def test_partial_pooling_recovers_the_spread_and_beats_separate_fits_of_small_groups():
    k = 0.5 * np.exp(0.15 * stats.norm.ppf((np.arange(20) + 0.5) / 20))
    tags = bg.read_tags(study(80, k=np.resize(k, 80), site=[f"s{x:02}" for x in range(20)]))
    errors = {}
    for pooling in ("separate", "partial"):
        options = {"by": "site", "differ": "k", "pooling": pooling, "seed": 1}
        result, _ = draw(specify(tags, "F", None, options))
        assert result.converged
        errors[pooling] = float((np.log(result.idata["posterior"]["k"] / k) ** 2).mean() ** 0.5)
    print(errors)
    assert errors["partial"] < errors["separate"]
    assert recovered(result, "k_overall", 0.5, 0.1)
    assert recovered(result, "k_between", 0.15, 0.075)


@pytest.mark.study
def test_a_peak_at_new_year_and_a_covariate_are_recovered():
    table = study(300, wave={"u": 0.7, "w": 0.99}, effect=0.1)
    options = {"seasonal": True, "covariates": "temperature", "seed": 1}
    result, _ = draw(specify(bg.read_tags(table), "F", None, options))
    peak = 0.99 + round(float(result.idata["posterior"]["w"].mean()) - 0.99)
    assert result.converged
    assert recovered(result, "u", 0.7, 0.14)
    assert recovered(result, "w", peak, 0.03)
    assert recovered(result, "effect", [0.1 * table["temperature"].std()], 0.05)
