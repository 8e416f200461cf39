"""Earlier results survive a file that is open in Excel, an interruption and a kill."""

import errno
from pathlib import Path

import pytest

from bayesgrowth.errors import InputError
from bayesgrowth.files import OutputFolder, new_folder
from support.processes import python

NAMES = ("fit.nc", "summary.csv", "report.html")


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


def test_what_a_killed_run_left_is_cleared_and_what_a_live_one_writes_is_not(tmp_path):
    script = (
        "import os, sys, pathlib; from bayesgrowth.files import OutputFolder\n"
        "with OutputFolder(pathlib.Path(sys.argv[1]), ['a']).replacing() as staged:\n"
        "    (staged / 'a').write_text('half'); os._exit(9)"
    )
    for next_run in (lambda: OutputFolder(tmp_path, ["a"]).prepare(), lambda: new_folder(tmp_path)):
        assert python(script, tmp_path).returncode == 9 and any(tmp_path.iterdir())
        next_run()
        assert not any(tmp_path.iterdir())
    with OutputFolder(tmp_path, ["a"]).prepare().replacing() as staged:
        (staged / "a").write_text("whole")
        OutputFolder(tmp_path, ["b"]).prepare()
    assert (tmp_path / "a").read_text() == "whole"
