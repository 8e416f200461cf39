"""What a study's tables count and rank."""

import pandas as pd

from bayesgrowth.study import scenario
from bayesgrowth.study.trial import StudyTrial, TrialRecord
from support.fits import command
from support.studies import PRAWNS, SHORT, study


def test_bad_fits_are_counted_and_shown_and_text_stays_text(tmp_path, monkeypatch, capsys):
    draw = scenario.draw

    def fail_for_g(spec):
        if spec.estimator.name == "G":
            raise FloatingPointError("<i>overflow")
        return draw(spec)

    monkeypatch.setattr(scenario, "draw", fail_for_g)
    estimators = 'estimators = ["G", { model = "H", name = "=<b>$x^" }]'
    (tmp_path / "study.toml").write_text(f"replicates = 2\n{estimators}\n{SHORT}{PRAWNS}")
    arguments = tmp_path / "study.toml", "--out", tmp_path, "--workers", 1
    status, printed, _ = command(capsys, "study", *arguments)
    assert status == 3
    assert "0 converged, 2 did not, and 2 failed" in printed

    results, ranks = (pd.read_csv(tmp_path / f"{x}.csv") for x in ("results", "ranks"))
    assert results["estimator"].tolist() == ["G", "G", "'=<b>$x^", "'=<b>$x^"]
    assert results["matrix_error"].notna().tolist() == [False, False, True, True]
    assert set(ranks["rank"][ranks["estimator"] == "G"]) == {2}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "FloatingPointError: &lt;i&gt;overflow" in page
    assert "<b>" not in page


def test_estimators_are_ranked_only_on_data_that_they_share(tmp_path, monkeypatch):
    def scored(trial):
        figures = {"matrix_error": {"G": 1.0, "H": 2.0}[trial.estimator]}
        return TrialRecord("converged", "", figures, [], 0, "0")

    monkeypatch.setattr(StudyTrial, "run", scored)
    grids = [
        f'{PRAWNS}estimators = ["G"]\nreplicates = 1',
        f'{PRAWNS}estimators = ["H"]\nreplicates = 4',
        '[[grid]]\nscenario = "prior"\nestimators = ["G", "H"]\nreplicates = 1',
    ]
    study(tmp_path, "\n".join(grids))
    ranks = pd.read_csv(tmp_path / "out/ranks.csv")
    assert ranks[["estimator", "rank"]].to_numpy().tolist() == [["G", 1], ["H", 2]]
