"""Fits that are out of time, or plainly not going to converge."""

import pandas as pd
import pytest

import bayesgrowth as bg
from support.fits import ROOT, command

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
