"""A laptop with no C++ compiler, a home that takes no files, and results that are open in Excel."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bayesgrowth import machine
from bayesgrowth.errors import InputError
from bayesgrowth.files import OutputFolder

NAMES = ("fit.nc", "summary.csv", "report.html")


@pytest.mark.main_path
def test_no_compiler_and_no_home_give_one_line_and_no_warning(tmp_path):
    (tmp_path / "home").touch()  # nothing can be made under a file, even by root
    (temporary := tmp_path / "a, b").mkdir()
    kept = {
        k: x for k, x in os.environ.items() if not k.startswith(("PYTENSOR", "XDG", "MPL", "NUMBA"))
    }
    changed = dict.fromkeys(["HOME", "LOCALAPPDATA"], str(tmp_path / "home"))
    changed |= {"TMPDIR": str(temporary), "PATH": str(Path(sys.executable).parent)}
    script = (
        "import bayesgrowth as bg; bg.fit; import pytensor; print(pytensor.config.base_compiledir)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=kept | changed,
        capture_output=True,
        text=True,
        check=True,
    )
    # Matplotlib says so if its first look at the fonts is slow.
    (notice,) = [line for line in done.stderr.splitlines() if "font cache" not in line]
    assert Path(done.stdout.strip()).parent == temporary
    assert "temporary folder" in notice and done.stdout.strip() in notice


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="each Windows user has their own TEMP")
def test_the_temporary_cache_is_reused_unless_others_could_write_to_it(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    first = machine._temporary_cache()
    assert machine._temporary_cache() == first
    first.chmod(0o777)
    assert machine._temporary_cache() != first


def contents(folder):
    return {x.name: x.read_text() for x in folder.iterdir() if x.is_file()}


def write(results, text, names=NAMES):
    with results.replacing() as folder:
        for name in names:
            (folder / name).write_text(text)


@pytest.fixture
def earlier(tmp_path):
    write(OutputFolder(tmp_path, NAMES).prepare(), "old")
    (tmp_path / "notes.txt").write_text("the user's")
    return contents(tmp_path)


@pytest.mark.parametrize("name", NAMES)
def test_an_open_file_leaves_both_runs_whole(name, earlier, tmp_path, hold_open):
    results = OutputFolder(tmp_path, NAMES).prepare()
    hold_open(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}.*Excel") as refusal:
        write(results, "new")
    (spare,) = (x for x in tmp_path.iterdir() if x.is_dir())
    assert (contents(tmp_path), contents(spare)) == (earlier, dict.fromkeys(NAMES, "new"))
    assert str(spare) in str(refusal.value)
    with pytest.raises(InputError, match="close it"):
        OutputFolder(tmp_path, NAMES).prepare()

    hold_open(None)
    write(results, "newer")
    assert contents(tmp_path) == earlier | dict.fromkeys(NAMES, "newer")
    assert contents(spare) == dict.fromkeys(NAMES, "new")  # its user was told of it


def test_new_draws_never_stand_beside_an_old_report(earlier, tmp_path):
    write(OutputFolder(tmp_path, NAMES).prepare(), "new", ["fit.nc"])
    assert contents(tmp_path) == {"fit.nc": "new", "notes.txt": "the user's"}


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.EIO, "")])
@pytest.mark.parametrize("moves", range(2 * len(NAMES)))
def test_a_fault_at_any_move_puts_the_earlier_run_back(
    fault, moves, earlier, tmp_path, monkeypatch
):
    results, real, count = OutputFolder(tmp_path, NAMES).prepare(), Path.replace, iter(range(100))

    def replace(source, target):
        assert (
            len({contents(tmp_path).get(name) for name in NAMES} - {None}) <= 1
        )  # as after a kill
        if next(count) == moves:
            raise fault
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises((KeyboardInterrupt, InputError)):
        write(results, "new")
    assert contents(tmp_path) == earlier
