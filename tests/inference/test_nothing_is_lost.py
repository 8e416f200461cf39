"""Saved fits, and what is left on disk when something goes wrong."""

import errno
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.files import replacing
from bayesgrowth.fitting import run
from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.specification import specify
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
    real, out = Group.through_growth, saved.with_name("growth.csv")
    monkeypatch.setattr(Group, "through_growth", lambda *given: real(*given) * np.nan)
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


def test_later_recaptures_are_a_note_and_other_rows_a_warning():
    example = EXAMPLES["G"]
    table = example.specification("G", 40).tags.table.assign(tag=range(1, 41))
    again = table[:3].assign(time_at_liberty=60.0)
    for rows, status in ((again, "pass"), (again.assign(release_size=-1), "warn")):
        spec = specify(bg.read_tags(pd.concat([table, rows], ignore_index=True)), "G", None, {})
        assert [x.status for x in checks_of(made_up(spec, example.values)) if x.name == "Data"] == [
            status
        ]
