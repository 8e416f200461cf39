"""A laptop with no C++ compiler, and a home that takes no files."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from bayesgrowth import machine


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
