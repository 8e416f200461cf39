"""The command line, in a process of its own: a full disk, a broken back end, and memory."""

import sys

import pytest

import bayesgrowth as bg
from support.examples import EXAMPLES
from support.fits import ROOT, command, made_up
from support.processes import python

posix_only = pytest.mark.skipif(sys.platform != "linux", reason="it sets or reads Linux's limits")
BRIEF = ["--model", "G", "--draws", 20, "--tune", 30, "--seed", 1, "--no-second-opinion"]


@pytest.fixture
def saved(tmp_path):
    fit = bg.Fit(made_up(EXAMPLES["G"].specification("G", 40), EXAMPLES["G"].values))
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@posix_only
@pytest.mark.parametrize("room", [3_000, 300_000])
def test_a_disk_that_fills_under_netcdf_gets_a_message(saved, room):
    (out := saved.with_name("growth.nc")).write_text("earlier")
    script = (
        "import resource, sys; from bayesgrowth.cli import main; from bayesgrowth import export;"
        "real = export.Export.write; limit = resource.RLIMIT_FSIZE;"
        f"fill = lambda: resource.setrlimit(limit, [{room}] * 2);"
        "export.Export.write = lambda *a, **k: fill() or real(*a, **k)\n"
        "try: main(sys.argv[1:])\n"
        "except SystemExit as end: status = end.code\n"
        "import gc; gc.collect(); sys.exit(status)"  # HDF5 would crash as its objects are freed
    )
    done = python(script, "matrices", saved, "--draws", 200, "--edges", "25:55:1", "--out", out)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "Cannot write" in done.stderr and out.read_text() == "earlier"
    assert sorted(x.name for x in saved.parent.iterdir()) == ["fit.nc", "growth.nc"]


def test_a_disk_that_fills_in_the_report_leaves_the_earlier_fit_and_the_new_draws(
    saved, capsys, monkeypatch
):
    from bayesgrowth.report import page

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    folder, earlier = saved.parent, saved.read_bytes()
    (folder / "report.html").write_text("earlier")
    fit = "fit", ROOT / "data/prawn-2.csv", "--out", folder, *BRIEF
    with monkeypatch.context() as patch:
        patch.setattr(
            page.Path,
            "write_text",
            lambda x, *_, **__: full() if "html" in _[0][:99] else x.touch(),
        )
        status, _, error = command(capsys, *fit)
    assert (status, f"{folder / 'report.html'}: No space" in error) == (2, True)
    assert (saved.read_bytes(), (folder / "report.html").read_text()) == (earlier, "earlier")
    assert len(bg.load(folder / "unfinished-fit.nc").tags) == 350
    command(capsys, *fit)
    assert len(bg.load(folder).tags) == 350 and not (folder / "unfinished-fit.nc").exists()


@pytest.mark.main_path
@pytest.mark.parametrize(
    ("call", "backend"),
    [
        ("from bayesgrowth.cli import main; main(['report', fit, '--out', page])", "not installed"),
        (
            "import bayesgrowth as bg, matplotlib; bg.load(fit).report(page);"
            "assert matplotlib.rcParams['backend'] == 'module://absent'",
            "module://absent",
        ),
    ],
    ids=["command", "python"],
)
def test_a_report_needs_no_back_end_and_leaves_the_users_alone(saved, call, backend):
    page = saved.with_name("report.html")
    done = python(f"import sys; fit, page = sys.argv[1:]; {call}", saved, page, MPLBACKEND=backend)
    assert done.returncode in (0, 3), done.stderr
    assert "Energy" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("form", ["netcdf", "priors"])
def test_matrices_of_a_fit_that_has_not_converged_exit_with_3(tmp_path, capsys, form):
    result = made_up(EXAMPLES["G"].specification("G", 40), EXAMPLES["G"].values, draws=20)
    bg.Fit(result).save(tmp_path / "fit.nc")
    options = "--draws", 5, "--format", form, "--out", tmp_path / "out"
    assert command(capsys, "matrices", tmp_path, *options)[0] == 3 and (tmp_path / "out").exists()


@posix_only
@pytest.mark.study
def test_compare_on_300_classes_holds_under_twice_what_it_writes(tmp_path):
    for model in "GH":
        options = {"time_unit": "week", "seed": 1, "progress": False, "second_opinion": False}
        bg.fit(ROOT / "data/prawn-2.csv", model, **options).save(tmp_path / f"{model}.nc")
    script = (
        "import atexit, resource, sys; from bayesgrowth.cli import main;"
        "peak = lambda: print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]);"
        "atexit.register(peak); main(sys.argv[1:])"
    )
    fits = tmp_path / "G.nc", tmp_path / "H.nc"
    usual = {"MALLOC_MMAP_THRESHOLD_": "131072", "MALLOC_TRIM_THRESHOLD_": "131072"}
    done = python(
        script, "compare", *fits, "--edges", "25:55:0.1", "--out", tmp_path / "out", **usual
    )
    peak, written = (
        1024 * int(done.stdout.split()[-1]),
        (tmp_path / "out/stacked.nc").stat().st_size,
    )
    print(peak, written)
    assert done.returncode == 0 and peak < 2 * written
