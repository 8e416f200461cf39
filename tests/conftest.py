import errno
import gc
import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from support.manual import ROOT, quick_start

# Building graphs is much of the tests' time, and these spare it work that no result depends on.
os.environ["PYTENSOR_FLAGS"] = f"traceback__limit=0,{os.environ.get('PYTENSOR_FLAGS', '')}"
gc.set_threshold(100_000)

# The longest files go first, so that no core is left idle at the end.
_FIRST = (
    "test_commands.py", "test_main_path.py", "test_notebooks.py", "test_tutorial.py", "test_r.py",
    "test_cluster.py",
)  # fmt: skip


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(_FIRST)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))


@pytest.fixture(scope="session")
def after_quick_start(tmp_path_factory):
    """The folder of a reader who has run the README's first fit, made once for all workers.

    Copy it before writing in it. Beside it is `console.txt`, with the fit's stderr.
    """
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder, console = base / "reader", base / "console.txt"
    with FileLock(base / "reader.lock"):
        if not console.exists():
            for name in ("data", "models"):
                shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
            run = [sys.executable, "-m", *quick_start().split(), "--seed", "1"]
            done = subprocess.run(
                run, capture_output=True, encoding="utf-8", cwd=folder, check=False
            )
            assert done.returncode == 0, done.stdout + done.stderr
            console.write_text(done.stderr, encoding="utf-8")
    return folder


class _Errors(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.messages = []

    def emit(self, record):
        self.messages.append(record.getMessage())


@pytest.fixture(scope="session")
def pytensor_errors():
    """Lasts the session, so that it hears the fixtures that tests share as well."""
    handler = _Errors()
    logging.getLogger("pytensor").addHandler(handler)
    return handler.messages


@pytest.fixture(autouse=True)
def _no_error_is_logged(pytensor_errors):
    """PyTensor logs a rewrite that fails and carries on, with a traceback on the user's console."""
    yield
    logged = pytensor_errors.copy()
    pytensor_errors.clear()
    assert not logged, "PyTensor logged errors:\n" + "\n".join(logged[:6])


@pytest.fixture
def hold_open(monkeypatch):
    """Treat one file as Windows does while Excel has it open: it will not move or be replaced."""
    held = {}

    def guarded(move):
        def unless_held(source, target):
            if held.get("path") in (source, Path(target)):
                raise PermissionError(errno.EACCES, "in use")
            return move(source, target)

        return unless_held

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    return lambda path: held.update(path=path)
