"""What spares a user the wait: the first estimate, progress, quick fits and a small `fit.nc`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth import progress
from bayesgrowth.fitting.first_estimate import fabens, first_estimate
from bayesgrowth.inference.netcdf import COARSE, FINE, rounded
from bayesgrowth.threads import in_threads
from support.fits import ROOT, command

PRAWNS = ROOT / "data/prawn-2.csv"


def tags_that_grow(increment):
    rng = np.random.default_rng(0)
    size, time = rng.uniform(20, 70, 400), rng.uniform(0.5, 3, 400)
    after = size + increment(size, time) + rng.normal(0, 0.5, 400)
    return pd.DataFrame({"release_size": size, "recapture_size": after, "time_at_liberty": time})


def test_the_first_estimate_finds_a_curve_in_spite_of_gross_errors():
    table = tags_that_grow(lambda size, time: (80 - size) * (1 - np.exp(-0.3 * time)))
    table.loc[:2, "recapture_size"] += 60
    np.testing.assert_allclose(fabens(bg.read_tags(table)), [0.3, 80], rtol=0.03)


def test_the_first_estimate_gives_no_asymptote_for_growth_that_does_not_slow():
    said = first_estimate(bg.read_tags(tags_that_grow(lambda _, time: 2 * time), time_unit="year"))
    assert "approximate" in said and "L∞" not in said


def test_long_work_says_how_far_it_has_got_only_if_asked(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    in_threads(abs, range(4))
    assert not capsys.readouterr().err
    with progress.shown(name="D"):
        in_threads(abs, range(4))
    assert [x[:8] for x in capsys.readouterr().err.splitlines()] == [
        f"D:   {share}%" for share in (25, 50, 75)
    ]


@pytest.mark.parametrize(("bits", "error"), [(COARSE, 1.3e-4), (FINE, 6e-8)])
def test_rounding_keeps_its_digits_and_what_is_not_a_number(bits, error):
    values = np.r_[np.random.default_rng(0).lognormal(0, 30, 1000), 0, -1, -np.inf, np.nan]
    np.testing.assert_allclose(rounded(values, bits), values, rtol=error)


def test_a_saved_fit_is_compressed(after_quick_start):
    saved = after_quick_start / "results/demo/fit.nc"
    assert saved.stat().st_size < bg.load(saved).idata.nbytes / 2


@pytest.mark.main_path
def test_a_quick_fit_is_near_the_full_one_and_says_what_it_is(after_quick_start, tmp_path, capsys):
    options = "--model", ROOT / "models/prawn-method-d.toml", "--quick", "--seed", 1
    status, printed, said = command(capsys, "fit", PRAWNS, *options, "--out", tmp_path)
    assert status == 0 and "NOT for advice" in printed and "First estimate" in said
    assert "NOT for advice" in (tmp_path / "report.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "summary.csv")["caution"].str.contains("NOT for advice").all()
    with (
        xr.open_dataset(tmp_path / "fit.nc") as fit,
        xr.open_dataarray(tmp_path / "matrices.nc") as x,
    ):
        assert "NOT for advice" in fit.attrs["caution"] == x.attrs["caution"]

    quick, full = bg.load(tmp_path), bg.load(after_quick_start / "results/demo").summary()
    assert not quick.converged
    assert (abs(quick.summary()["mean"] - full["mean"]) < full["sd"]).all()
    assert (quick.summary()["sd"] / full["sd"]).between(0.5, 2).all()

    status, _, said = command(capsys, "matrices", tmp_path, "--out", tmp_path / "growth.dat")
    assert status == 0 and "NOT for advice" in said
    assert "NOT for advice" in (tmp_path / "growth.dat").read_text("utf-8")
    with pytest.raises(bg.InputError, match="quick fit"):
        bg.compare(quick, bg.load(after_quick_start / "results/demo"))


def test_a_quick_average_keeps_its_members_and_is_labelled(tmp_path, capsys):
    options = "--model", "auto", "--quick", "--seed", 1, "--edges", "25:55:5", "--out", tmp_path
    assert command(capsys, "fit", PRAWNS, *options)[0] == 0
    weights = pd.read_csv(tmp_path / "weights.csv")
    assert {*weights["model"]} == {"individual", "flexible"}
    assert "NOT for advice" in weights["caution"][0] == bg.load(tmp_path).idata.attrs["caution"]
