"""A fit too large to keep every draw of every animal."""

import numpy as np
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.inference import nuts
from support.examples import EXAMPLES


@pytest.mark.filterwarnings("ignore:This fit has NOT converged")
def test_the_animals_draws_are_thinned_and_still_line_up(monkeypatch, tmp_path):
    tags = EXAMPLES["D"].specification("D", 30).tags
    short = {"seed": 1, "draws": 50, "tune": 50, "progress": False}
    whole = bg.fit(tags, "D", **short).idata["posterior"]
    monkeypatch.setattr(nuts, "MAX_ANIMAL_VALUES", 4 * 50 * 30 * 2 // 3)
    bg.fit(tags, "D", **short).save(tmp_path / "fit.nc")

    fit = bg.load(tmp_path)
    thinned = fit.idata["posterior"]
    assert thinned.sizes["animal_draw"] == 50 // 3
    xr.testing.assert_equal(thinned["k"], whole["k"])
    kept = whole["animal_age"].sel(draw=thinned["animal_draw"].to_numpy())
    np.testing.assert_array_equal(thinned["animal_age"], kept)
    assert any("16 of the 50 draws" in check.message for check in fit.checks)
    fit.report(tmp_path / "report.html")
