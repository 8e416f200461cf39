"""Saved fits, and what is left on disk when something goes wrong."""

import errno

import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.files import replacing
from bayesgrowth.fitting import run
from support.examples import EXAMPLES
from support.fits import ROOT, command, made_up

QUICK = ["--model", "D", "--draws", 20, "--tune", 30, "--seed", 1, "--edges", "25:55:10"]


@pytest.fixture
def saved(tmp_path):
    bg.Fit(made_up(EXAMPLES["B"].specification("B", 40), EXAMPLES["B"].values)).save(
        tmp_path / "fit.nc"
    )
    return tmp_path / "fit.nc"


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
    monkeypatch.setattr(run, "Sampler", lambda *_, **__: pytest.fail("sampling started"))
    (tmp_path / "file").touch()
    status, _, error = command(capsys, "fit", ROOT / "data/prawn-2.csv", "--out", tmp_path / "file")
    assert status == 2
    assert "it is a file" in error


def test_the_draws_are_saved_before_anything_is_made_from_them(tmp_path, capsys, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "add_predictions", interrupt)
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


def test_a_summary_opened_during_a_fit_costs_neither_fit(saved, capsys, monkeypatch, hold_open):
    """The tags also have a unit, counts and a bad row, for the files to show."""
    out, tags, real = saved.parent, saved.parent / "tags.csv", run.Sampler
    (out / "summary.csv").write_text("earlier")
    before = saved.read_bytes()
    header, *rows = (ROOT / "data/prawn-2.csv").read_text().splitlines()[:41]
    tags.write_text("\n".join([f"{header},count", *(f"{row},2" for row in rows), "31,=x,4,1"]))
    monkeypatch.setattr(
        run, "Sampler", lambda *a, **k: hold_open(out / "summary.csv") or real(*a, **k)
    )

    status, _, error = command(capsys, "fit", tags, "--out", out, "--size-unit", "mm", *QUICK)
    (spare,) = out.glob("new-*")
    assert (status, str(spare) in error.splitlines()[-1]) == (2, True)
    assert (saved.read_bytes(), (out / "summary.csv").read_text()) == (before, "earlier")
    assert not (out / "matrices.nc").exists()
    fit = bg.load(spare)
    assert (fit.model, len(fit.tags)) == ("D", 80)
    assert pd.read_csv(spare / "summary.csv", index_col=0)["unit"]["linf"] == "mm"
    assert xr.load_dataarray(spare / "matrices.nc").attrs["size_unit"] == "mm"
    assert (spare / "set-aside.csv").read_text().splitlines()[1].endswith(",31,'=x,4,1")
