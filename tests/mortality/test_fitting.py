"""Sampled mortality fits, against the paper's tables and the truth of simulated data."""

import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.cli import main
from bayesgrowth.mortality import fitting, result
from bayesgrowth.simulate.rock_lobsters import simulate_recoveries
from support.examples import EXAMPLES
from support.fits import ROOT, command, made_up, real_data

EXAMPLE, SCENARIO = ROOT / "data" / "recoveries.csv", ROOT / "models" / "prawn-scenario.toml"
RATES = ["F[2001]", "F[2002]", "F[2003]", "F[2004]", "M"]
TABLE_1 = np.array([0.13, 0.10, 0.10, 0.12, 0.04])  # sds at 1,000 a year and F = 1


def expected_table(fishing):
    """The counts that 1,000 animals a year give on average, so that no seed is lucky."""
    frame = simulate_recoveries(np.random.default_rng(0), 200_000, fishing)
    counts = frame.columns[2:]
    frame[counts] = (frame[counts] / 200).round().astype("Int64")
    return frame


def fitted(frame, **options):
    fit = bg.fit_mortality(frame, seed=1, progress=False, **options)
    assert fit.converged
    return fit


def assert_near_truth(summary, truth):
    rows = summary.loc[list(truth)]
    assert ((rows["mean"] - list(truth.values())).abs() < 3 * rows["sd"]).all(), rows
    # M is small, and known only to within about 0.04 a year (the paper's Table 1).
    assert (rows["sd"] < np.maximum(0.3 * np.array([*truth.values()]), 0.1)).all(), rows


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The example, in which F steps from 1 to 1.5 in 2003, under an awkward name."""
    out = tmp_path_factory.mktemp("mortality")
    path = shutil.copy(EXAMPLE, out / "a&b.csv")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["mortality", str(path), "--out", str(out), "--seed", "1"])
    return out


@pytest.fixture(scope="module")
def growth(tmp_path_factory):
    path, example = tmp_path_factory.mktemp("growth") / "fit.nc", EXAMPLES["B"]
    values = example.values | {"k": 0.012}
    bg.Fit(made_up(example.specification("B", 30), values, draws=1000, noise=0.02)).save(path)
    return path


def test_the_example_is_what_the_simulator_writes(tmp_path, capsys):
    path = tmp_path / "recoveries.csv"
    command(capsys, "simulate", "recoveries", "--animals", 1000, "--seed", 1, "--out", path)
    assert path.read_text() == EXAMPLE.read_text()


def test_the_posterior_sds_are_those_of_the_papers_table_1():
    fit = fitted(expected_table([1] * 5))
    np.testing.assert_allclose(fit.summary().loc[RATES, "sd"], TABLE_1, rtol=0.3)
    assert fit.changes()["chance_rose"].between(0.2, 0.8).all()


def test_a_step_in_fishing_is_detected(folder):
    changes = bg.load(folder).changes().set_index(["before", "after"]).sort_index()
    assert changes.loc[("2001-2002", "2003-2004"), "chance_rose"] > 0.95
    assert changes.loc[("2002", "2003"), "chance_rose"] > 0.95
    assert "F has changed." in (folder / "report.html").read_text(encoding="utf-8")


def test_the_summary_holds_the_truth_and_nothing_for_the_last_years_fishing(folder):
    summary = pd.read_csv(folder / "summary.csv", index_col="parameter")
    assert list(summary) == ["mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]
    truth = dict(zip(RATES, [1, 1, 1.5, 1.5, 0.05], strict=True))
    truth |= {"reporting_rate": 0.21, "exploitation_pulse[2003]": 1 - np.exp(-1.5)}
    truth["exploitation_continuous[2003]"] = 1.5 / 1.55 * (1 - np.exp(-1.55))
    assert_near_truth(summary, truth)
    assert [name for name in summary.index if "2005" in name] == ["recovery_rate[2005]"]
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "not estimated: F[2005]" in page and "a&amp;b.csv" in page and page.count("<img") == 2


def test_the_saved_fit_stands_alone(folder, tmp_path):
    fit = bg.load(folder / "fit.nc")
    assert isinstance(fit, bg.MortalityFit)
    summary = pd.read_csv(folder / "summary.csv", index_col="parameter")
    np.testing.assert_allclose(fit.summary(), summary)
    with xr.open_datatree(folder / "fit.nc") as tree:
        description = json.loads(tree.attrs["bayesgrowth"])
        assert tree["posterior"]["F"].shape[2] == 4 and tree["sample_stats"].sampling_time > 0
    assert (description["kind"], description["format"], description["seed"]) == ("mortality", 1, 1)
    fit.idata.attrs["bayesgrowth"] = json.dumps(description | {"format": 2})
    fit.save(tmp_path / "fit.nc")
    with pytest.raises(bg.InputError, match="newer bayesgrowth"):
        bg.load(tmp_path)


def test_one_kind_of_fit_is_not_taken_for_the_other(folder, growth, tmp_path, capsys):
    uses = (
        ["matrices", folder],
        ["project", folder, SCENARIO],
        ["mortality", EXAMPLE, "--growth", folder],
    )
    for arguments in uses:
        status, _, errors = command(capsys, *arguments, "--out", tmp_path / "out")
        assert status == 2 and "is a mortality fit, and this needs a growth fit" in errors
    status, _, errors = command(capsys, "mortality", EXAMPLE, "--out", growth.parent)
    assert status == 2 and "holds a growth fit" in errors
    with pytest.raises(bg.InputError, match="needs a growth fit"):
        bg.project(bg.load(folder), SCENARIO)


def test_a_projection_takes_natural_mortality_from_the_fit(folder, growth):
    scenario = tomllib.loads(SCENARIO.read_text(encoding="utf-8")) | {
        "natural_mortality": {"fit": str(folder)}, "edges": "25,40,55", "step": "1y",
        "weight": {"a": 1, "b": 0}, "maturity": {"l50": 0, "l95": 1}, "projection": {"years": 1},
    }  # fmt: skip
    table = bg.project(growth, scenario, draws=500).per_recruit
    row = table.query("quantity == 'spawning_per_recruit' and fishing_mortality == 0").iloc[0]
    weeks = row[["lower", "median", "upper"]].to_numpy(dtype=float)  # a year's, over 1 − e^(−M)
    natural = bg.load(folder).idata["posterior"]["M"].to_numpy().ravel()
    above = (natural[:, None] > -np.log1p(-365.25 / 7 / weeks)).mean(0)
    np.testing.assert_allclose(above, [0.05, 0.5, 0.95], atol=0.06)


@pytest.mark.study
def test_the_intervals_cover_the_reference_estimates_of_hoenig():
    summary = fitted(real_data("recovery_hoenig.csv"), reporting_rate=0.18).summary()
    reference = {"F[1960]": 0.5545, "F[1961]": 0.6965, "F[1962]": 0.4314, "M": 0.1575}
    for name, estimate in reference.items():
        assert summary.loc[name, "lower"] < estimate < summary.loc[name, "upper"]


@pytest.mark.study
def test_simulated_tables_give_the_papers_sds_on_average():
    rng = np.random.default_rng(0)
    fits = [fitted(simulate_recoveries(rng, fishing=[1] * 5)).summary() for _ in range(8)]
    sds = np.array([summary.loc[RATES, "sd"] for summary in fits])
    np.testing.assert_allclose(sds.mean(0), TABLE_1, rtol=0.3)


@pytest.mark.study
def test_constant_rates_give_the_sds_of_the_papers_table_3():
    sds = fitted(expected_table([1] * 5), by_year="none").summary()["sd"]
    np.testing.assert_allclose(sds[["F", "M", "recovery_rate"]], [0.07, 0.04, 0.004], rtol=0.3)


@pytest.mark.study
def test_comparison_favours_the_models_in_which_fishing_changes(tmp_path):
    fit = fitted(expected_table([1, 1, 1.5, 1.5, 1.5]), compare=True)
    fit.save(tmp_path / "fit.nc")
    bg.load(tmp_path).report(tmp_path / "report.html")
    models = fit.comparison()
    assert len(models) == 8 and models["weight"].sum() == pytest.approx(1)
    assert models.loc[models.index.str.startswith("F"), "weight"].sum() > 0.9
    assert_near_truth(fit.summary(), {"F[2001]": 1, "F[2004]": 1.5, "M[2002]": 0.05})
    assert "averaged over 8 models" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.study
def test_slow_recruits_bias_the_fit_until_a_growth_fit_gives_g(growth, tmp_path):
    legal = [bg.load(growth).matrices([30, 40, 50], f"{x}y", 200, seed=2) for x in (1, 2, 3, 4)]
    shares = [float(each.mean("draw")[0, 1]) for each in legal]
    frame = simulate_recoveries(np.random.default_rng(0), 5000, [1] * 5, 0.2, recruited=shares)
    ignored, fit = fitted(frame), fitted(frame, growth=growth, smallest_tagged=30, legal_size=40)
    fit.save(tmp_path / "fit.nc")
    bg.load(tmp_path).report(tmp_path / "report.html")
    assert ignored.summary().loc["M", "lower"] > 0.2
    assert ("Fit to the data", "warn") in [check[:2] for check in ignored.checks]
    assert_near_truth(fit.summary(), dict.fromkeys(RATES, 1) | {"M": 0.2, "g": shares[0]})
    assert "Which sublegal animals to tag" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.study
def test_recoveries_that_outlast_the_tagging_give_only_the_years_that_they_can():
    fit = fitted(expected_table([0.5] * 5)[:4])
    assert [name for name in fit.summary().index if name[0] == "F"] == ["F[2001]", "F[2002]"]
    assert_near_truth(fit.summary(), {"F[2001]": 0.5, "F[2002]": 0.5})
    assert ("Identification", "warn") in [check[:2] for check in fit.checks]


def test_leave_one_out_is_that_of_a_beta_binomial():
    draws = np.random.default_rng(0).beta(1 + 30, 1 + 170, (200_000, 1, 1))
    found = fitting.fate_elpd(draws, np.array([[30, 170]]))
    np.testing.assert_allclose(np.exp(found), [30 / 201, 170 / 201], rtol=2e-3)


def test_models_are_weighed_by_their_scores():
    counts, rng = np.array([300, 700]), np.random.default_rng(0)
    scores = fitting.scored(np.log([[0.3, 0.7], [0.3, 0.7], [0.5, 0.5]]), counts, rng)
    np.testing.assert_allclose(scores["weight"], [0.5, 0.5, 0], atol=1e-3)
    gaps = np.repeat(np.log([0.5 / 0.3, 0.5 / 0.7]), counts)
    assert scores["difference"][2] == pytest.approx(gaps.sum())
    assert scores["se"][2] == pytest.approx(gaps.std() * np.sqrt(1000))


def test_the_average_takes_whole_draws_from_each_model_by_weight():
    def fitted(fishing, natural, draws):
        ones = xr.DataArray(np.ones((4, draws)), {"chain": range(4), "draw": range(draws)})
        statistics = xr.Dataset({"diverging": ones < 0}, attrs={"sampling_time": 1})
        return fitting.ModelDraws({"F": ones * fishing, "M": ones * natural}, ones, statistics, {})

    yearly = xr.DataArray([1.0, 1, 2], {"year": [2001, 2002, 2003]})
    fits = [fitted(1.3, 0.1, 2000), fitted(yearly, 0.2, 1000)]
    rates, _, statistics = fitting.average(fits, [0.75, 0.25])
    assert rates["F"].shape == (4, 1000, 3) and statistics["diverging"].dtype == bool
    np.testing.assert_array_equal(rates["F"].sel(year=2003) == 2, rates["M"] == 0.2)
    found = result.changes(rates["F"].to_numpy().reshape(-1, 3), yearly["year"].to_numpy())
    row = found.set_index(["before", "after"]).sort_index().loc["2001-2002", "2003"]
    assert row["chance_rose"] == pytest.approx(0.25) and row["chance_fell"] == 0
