"""The command that a report gives does repeat its results."""

import base64
import hashlib
import html
import re
import shlex
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.fitting import run
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.specification import specify
from bayesgrowth.inference.settings import Round
from bayesgrowth.report import repeating
from bayesgrowth.risk.scenario import read_scenario
from support.examples import EXAMPLES, prawn_study
from support.fits import ROOT, command, made_up, planned

SHORT = ["--draws", 20, "--tune", 30, "--chains", 2]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follow(report, capsys):
    """Do as the report says."""
    page = Path(report).read_text("utf-8")
    for name, content in re.findall(r'download="(\w+\.toml)" href="[^,]*,([^"]*)"', page):
        Path(name).write_bytes(base64.b64decode(content))
    line = html.unescape(re.search(r'<pre id="command">(.*?)</pre>', page)[1])
    status, _, error = command(capsys, *shlex.split(line)[1:])
    assert status in (0, 3), error
    return page


def settled(spec):
    priors = {name: each.prior for name, each in spec.priors.items()}
    second = spec.second and spec.second.table.to_numpy().tolist()
    options = spec.estimator.model_dump(exclude={"releases"})  # a path, as it was typed
    return options, spec.structure, priors, [*spec.edges], spec.periods(), spec.effort, second


def test_the_command_gives_the_very_same_draws(capsys):
    table = prawn_study(40).table.iloc[:, :3].set_axis(["first", "then (mm)", "days"], axis=1)
    table.assign(sex=np.resize(["F", "M"], 40)).to_csv("my tags.csv", index=False)
    columns = ["--column", "release_size=first", "--column", "recapture_size=then (mm)"]
    model = ["--model", "F", "--by", "sex", "--prior", "k=Gamma(mu=0.3, sigma=0.1234567)"]
    arguments = [*columns, *model, "--time-unit", "week", "--measurement-sd", 0.2, *SHORT]
    command(capsys, "fit", Path("my tags.csv").resolve(), *arguments, "--quick", "--out", "first")
    page = follow("first/report.html", capsys)
    first, again = bg.load("first"), bg.load("repeated")
    assert first.idata["posterior"].equals(again.idata["posterior"])
    assert hashlib.sha256(Path("my tags.csv").read_bytes()).hexdigest() in page
    assert str(Path.cwd()) not in page + first.idata.attrs["bayesgrowth"]
    assert repeating.of_growth(first._result) == repeating.of_growth(again._result)
    assert repeating.of_growth(first._result).checksum in page  # though it was saved and loaded


def test_so_does_that_of_mortality(capsys):
    shutil.copy(ROOT / "data/recoveries.csv", "r.csv")
    options = ["--g", "0.8,0.9", "--by-year", "F", "--prior", "M=HalfNormal(sigma=0.5)", *SHORT]
    command(capsys, "mortality", "r.csv", *options, "--fishery", "pulse", "--out", "first")
    page = follow("first/report.html", capsys)
    assert bg.load("first").idata["posterior"].equals(bg.load("repeated").idata["posterior"])
    assert hashlib.sha256(Path("r.csv").read_bytes()).hexdigest() in page
    assert "except for M ~ HalfNormal(sigma=0.5)" in page and "Latour, R. J." in page


@pytest.mark.filterwarnings("ignore:The growth fit has NOT converged")
def test_and_that_of_a_projection(capsys):
    shutil.copy(ROOT / "tests/releases/dc5f25a/F/fit.nc", "fit.nc")
    scenario = ROOT / "models/prawn-options.toml"
    projection = bg.project("fit.nc", scenario, draws=5, seed=3)
    projection.save("first")
    follow("first/report.html", capsys)
    assert read_scenario("scenario.toml") == read_scenario(scenario)
    assert Path("first/risk.csv").read_text() == Path("repeated/risk.csv").read_text()
    assert projection.figures == ["options", "projection", "per-recruit", "equilibrium"]
    assert len(projection.plot()) == 3 * 3  # groups, and panels


@pytest.mark.parametrize(
    "options", [{}, {"edges": range(25, 56, 5), "step": "14d", "mortality": 0.1}], ids=len
)
def test_and_that_of_a_comparison(options, capsys):
    for name, model in {"first fit": "A", "-second": "H"}.items():
        shutil.copytree(ROOT / "tests/releases/dc5f25a" / model, name)
    bg.compare("first fit", "-second", **options).report("first.html")
    pages = follow("first.html", capsys), Path("repeated/comparison.html").read_text("utf-8")
    first, again = (re.findall(r'base64,[^"]+', page) for page in pages)
    assert first == again and len(first) == 2 + 3  # figures, and tables


def test_and_that_of_a_study(capsys):
    Path("own.toml").write_text(
        'seed = 7\nmethod = "point"\n[[grid]]\nscenario = "prawn-2"\nanimals = [40, 60]\n'
        'estimators = ["F", { model = "H", name = "mine" }]\n'
    )
    command(capsys, "study", "own.toml", "--replicates", 2, "--workers", 1, "--out", "first")
    page = follow("first/report.html", capsys)
    first = pd.read_csv("first/results.csv")
    assert len(first) == 8
    pd.testing.assert_frame_equal(first, pd.read_csv("repeated/results.csv"))
    assert "under 2 conditions (scenario prawn-2), with 2 replicates" in page
    assert "fitted with F and mine, by maximum likelihood" in page and "Punt, A. E." in page


@pytest.mark.parametrize(
    ("data", "model", "options"),
    [
        ("prawn-2", "auto", {"edges": range(25, 56), "priors": {"k": 0.05}, "step": np.int64(2)}),
        ("aged-fish", "D", {"aged": ROOT / "data/aged-fish-ages.csv", "edges": np.arange(3) * 300}),
        ("changing-growth", ROOT / "models/changing-growth.toml", {"years": "autocorrelated"}),
        ("seasonal-matrix", ROOT / "models/seasonal-matrix.toml", {"seasons": ("04-01", "10-01")}),
        ("moult-increment", "moult-increment", {"by": ["sex"], "second_opinion": False}),
    ],
)
def test_a_request_from_python_is_repeated_by_the_command(
    data, model, options, monkeypatch, capsys
):
    class Stop(Exception):
        pass

    def note(tags, request, *_):
        asked.append(run.plan(tags, request))
        raise Stop

    asked = []
    monkeypatch.setattr(run, "fit", note)
    with monkeypatch.context() as at_root, pytest.raises(Stop):
        at_root.chdir(ROOT)
        bg.fit(f"data/{data}.csv", model, seed=1, **options)
    recipe = asked[0][0].recipe
    for each in (*recipe.files, *recipe.side_files):
        shutil.copy(ROOT / "data" / each.name, each.name)
    told = repeating.of_growth(Result.of(Posterior(asked[0][0], None, [Round(1, 1, 0.8)], {})))
    Path("model.toml").write_text(told.texts["model.toml"], "utf-8")
    with pytest.raises(Stop):
        command(capsys, *shlex.split(told.command)[1:])
    assert [*map(settled, asked[0])] == [*map(settled, asked[1])]
    pd.testing.assert_frame_equal(asked[0][0].tags.table, asked[1][0].tags.table)


def told_of(tags, **options):
    (spec,) = planned(tags, "F", None, {"seed": 1} | options)
    return repeating.of_growth(made_up(spec, EXAMPLES["F"].values, draws=5))


def test_no_command_is_given_for_tags_that_were_changed():
    tags = bg.read_tags(ROOT / "data/prawn-2.csv", time_unit="week")
    whole, part = told_of(tags), told_of(tags.rows(np.arange(300)))
    assert whole.command and not part.command and "changed in Python" in part.notes[0]
    assert part.checksum != whole.checksum
    assert not told_of(tags, time_unit="year").command
    assert not told_of(replace(tags, table=tags.table.assign(sex="F"))).command


def test_a_data_frame_must_be_saved_first():
    told = told_of(prawn_study(30))
    assert "tags.csv" in told.command and "Save the DataFrame" in told.notes[0]


@pytest.mark.parametrize(
    "folder", sorted(ROOT.glob("tests/releases/dc5f25a/*/matrices.nc")), ids=lambda x: x.parent.name
)
def test_the_model_file_of_a_released_fit_is_rebuilt(folder):
    result = bg.load(folder.parent)._result
    spec, told = result.specification, repeating.of_growth(result)
    options = tomllib.loads(told.texts["model.toml"])
    assert not told.command and "did not record" in told.notes[0]
    if "releases" in options:  # which the release did not keep
        assert options["releases"] == Path(spec.estimator.releases).name
        return
    again = specify(spec.tags, options.pop("model"), options.pop("priors", None), options)
    assert settled(again) == settled(spec) and again.sampling == spec.sampling
