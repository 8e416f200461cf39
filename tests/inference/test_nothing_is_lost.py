"""Saved fits, and what is left on disk when something goes wrong."""

import errno
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.files import replacing
from bayesgrowth.inference import run
from bayesgrowth.inference.draws import Group
from support.examples import EXAMPLES
from support.fits import ROOT, command, made_up

FORMAT_1 = Path(__file__).parent / "format-1"
QUICK = ["--model", "D", "--draws", 20, "--tune", 30, "--seed", 1, "--edges", "25:55:10"]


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


def test_matrices_will_not_overwrite_the_fit(saved, capsys):
    before = saved.read_bytes()
    assert command(capsys, "matrices", saved, "--out", saved)[0] == 2
    assert saved.read_bytes() == before


def test_a_matrix_that_is_not_finite_is_never_written(saved, capsys, monkeypatch):
    real, out = Group.through_law, saved.with_name("growth.csv")
    monkeypatch.setattr(Group, "through_law", lambda *given: real(*given) * np.nan)
    status, _, error = command(capsys, "matrices", saved, "--draws", 2, "--out", out)
    assert (status, "no finite matrix" in error, out.exists()) == (2, True, False)


def test_too_many_matrices_are_refused_before_any_are_made(saved):
    with pytest.raises(bg.InputError, match="limit of 500,000,000"):
        bg.load(saved).matrices(edges="0:500:1", draws=10**9)


@pytest.mark.parametrize(
    ("fault", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), bg.InputError)],
)
def test_an_interrupted_write_leaves_the_earlier_file(fault, seen, tmp_path):
    path = tmp_path / "summary.csv"
    path.write_text("earlier")
    with pytest.raises(seen), replacing(path) as partial:
        partial.write_text("half")
        raise fault
    assert [(x.name, x.read_text()) for x in tmp_path.iterdir()] == [("summary.csv", "earlier")]


def test_the_folder_is_checked_before_sampling(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(run, "sample", lambda *_, **__: pytest.fail("sampling started"))
    (tmp_path / "file").touch()
    status, _, error = command(capsys, "fit", ROOT / "data/prawn-2.csv", "--out", tmp_path / "file")
    assert status == 2
    assert "it is a file" in error


def test_the_draws_are_saved_before_anything_is_made_from_them(tmp_path, capsys, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "_add_pointwise", interrupt)
    assert command(capsys, "fit", ROOT / "data/prawn-2.csv", "--out", tmp_path, *QUICK)[0] == 130
    assert bg.load(tmp_path).matrices(draws=2).shape == (2, 3, 3)


def test_a_fit_that_fails_its_checks_writes_everything_and_exits_with_3(tmp_path, capsys):
    tags = tmp_path / "<b>$x^.csv"
    tags.write_text((ROOT / "data/prawn-2.csv").read_text())
    status, printed, _ = command(capsys, "fit", tags, "--out", tmp_path / "out", *QUICK)
    assert status == 3
    assert "NOT converged" in printed
    assert "--draws 1000" in printed
    assert len(list((tmp_path / "out").iterdir())) == 4
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Do not use these matrices" in page
    assert "&lt;b&gt;$x^.csv" in page
