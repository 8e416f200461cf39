"""Every command in the README and the manual, page by page, in one folder.

The quick start runs in full. Other fits get short chains, the spiny lobsters a tenth of their
tags, and a study its first fit only.
"""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client

import bayesgrowth as bg
from bayesgrowth.api import study as studying
from bayesgrowth.fitting import run
from bayesgrowth.inference import sampler
from bayesgrowth.mortality import fitting
from bayesgrowth.study.plan import TrialGrid, read_plan
from support.fits import ROOT, command
from support.manual import PAGES, TESTED_APART, blocks, inline_commands, own_tags, quick_start

pytestmark = [pytest.mark.manual, pytest.mark.filterwarnings("ignore::UserWarning")]
SHORT = {"chains": 2, "tune": 40, "draws": 30, "max_depth": 4, "target_accept": 0.8}


@pytest.fixture(scope="module")
def folder(after_quick_start, tmp_path_factory):
    folder = shutil.copytree(after_quick_start, tmp_path_factory.mktemp("manual") / "reader")
    own_tags().to_csv(folder / "tags.csv", index=False)
    lobsters = pd.read_csv(folder / "data/intermoult.csv")
    lobsters[::10].to_csv(folder / "data/intermoult.csv", index=False)
    return folder


@pytest.fixture(autouse=True)
def haste(monkeypatch):
    def short(model, asked, **options):
        return sampler.Sampler(model, asked.model_copy(update=SHORT), **options)

    def first_fit(path, _):
        plan = read_plan(path, 1)
        return plan._replace(grids=[TrialGrid([], plan.trials[:1])])

    monkeypatch.setattr(run, "Sampler", short)
    monkeypatch.setattr(fitting, "Sampler", short)
    monkeypatch.setattr(studying, "read_plan", first_fit)


def run_line(line, capsys, stack):
    program, *arguments = words = shlex.split(line.removeprefix("python -m "))
    module = [sys.executable, "-m", program]
    if program == "bayesgrowth":
        status, printed, error = command(capsys, *(words[1:-2] if ">" in words else arguments))
        assert status in (0, 3), f"{line}\n{error}"
        assert not re.search(r"[1-9]\d* failed", printed), printed
    elif program == "dask":
        assert "--host 127.0.0.1" in line
        process = stack.enter_context(subprocess.Popen([*module, *arguments]))
        stack.callback(process.terminate)
        if "scheduler" in arguments:  # as a reader would, wait until it has started
            Client(f"127.0.0.1:{arguments[arguments.index('--port') + 1]}", timeout=120).close()
    elif program == "pip":
        install_apart([*module, *arguments])
    elif program == "pytest":
        subprocess.run([*module, *arguments, "--collect-only", "-q"], cwd=ROOT, check=True)
    else:
        pytest.fail(f"No test runs: {line}")


def install_apart(install):
    """Build the wheel, and check that it holds the whole package."""
    target = Path("installed").resolve()
    subprocess.run([*install, "-qU", "--no-deps", "--target", target], cwd=ROOT, check=True)
    for path in ROOT.glob("bayesgrowth/**/*.*"):
        assert "__pycache__" in path.parts or (target / path.relative_to(ROOT)).exists(), path


@pytest.mark.parametrize(
    "page", [x for x in PAGES if x.stem not in TESTED_APART], ids=lambda x: x.stem
)
def test_the_page_runs(page, folder, monkeypatch, capsys):
    assert not re.search(r"^    (bayesgrowth|pip|dask) ", page.read_text("utf-8"), re.M)
    monkeypatch.chdir(folder)
    names = {"bg": bg}
    with ExitStack() as stack:
        for language, name, text in blocks(page):
            if name:
                Path(name).write_text(text, encoding="utf-8")
            elif language == "python":
                exec(text, names)
            elif language == "r" and shutil.which("Rscript"):
                subprocess.run(["Rscript", "-e", text], check=True)
            elif language == "sh":
                for line in text.splitlines():
                    if line != quick_start():
                        run_line(line, capsys, stack)
        for line in inline_commands(page):
            run_line(line, capsys, stack)
