"""The page for R users, in one R session, against Python's own reading of the same fit."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import bayesgrowth as bg
from bayesgrowth.fitting import run
from support.fits import command
from support.manual import ROOT, blocks

pytestmark = [pytest.mark.manual, pytest.mark.filterwarnings("ignore::UserWarning")]
PAGE = ROOT / "docs/guide/r.md"
TRUE_MORTALITY = 0.045
BREAK = "-- end of a block --"

BEFORE = """
compile <- function(file) TMB::compile(file, "-O0")  # builds several times sooner
"""
AFTER = """
for (name in c("k", "growth", "counts", "fits")) {
  x <- as.array(get(name))
  writeLines(c(paste(dim(x), collapse = " "), sprintf("%.17g", x)), paste0(name, ".txt"))
}
cat(try(bayesgrowth("check", "no such file.csv"), silent = TRUE))
"""


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """The reader's folder, and what each R block printed."""
    needs = ["Rscript", "-e", "library(TMB); library(ncdf4)"]
    if not shutil.which("Rscript") or subprocess.run(needs, capture_output=True).returncode:
        pytest.skip("needs R, with TMB and ncdf4")
    folder, script = tmp_path_factory.mktemp("r") / "my prawns", [BEFORE]
    folder.mkdir()
    for language, name, text in blocks(PAGE):
        if name:
            (folder / name).write_text(text, encoding="utf-8")
        elif language != "text":
            assert language == "r", f"No test runs: {text}"
            script += [text, f'cat("{BREAK}")']
    (folder / "page.R").write_text("\n".join([*script, AFTER]), encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    done = subprocess.run(
        ["Rscript", "page.R"],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    (folder / "printed.txt").write_text(done.stdout, encoding="utf-8")
    return folder


def from_r(folder, name):
    shape, *values = (folder / f"{name}.txt").read_text().splitlines()
    return np.array(values, float).reshape([*map(int, shape.split())], order="F")


def printed(folder):
    return (folder / "printed.txt").read_text("utf-8").split(BREAK)


def test_r_reads_the_draws_and_matrices_that_python_has(session):
    fit = bg.load(session / "results/r")
    k = fit.idata["posterior"]["k"].transpose("draw", "chain")
    np.testing.assert_array_equal(from_r(session, "k"), k)
    matrices = fit.matrices(edges=range(25, 56, 2), step=1, draws=100).to_numpy()
    np.testing.assert_allclose(from_r(session, "growth"), matrices, rtol=0, atol=1e-12)


def test_tmb_agrees_with_scipy_on_a_stock_that_is_projected_to_equilibrium(session):
    counts, growth = from_r(session, "counts"), from_r(session, "growth")

    def misfit(mortality, matrix):
        cohort, numbers = np.eye(len(counts))[0], 0
        for _ in range(1500):
            numbers, cohort = numbers + cohort, np.exp(-mortality) * cohort @ matrix
        return -counts @ np.log(numbers / numbers.sum())

    for matrix, (found, error) in zip(growth[::20], from_r(session, "fits").T[::20], strict=True):
        best = optimize.minimize_scalar(misfit, (0.03, 0.05), args=(matrix,)).x
        curvature = np.diff([misfit(best + x, matrix) for x in (-1e-4, 0, 1e-4)], 2)[0] / 1e-8
        assert (found, error) == pytest.approx((best, curvature**-0.5), rel=1e-3)


def test_the_true_mortality_is_recovered(session):
    mortality, error = from_r(session, "fits")
    total = np.sqrt(np.mean(error**2) + mortality.var(ddof=1))
    assert abs(mortality.mean() - TRUE_MORTALITY) < 2 * total < 0.15 * TRUE_MORTALITY


def test_the_page_shows_what_r_prints(session):
    """Draws differ between machines, so numbers need only be near."""
    outputs, number = iter(printed(session)), r"\d+\.?\d*"
    for language, _, text in blocks(PAGE):
        if language == "r":
            output = next(outputs)
        elif language == "text":
            ending = "\n".join(output.splitlines()[-len(text.splitlines()) :])
            assert re.sub(number, "", ending).split() == re.sub(number, "", text).split()
            for found, shown in zip(*(re.findall(number, x) for x in (ending, text)), strict=True):
                last_digit = 10.0 ** -len(shown.partition(".")[2]) * ("." in shown)
                assert float(found) == pytest.approx(float(shown), rel=0.2, abs=1.5 * last_digit)


def test_a_failure_stops_r(session):
    assert "ended with exit status 2" in printed(session)[-1]


def options(heading):
    """Those in the table that has this heading."""
    table = PAGE.read_text("utf-8").split(f"| {heading} | Here |")[1].split("\n\n")[0]
    return list(dict.fromkeys(re.findall(r"`(--[^`]+)`", table)))


class Built(BaseException):
    """The options have made a model, and sampling would start."""


@pytest.mark.parametrize("given", options("In fishmethods"))
def test_each_option_for_grotag_makes_a_model(given, tmp_path, monkeypatch, capsys):
    def stop(*_, **__):
        raise Built

    prawns, rng = pd.read_csv(ROOT / "data/prawn-2.csv"), np.random.default_rng(0)
    first, second, weeks = prawns.to_numpy().T
    start, sex = rng.uniform(0, 2, len(prawns)), rng.choice(["F", "M"], len(prawns))
    table = {"L1": first, "L2": second, "T1": start, "T2": start + weeks / 12, "Sex": sex}
    pd.DataFrame(table).to_csv(tmp_path / "tags.csv", index=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "Sampler", stop)
    given = given if "--model" in given else f"--model francis {given}"
    with pytest.raises(Built):
        print(command(capsys, *shlex.split(f"fit tags.csv --time-unit year --out fit {given}")))


def test_the_options_for_growtrans_give_one_matrix_with_its_midpoints(session, tmp_path, capsys):
    given, out = shlex.split(" ".join(options("In `growtrans`"))), tmp_path / "mean.csv"
    status, _, error = command(capsys, "matrices", session / "results/r", *given, "--out", out)
    assert status == 0, error
    np.testing.assert_array_equal(pd.read_csv(out)["size_from"] + 1, np.arange(26, 55, 2))
