"""What PyTensor, numba and Matplotlib must be told about this machine before they are imported."""

import atexit
import logging
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from bayesgrowth.errors import InputError
from bayesgrowth.files import prepare_folder


@cache
def prepare_libraries() -> None:
    # We need no C++, so PyTensor's warning that all will be slow without g++ is untrue.
    logging.getLogger("pytensor.configdefaults").addFilter(
        lambda record: not record.getMessage().startswith("g++ not")
    )
    home = Path(os.environ.get("HOME") or os.path.expanduser("~"))  # noqa: PTH111 (never raises)
    on_windows = sys.platform == "win32"
    usual = Path(os.getenv("LOCALAPPDATA", home), "PyTensor") if on_windows else home / ".pytensor"
    is_settled = "pytensor" in sys.modules or _has_own_compile_folder(home)
    needs_folder = not is_settled and not _writable(usual, usual / "numba")
    if not needs_folder and home.is_dir() and _writable(home):
        return
    spare = _temporary_cache()
    os.environ.setdefault("MPLCONFIGDIR", str(spare / "matplotlib"))
    os.environ.setdefault("NUMBA_CACHE_DIR", str(spare / "numba"))
    if needs_folder:
        flags = os.environ.get("PYTENSOR_FLAGS", "")
        os.environ["PYTENSOR_FLAGS"] = f'{flags},base_compiledir="{spare.as_posix()}"'
        notice = f"Cannot write to {usual}, so compiled code goes in the temporary folder {spare}."
        print(notice, file=sys.stderr)


def _has_own_compile_folder(home: Path) -> bool:
    settings = os.environ.get("PYTENSOR_FLAGS", "")
    usual = os.pathsep.join(str(home / name) for name in (".pytensorrc", ".pytensorrc.txt"))
    for name in os.environ.get("PYTENSORRC", usual).split(os.pathsep):
        with suppress(OSError):
            settings += Path(name).read_text(errors="replace")
    return "base_compiledir" in settings


def _writable(*folders: Path) -> bool:
    try:
        for folder in folders:
            prepare_folder(folder)
    except InputError:
        return False
    return True


def _temporary_cache() -> Path:
    """The same folder each time, so that code is compiled once, if it is this user's alone."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows, each has their own TEMP
    folder = Path(tempfile.gettempdir(), f"bayesgrowth-{'cache' if user is None else user}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()  # what the folder holds is run as code
        if (user is None or (found.st_uid == user and not found.st_mode & 0o077)) and _writable(
            folder
        ):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="bayesgrowth-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
