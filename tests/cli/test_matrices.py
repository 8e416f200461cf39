"""`bayesgrowth matrices` loses nothing, and writes nothing that is wrong."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.fitting.draws import Group
from support.examples import EXAMPLES
from support.fits import command, made_up


@pytest.fixture
def saved(tmp_path):
    bg.Fit(made_up(EXAMPLES["B"].specification("B", 40), EXAMPLES["B"].values)).save(
        tmp_path / "fit.nc"
    )
    return tmp_path / "fit.nc"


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
