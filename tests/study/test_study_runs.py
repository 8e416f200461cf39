"""Small real studies, in this process."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate.prawns import simulate_prawns
from bayesgrowth.study import scenario as base
from bayesgrowth.study.candidate import maximum_likelihood
from bayesgrowth.study.trial import StudyTrial, TrialRecord
from support.examples import EXAMPLES
from support.fits import command, made_up

FORMAT_1 = Path(__file__).parent / "format-1"
SHORT = "sampler = { chains = 2, tune = 80, draws = 100 }\nmatrices = 19\n"
PRAWNS = '[[grid]]\nscenario = "prawn-2"\nanimals = 60\n'


def study(folder, text, **options):
    (folder / "study.toml").write_text(text)
    return bg.run_study(folder / "study.toml", folder / "out", workers=1, progress=False, **options)


def forbid_fits(monkeypatch):
    monkeypatch.setattr(StudyTrial, "run", lambda _: pytest.fail("a saved fit was done again"))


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


def test_bad_fits_are_counted_and_shown_and_text_stays_text(tmp_path, monkeypatch, capsys):
    draw = base.draw

    def fail_for_g(spec, progress):
        if spec.estimator.name == "G":
            raise FloatingPointError("<i>overflow")
        return draw(spec, progress=progress)

    monkeypatch.setattr(base, "draw", fail_for_g)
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


def test_a_point_estimate_is_the_peak_of_the_papers_likelihood():
    table = simulate_prawns("prawn-2", np.random.default_rng(0), measurement_sd=0)
    first, second, time = table.to_numpy().T

    def misfit(logs):
        """Equation 3b."""
        k, linf, cv = np.exp(logs)
        fraction = 1 - np.exp(-k * time)
        own = first + (second - first) / fraction
        return -np.sum(stats.gamma.logpdf(own, cv**-2, scale=linf * cv**2) - np.log(fraction))

    peak = optimize.minimize(misfit, np.log([0.06, 48, 0.1]), method="Nelder-Mead", tol=1e-8)
    result, at_peak = maximum_likelihood(
        specify(bg.read_tags(table), "B", None, {"measurement_sd": 0})
    )
    assert at_peak
    np.testing.assert_allclose([x[0] for *_, x in result.estimated()], np.exp(peak.x), rtol=1e-3)


def test_point_estimates_are_labelled_and_have_no_coverage(tmp_path):
    results = study(tmp_path, f'method = "point"\nreplicates = 2\nestimators = ["B"]\n{PRAWNS}')
    assert set(results["method"]) == {"point"}
    assert results["matrix_coverage"].isna().all()
    assert "point estimates by maximum likelihood" in (tmp_path / "out/report.html").read_text()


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
