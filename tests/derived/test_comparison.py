"""`compare`, on made-up posteriors whose likelihoods are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from support.examples import EXAMPLES, prawn_study
from support.fits import command, made_up

TAGS = bg.read_tags(prawn_study(60).table.assign(sex=["F", "=M<B>"] * 30), time_unit="week")


def fit_with(model, log_likelihood, tags=TAGS, **options):
    spec = specify(tags, model, None, {"edges": "25:55:5", "seed": 1} | options)
    result = made_up(spec, EXAMPLES[model].values, draws=1000)
    noise = np.random.default_rng(0).normal(0, 1e-3, (4, 200, len(tags)))
    variable = ("chain", "draw", "animal"), log_likelihood + noise
    result.idata["log_likelihood"] = xr.DataTree(xr.Dataset({"recapture_size": variable}))
    return bg.Fit(result)


@pytest.fixture(scope="module")
def fits():
    """Three quarters of the animals are possible only under B, and the rest only under D."""
    for_b = np.arange(60) < 45
    return fit_with("D", np.where(for_b, -30, -1)), fit_with("B", np.where(for_b, -1, -30))


def test_ranking_and_weights(fits):
    table = bg.compare(*fits).ranking()
    assert list(table.index) == ["B", "D"]
    np.testing.assert_allclose(table["elpd"], [-45 - 450, -15 - 1350], atol=0.01)
    np.testing.assert_allclose(table["se_diff"], [0, 58 * np.sqrt(60 * 0.75 * 0.25)], atol=0.01)
    np.testing.assert_allclose(table["weight"], [0.75, 0.25], atol=1e-4)


def test_stacked_draws_come_from_each_fit_by_weight(fits):
    stack = bg.compare({"d": fits[0], "b": fits[1]}).matrices(40)
    assert stack.dims == ("draw", "size_from", "size_to")
    for name, fit, count in (("d", fits[0], 10), ("b", fits[1], 30)):
        own = stack[(stack["fit"] == name).to_numpy()]
        np.testing.assert_allclose(own.mean("draw"), fit.matrices(draws=count).mean("draw"))


def test_distances(fits):
    compared = bg.compare(list(fits))
    d, b = (fit.matrices(draws=200).to_numpy() for fit in fits)
    table = compared.distances().set_index(["first", "second"])
    gap = b.mean(0) - d.mean(0)
    expected = [100 * np.abs(gap).sum() / 12, np.linalg.norm(gap)]
    np.testing.assert_allclose(table.loc["B", "D"][:2], expected, rtol=0.02)
    expected = [np.linalg.norm(d.mean(0) - np.eye(6)), np.linalg.norm(d.std(0))]
    np.testing.assert_allclose(table.loc["D", "no growth"][1:], expected, rtol=0.1)
    by_class = compared.distances(by_class=True).query("second == 'D'")
    np.testing.assert_allclose(by_class["frobenius_mean"], np.linalg.norm(gap, axis=1), atol=1e-3)


def test_fits_of_different_data_are_refused(fits):
    other = TAGS.measured_as(TAGS.table.assign(recapture_size=TAGS.recapture_size + 0.1))
    with pytest.raises(bg.InputError, match="different data: their recapture_size differ"):
        bg.compare(fits[0], fit_with("B", -1, other))
    with pytest.raises(bg.InputError, match="they use 60 and 59"):
        bg.compare(fits[0], fit_with("B", -1, TAGS.rows(np.arange(59))))
    with pytest.raises(bg.InputError, match="two fits or more"):
        bg.compare(fits[0])


def test_an_animal_with_heavy_tailed_weights_is_flagged(fits):
    wild = np.full((4, 200, 60), -1.0)
    wild[..., 7] = -np.random.default_rng(0).exponential(2, (4, 200))
    checks = bg.compare(fits[0], fit_with("B", wild)).checks
    assert any(x.name == "Pareto k" and "line 9." in x.message for x in checks)


def test_the_command_compares_a_grouped_fit_with_a_plain_one(fits, tmp_path, capsys):
    fits[0].save(tmp_path / "plain" / "fit.nc")
    fit_with("D", -2, by="sex").save(tmp_path / "<i>sexes.nc")
    saved, out = (tmp_path / "plain", tmp_path / "<i>sexes.nc"), tmp_path / "out"
    status, printed, _ = command(capsys, "compare", *saved, "--out", out, "--draws", 10)
    assert status == 0
    assert "<i>sexes predicts clearly better" in printed
    assert list(xr.load_dataarray(out / "stacked.nc")["group"]) == ["=M<B>", "F"]
    assert set(pd.read_csv(out / "distances.csv")["group"]) == {"'=M<B>", "F"}
    page = (out / "comparison.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;sexes" in page
    assert "<i>" not in page
    assert "<B>" not in page
