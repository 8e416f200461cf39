"""Years, a series and a pause, against day-by-day sums and simulated abalone."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.model.calendar import at_liberty
from bayesgrowth.simulate import other_data
from bayesgrowth.tags.series import read_series
from support.fits import command, made_up, real_data, row_log_densities
from support.recovery import assert_recovered

TABLE, SEA = other_data.changing_growth(np.random.default_rng(0), 120)

TAGS = bg.read_tags(TABLE)

ALL = {"years": True, "series": SEA, "pause": True}

VALUES = {"k": 0.3, "linf": 150.0, "phi": 0.3, "measurement_sd": 0.5, "u": 0.6, "w": 0.3}

VALUES |= {"year_sd": 0.15, "year_correlation": 0.6, "year_deviation": other_data.YEAR_DEVIATIONS}

VALUES |= {"pause": 30 / 365.25, "series_effect": [0.08 * other_data.temperatures().std(ddof=0)]}

CODED = SEA.assign(temperature=SEA["temperature"].mask(SEA["date"] < "2002", -999))

EDGES = "40:160:10"


def fit_of(tags=TAGS, values=VALUES, **options):
    return bg.Fit(made_up(specify(tags, "F", None, {"edges": EDGES} | options), values, noise=0))


def plain_matrix(time):
    return fit_of().matrices(step=time, draws=1)[0]


def daily_rates(seasonal):
    rates = other_data.daily_rates()
    wave = 1 + 0.6 * np.cos(2 * np.pi * ((rates.index.day_of_year - 0.5) / 365.25 - 0.3)) * seasonal
    return rates * wave / (rates * wave).mean()


@pytest.mark.parametrize("seasonal", [False, True])
def test_an_animals_time_is_the_sum_of_its_days(seasonal):
    rates = daily_rates(seasonal)
    first, last = (pd.to_datetime(TABLE[x]) for x in ("release_date", "recapture_date"))
    spans = zip(first + pd.Timedelta(days=30), last - pd.Timedelta(days=1), strict=True)
    expected = np.array([rates[a:b].sum() for a, b in spans]) / 365.25
    (group,) = fit_of(**ALL, seasonal=seasonal)._result.groups(np.arange(1))
    time = group.tagged_time(TAGS)[0]
    clear = np.abs(365.25 * TAGS.time_at_liberty - 30) > 10  # of the rounded end of the pause
    np.testing.assert_allclose(time[clear], expected[clear], rtol=0.003, atol=1.2 / 365)

    mean = (150 - TAGS.release_size) * -np.expm1(-0.3 * time)
    density = stats.norm.logpdf(TAGS.increment, mean, np.hypot(0.3 * mean, 0.5 * np.sqrt(2)))
    np.testing.assert_allclose(row_log_densities(group.spec.model(), VALUES), density)


def test_groups_can_have_years_of_their_own():
    tags = bg.read_tags(TABLE.assign(sex=["F", "M"] * 60))
    both = np.array([other_data.YEAR_DEVIATIONS, other_data.YEAR_DEVIATIONS[::-1]])
    options = {"years": True, "by": "sex", "differ": "year_deviation"}
    found = row_log_densities(
        bg.build_model(tags, "F", **options), VALUES | {"year_deviation": both}
    )
    for number, own in enumerate(both):
        alone = row_log_densities(
            bg.build_model(tags, "F", years=True), VALUES | {"year_deviation": own}
        )
        np.testing.assert_allclose(found[number::2], alone[number::2])


def test_matrices_are_for_each_year_or_their_average_and_have_no_pause():
    fit, rates = fit_of(**ALL), other_data.daily_rates()
    np.testing.assert_allclose(fit.matrices(draws=1)[0], plain_matrix(1), atol=1e-9)
    by_year = fit.matrices(draws=1, years=True)
    assert by_year.dims == ("draw", "year", "size_from", "size_to")
    assert by_year["year"].values.tolist() == other_data.YEARS.tolist()
    for year in (2001, 2008):
        expected = plain_matrix(rates[str(year)].mean())
        np.testing.assert_allclose(by_year.sel(year=year)[0], expected, atol=0.003)


def test_a_seasons_matrix_has_that_seasons_usual_temperature():
    rates = daily_rates(seasonal=True)
    third = (rates.index.day_of_year - 0.5) / 365.25 * 4 // 1 == 2
    built = fit_of(**ALL, seasonal=True).matrices(draws=1).sel(season="Jul-Sep")[0]
    np.testing.assert_allclose(built, plain_matrix(rates[third].mean() / 4), atol=0.003)


def test_a_series_can_be_held_at_one_value():
    fit, sea = fit_of(series=SEA), other_data.temperatures()
    expected = plain_matrix(np.exp(0.08 * 17) / np.exp(0.08 * sea).mean())
    np.testing.assert_allclose(
        fit.matrices(draws=1, at={"temperature": 17})[0], expected, atol=0.002
    )
    with pytest.warns(UserWarning, match="extrapolation"):
        fit.matrices(draws=1, at={"temperature": 30})


def test_autocorrelated_years_have_the_normal_density_across_a_gap():
    tags = TAGS.rows(
        (TABLE["recapture_date"] < "2005").to_numpy() | (TABLE["release_date"] > "2007").to_numpy()
    )
    model = bg.build_model(tags, "F", years="autocorrelated")
    years = np.array(model.coords["year"], dtype=int)
    assert years.tolist() == [2001, 2002, 2003, 2004, 2007, 2008, 2009, 2010]
    deviations, contrasts = np.sin(years) / 5, np.diff(np.eye(len(years)), axis=0)

    def gap(sd, correlation):
        covariance = sd**2 * correlation ** np.abs(years - years[:, None])
        expected = stats.multivariate_normal(cov=contrasts @ covariance @ contrasts.T)
        values = VALUES | {
            "year_sd": sd,
            "year_correlation": correlation,
            "year_deviation": deviations,
        }
        return row_log_densities(model, values, "year_pooling") - expected.logpdf(
            contrasts @ deviations
        )

    assert gap(0.1, 0.2) == pytest.approx(gap(0.3, 0.9), abs=1e-9)


def test_years_of_release_and_recapture_are_enough():
    years = {
        "Release year": [2001, 2001, 2003, 2004, 2005],
        "recap_yr": [2001, 2003, 2004, 2006, 2007],
    }
    table = TABLE.iloc[:5, :2].assign(**years)
    tags = bg.read_tags(table.assign(years=[0.8, 1.2, 1.0, 2.5, 2.0]))
    np.testing.assert_allclose(at_liberty(tags)[0], [2001.1, 2001.9, 2003.5, 2004.25, 2005.5])
    bare = bg.read_tags(table)
    assert bare.time_at_liberty.tolist() == [0, 2, 1, 2, 2]
    assert "difference of two years" in bare.warnings[0]
    np.testing.assert_allclose(at_liberty(bare)[0], np.array(years["Release year"]) + 0.5)
    with pytest.raises(bg.InputError, match="On line 2, the time at liberty does not fit"):
        at_liberty(bg.read_tags(table.assign(years=[3, 1.2, 1.0, 2.5, 2.0])))


@pytest.mark.parametrize(
    ("when", "start"),
    [
        ({"year": [2001, 2002, 2003]}, 2001),
        ({"Date": ["2001-01-01", "2001-02-01", "2001-03-01"]}, 2001),
        ({"yr": 2001, "month": [1, 2, 3]}, 2001 - 0.75 / 365),
        ({"time": [2001.25, 2001.75, 2002.25]}, 2001),
    ],
)
def test_a_series_may_be_dated_in_several_ways(when, start):
    (series,) = read_series(pd.DataFrame(when | {"sst": [14, 15, 17.5]})).values()
    assert series.starts[0] == pytest.approx(start, abs=0.5 / 365)
    np.testing.assert_array_equal(series.starts[1:], series.ends[:-1])
    assert series.values.tolist() == [14, 15, 17.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"series": SEA[:500]}, "temperature does not cover the time at liberty on line .*2007-11"),
        ({"series": SEA.drop(SEA.index[300:330])}, "does not cover.*with gaps"),
        ({"series": SEA.replace(SEA["temperature"].max(), 99.9)}, "mostly from .* but has 99.9"),
        ({"series": SEA[:2].assign(date=["01/01/2001", "01/02/2001"])}, "as 2001-02"),
        ({"series": SEA[:2].assign(date=["2001-02", "2002-03"])}, "date"),
        ({"series": CODED}, "does not cover"),
        ({"series": SEA.assign(station="A")}, "series, table: On line 2, station is 'A'"),
        ({"series": SEA.assign(temperature=12)}, "two different values"),
        ({"series": SEA[["temperature"]].assign(n=1)}, "needs a column named date or year"),
        ({"series": pd.concat([SEA, SEA[:1]])}, "repeats a date"),
        ({"series": SEA, "model": "E"}, "cannot take the option series"),
        ({"years": "sometimes"}, "`years` cannot be"),
        ({"min_time": "-1"}, "must be a time above zero"),
        ({"min_time": 60}, r"Too few animals.*under 60 years \(min_time\)"),
    ],
)  # fmt: skip
def test_bad_input_is_refused(options, message):
    with pytest.raises(bg.InputError, match=message):
        bg.build_model(TAGS, **options)


def test_years_need_a_calendar():
    with pytest.raises(bg.InputError, match="need dates, or else the columns release_year"):
        bg.build_model(TAGS.table.iloc[:, :3], years=True, time_unit="year")
    with pytest.raises(bg.InputError, match="in 3 years or more"):
        bg.build_model(TABLE[TABLE["recapture_date"] < "2003"], years=True)
    with pytest.raises(bg.InputError, match="does not differ between years"):
        fit_of().matrices(years=True)


def test_a_series_may_have_months_row_numbers_and_a_short_name():
    table = pd.DataFrame(
        {"X": [1, 2, 3], "date": ["2001-01", "2001-02", "2001-03"], "T": [9, 8, 7]}
    )
    ((name, series),) = read_series(table).items()
    assert (name, series.values.tolist()) == ("T", [9, 8, 7])
    np.testing.assert_allclose(series.ends[:2], 2001 + np.array([31, 59]) / 365)


def test_short_times_are_set_aside():
    tags = fit_of(min_time="60d").tags
    short = np.round(365.25 * TAGS.time_at_liberty) < 60
    assert [x.line for x in tags.set_aside] == TAGS.table.index[short].tolist() != []
    assert "min_time" in tags.set_aside[0].reason


def test_a_saved_fit_reports_its_trend_and_exports_its_years(tmp_path, capsys):
    fit_of(**ALL).save(tmp_path / "fit.nc")
    fit = bg.load(tmp_path)
    checks = {x.name: x for x in fit.checks}
    annual = np.log(other_data.daily_rates().resample("YE").mean())
    change = 100 * np.expm1(9 * np.polyfit(other_data.YEARS, annual, 1)[0])
    assert checks["Trend"].status == "warn"
    assert float(checks["Trend"].message.split(" by ")[1].split("%")[0]) == pytest.approx(
        change, abs=0.2
    )
    assert "by +8.3" in checks["Series"].message
    for name in ("netcdf", "csv", "rds", "stan", "admb", "gmacs", "imult"):
        arguments = "--years", "--draws", 2, "--format", name, "--out", tmp_path / name
        assert "for each of 10 years" in command(capsys, "matrices", tmp_path, *arguments)[1]
    assert pd.read_csv(tmp_path / "csv")["year"].unique().tolist() == other_data.YEARS.tolist()
    assert "# n_year\n10\n" in (tmp_path / "admb").read_text()


def test_a_projection_has_good_and_poor_years():
    scenario = {
        "time_unit": "year", "natural_mortality": 0.2, "weight": {"a": 1e-3, "b": 3},
        "maturity": {"l50": 90, "l95": 105}, "fishing": {"mortality": 0.2, "minimum_size": 120},
        "step": "1y", "platoons": 1, "recruitment": {"cv": 0},
    }  # fmt: skip
    steady, varied = (bg.project(fit_of(years=x), scenario, draws=4) for x in (False, True))
    # Nothing else varies here, so a steady stock has one path.
    widths = [(x.trajectory["upper"] / x.trajectory["lower"]).max() for x in (steady, varied)]
    assert widths[0] == pytest.approx(1)
    assert widths[1] > 1.05


@pytest.mark.study
@pytest.mark.parametrize("years", [True, "autocorrelated"])
def test_simulated_effects_are_recovered(years):
    table, sea = other_data.changing_growth(np.random.default_rng(2))
    fit = bg.fit(table, "individual", series=sea, years=years, pause=True, seed=1, progress=False)
    print(fit.summary())
    truth = {x: VALUES[x] for x in ("k", "linf", "pause", "series_effect", "year_deviation")}
    assert_recovered(fit._result, truth)


@pytest.mark.study
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_new_zealands_lobsters_have_slowed():
    tags = real_data("nz-lobster.csv")
    fit = bg.fit(tags, "francis", by="sex,area", years=True, seed=1, progress=False)
    assert fit.converged
    (trend,) = (x for x in fit.checks if x.name == "Trend")
    assert (trend.status, "changes by -" in trend.message) == ("warn", True)
