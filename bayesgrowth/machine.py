"""What PyTensor, numba and Matplotlib must be told about this machine before they are imported.

Each keeps a cache under the user's home. Where that takes no files, they get a temporary folder.
"""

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
    """See that each library has a cache that it can write to, and silence a false warning."""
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
    user = "cache" if sys.platform == "win32" else os.getuid()
    folder = Path(tempfile.gettempdir(), f"bayesgrowth-{user}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        if _is_private(folder) and _writable(folder):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="bayesgrowth-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _is_private(folder: Path) -> bool:
    """Whether no other user can write to it. What a cache holds is run as code."""
    if sys.platform == "win32":
        return True  # each user has their own TEMP
    found = folder.lstat()
    return found.st_uid == os.getuid() and not found.st_mode & 0o077
