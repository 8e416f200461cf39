"""The report of a study, in a browser, and its figures."""

import shutil

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import bayesgrowth as bg
from support.browser import assert_whole, download, opened
from support.fits import ROOT, command

STUDY = ROOT / "tests/study/format-1"


def test_that_of_a_study(tmp_path, capsys):
    study = STUDY / "study.toml"
    with pytest.raises(bg.InputError, match="lacks 2 of this study's fits"):
        bg.plot_study(study, tmp_path)
    shutil.copytree(STUDY / "fits", tmp_path / "fits")
    command(capsys, "study", study, "--out", tmp_path, "--figures", tmp_path / "f")
    with opened(tmp_path / "report.html") as page:
        assert_whole(page)
        assert len(pd.read_csv(download(page, "results.csv"))) == 2
    assert (tmp_path / "f/scores.pdf").exists()
    assert "Matrix error (%)" in [axes.get_ylabel() for axes in bg.plot_study(study, tmp_path)]
    plt.close("all")
