"""The records from which a stopped study goes on."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.study.trial import StudyTrial
from support.studies import PRAWNS, SHORT, forbid_fits, study

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.mark.main_path
def test_a_stopped_study_goes_on_where_it_was(tmp_path, monkeypatch):
    text, run, done = f'replicates = 3\nestimators = ["H"]\n{SHORT}{PRAWNS}', StudyTrial.run, []

    def stop_at_the_third(trial):
        done.append(trial.replicate)
        if done == [1, 2, 3]:
            raise KeyboardInterrupt
        return run(trial)

    monkeypatch.setattr(StudyTrial, "run", stop_at_the_third)
    with pytest.raises(KeyboardInterrupt):
        study(tmp_path, text)
    resumed = study(tmp_path, text)
    assert done == [1, 2, 3, 3]
    assert resumed["matrix_error"].nunique() == 3

    next((tmp_path / "out/fits").iterdir()).write_text("{")
    with pytest.warns(UserWarning, match="damaged"):
        pd.testing.assert_frame_equal(study(tmp_path, text), resumed)
    assert len(done) == 5


def test_format_1_opens_whole(tmp_path, monkeypatch):
    """These files are as the first release wrote them. Never remake them."""
    forbid_fits(monkeypatch)
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    bg.run_study(tmp_path / "study.toml", tmp_path, workers=1, progress=False)
    for name in ("results.csv", "parameters.csv"):
        then, now = (pd.read_csv(folder / name) for folder in (FORMAT_1, tmp_path))
        pd.testing.assert_frame_equal(now[then.columns], then)

    next((tmp_path / "fits").iterdir()).write_text(json.dumps({"format": 99}))
    with pytest.raises(bg.InputError, match="Upgrade"):
        bg.run_study(tmp_path / "study.toml", tmp_path, workers=1, progress=False)
