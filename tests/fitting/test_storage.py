"""Opening `fit.nc`."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayesgrowth as bg
from support.examples import EXAMPLES
from support.fits import command, made_up

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture
def saved(tmp_path):
    bg.Fit(made_up(EXAMPLES["B"].specification("B", 40), EXAMPLES["B"].values)).save(
        tmp_path / "fit.nc"
    )
    return tmp_path / "fit.nc"


@pytest.mark.main_path
def test_format_1_opens_whole(tmp_path):
    """These files are as the first release wrote them. Never remake them."""
    fit, written = bg.load(FORMAT_1), xr.load_dataarray(FORMAT_1 / "matrices.nc")
    assert (fit.model, len(fit.tags), fit.tags.time_unit) == ("individual", 30, "week")
    assert [row.line for row in fit.tags.set_aside] == [32, 33]
    assert len(fit.tags.later) == 1
    assert fit.priors["source"]["linf"] == "given by the user"
    assert fit.tags.table["sex"].iloc[0] == "F"
    np.testing.assert_allclose(fit.matrices(), written, atol=0.002)
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "First against later recaptures" in page
    assert "later recapture of its animal" in page


@pytest.mark.parametrize("damage", [lambda x: b"", lambda x: b"text", lambda x: x[: len(x) // 2]])
def test_a_damaged_fit_gets_a_message(saved, damage, capsys):
    saved.write_bytes(damage(saved.read_bytes()))
    status, _, error = command(capsys, "matrices", saved, "--out", saved.with_name("m.nc"))
    assert status == 2
    assert "damaged" in error


def test_a_newer_format_asks_for_an_upgrade(saved):
    tree = bg.load(saved).idata
    tree.attrs["bayesgrowth"] = json.dumps({"format": 99})
    tree.to_netcdf(saved, engine="h5netcdf")
    with pytest.raises(bg.InputError, match=r"format 99.*Upgrade"):
        bg.load(saved)
