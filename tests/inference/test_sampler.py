"""When the sampler goes on, and when it stops."""

import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.inference.convergence import Diagnostics
from bayesgrowth.inference.sampler import Sampler, _next_round
from bayesgrowth.inference.settings import Round, Sampling
from support.fits import ROOT, command

pytestmark = pytest.mark.main_path


def normal_model():
    with pm.Model() as model:
        pm.Normal("x", [1, 50], [1, 10])
    return model


def test_an_easy_model_ends_early_unless_the_user_asks_for_its_draws():
    early, asked = (Sampler(normal_model(), Sampling(seed=1, draws=x)).run() for x in (None, 1000))
    for found in (early, asked):
        assert found.tree["posterior"].sizes["draw"] == found.rounds[-1].draws
    assert early.rounds[-1].draws < asked.rounds[-1].draws == 1000


def test_the_sampler_raises_only_what_the_user_left_to_it():
    short = Diagnostics(pd.DataFrame({"r_hat": [1.0], "ess_bulk": [100]}), 3, 4000)
    first = Round(400, 1000, 0.85)
    assert _next_round(first, short, Sampling(), latent=False) == Round(400, 2000, 0.95)
    assert _next_round(first, short, Sampling(), latent=True) == Round(400, 1000, 0.95, 5)
    assert _next_round(first, short, Sampling(draws=1000, target_accept=0.85), latent=True) == first


STOPPED_GROWING = ROOT / "tests/tags/messy/layouts/stopped-growing.csv"


def test_a_fit_that_runs_out_of_time_is_written_and_fails(tmp_path, capsys):
    options = "--model", "D", "--max-minutes", 0.0001, "--edges", "25:55:10", "--out", tmp_path
    status, printed, progress = command(capsys, "fit", ROOT / "data/prawn-2.csv", *options)
    assert (status, "round 1" in progress) == (3, False)
    assert "stopped at --max-minutes" in printed
    assert not bg.load(tmp_path).converged


def test_a_hopeless_fit_stops_early_and_names_the_cause(tmp_path, capsys):
    # With full trajectories, whether the first round is far off is a matter of chance.
    options = "--model", "individual", "--set", "max_depth=1", "--seed", 1, "--out", tmp_path
    status, printed, progress = command(capsys, "fit", STOPPED_GROWING, *options)
    assert (status, "round 2" in progress) == (3, False)
    for words in ("stopped early", "62% of the animals did not grow at all", "--model auto"):
        assert words in " ".join(printed.split())


def test_one_size_and_one_time_are_refused_at_once():
    table = pd.DataFrame({"L1": 80, "L2": range(85, 125), "years": 1})
    with pytest.raises(bg.InputError, match="released at one size"):
        bg.fit(table, progress=False)


@pytest.mark.study
def test_auto_keeps_the_animals_that_have_stopped_where_they_are(tmp_path, capsys):
    options = "--seed", 1, "--out", tmp_path
    assert command(capsys, "fit", STOPPED_GROWING, *options)[0] == 0
    assert list(pd.read_csv(tmp_path / "weights.csv")) == ["model", "weight", "elpd", "se"]
    stays = bg.load(tmp_path).matrices(range(40, 91, 5), "1y").mean("draw").to_numpy().diagonal()
    assert stays[0] < 0.1
    assert stays[-3:].min() > 0.98


PRAWNS = ROOT / "data/prawn-2.csv"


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
