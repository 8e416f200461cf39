"""Studies whose truths come from a saved fit, or from the prior."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesgrowth as bg
from support.examples import EXAMPLES
from support.fits import made_up
from support.studies import SHORT, forbid_fits, study


def test_a_saved_fit_says_what_more_tags_would_buy(tmp_path):
    example = EXAMPLES["H"]
    bg.Fit(made_up(example.specification("H", 100), example.values, 2000)).save(tmp_path / "fit.nc")
    grid = '[[grid]]\nscenario = "fit.nc"\nmore = [0, 1500]'
    by_size = study(tmp_path, f"replicates = 3\n{SHORT}{grid}").groupby("recaptures")
    spread = by_size["matrix_spread"].mean()
    assert spread[100] / spread[1600] == pytest.approx(np.sqrt(16), rel=0.35)


def test_calibration_tells_a_right_fit_from_a_wrong_one(tmp_path, monkeypatch):
    priors = 'priors = { k = "LogNormal(-3.2, 0.3)", linf = "LogNormal(4.05, 0.1)" }'
    grid = '[[grid]]\nscenario = "prior"\nanimals = 60'
    text = f'replicates = 12\nestimators = [{{ model = "H", {priors} }}]\n{SHORT}{grid}'
    study(tmp_path, text)
    ranks = pd.read_csv(tmp_path / "out/parameters.csv")["rank"]
    assert stats.kstest(ranks, "uniform").pvalue > 0.001
    assert "No parameter covers under" in (tmp_path / "out/report.html").read_text()

    forbid_fits(monkeypatch)
    for path in (tmp_path / "out/fits").iterdir():
        record = json.loads(path.read_text())
        for k in record["estimates"][:1]:  # in some prior draws the animals do not grow
            k["upper"] = k["lower"]
        path.write_text(json.dumps(record))
    study(tmp_path, text)
    assert "k in H (0%)" in (tmp_path / "out/report.html").read_text()
