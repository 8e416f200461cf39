"""Writing so that an interruption, a full disk or an open file leaves earlier results whole.

A file is written under a hidden name, and then takes its place by `os.replace`. The names are ours
and not `tempfile`'s, whose files only their owner can read, and whose names would not tell which
process left them.
"""

import errno
import itertools
import os
import platform
import re
import shutil
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import psutil

from bayesgrowth.errors import InputError
from bayesgrowth.text import inert

if TYPE_CHECKING:
    import pandas as pd

_MACHINE = f"{zlib.crc32(platform.node().encode()):08x}"  # a folder may be shared with others
_PARTIAL = re.compile(rf"\.(?:{_MACHINE}-(\d+)-)?[0-9a-f]{{12}}\.partial")


def prepare_folder(folder: Path) -> None:
    """Make the folder, and prove that it takes files, before any long work starts."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not by `tempfile`, which on Windows answers a refusal by trying other names for hours.
        probe = _hidden_in(folder)
        probe.touch()
        probe.unlink()
    except FileExistsError:
        raise InputError(f"Cannot write to the folder {folder}: it is a file.") from None
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from None


def prepare_file(path: Path) -> None:
    """Make the file's folder, and prove that the file could be written there."""
    prepare_folder(path.parent)
    _clear_abandoned(path.parent)
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write the file {path}: that is a folder or a device.")


class OutputFolder:
    """The files of one run, which replace those of an earlier run all together or not at all."""

    def __init__(self, folder: Path, names: Iterable[str]) -> None:
        self._folder, self._names = folder, tuple(names)

    def prepare(self) -> Self:
        """Prove that they can be written, before any long work."""
        folder = self._folder
        prepare_folder(folder)
        for path in (folder / name for name in self._names):
            prepare_file(path)
            try:
                if path.exists():
                    path.rename(path)  # Windows refuses this while another program has it open
            except OSError as error:
                raise InputError(_in_use(path, error) + " Then run this again.") from None
        writes_other_report = "report.html" in self._names and "fit.nc" not in self._names
        if writes_other_report and (folder / "fit.nc").exists():
            raise InputError(
                f"The folder {folder} holds a fit, whose report would be lost. Use another."
            )
        return self

    @contextmanager
    def replacing(self) -> Iterator[Path]:
        """A folder to write in. Its files then take the place of all the earlier ones."""
        staged = _hidden_in(self._folder)
        prepare_folder(staged)
        try:
            yield staged
        except BaseException:
            shutil.rmtree(staged, ignore_errors=True)
            raise
        refusal = self._swap(staged)
        if refusal:
            spare = f"new-{datetime.now():%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:4]}"
            with suppress(OSError):
                staged = staged.rename(self._folder / spare)
            raise InputError(
                f"{refusal} The earlier results are unchanged. The new ones are in {staged}"
            )
        shutil.rmtree(staged, ignore_errors=True)

    def _swap(self, staged: Path) -> str | None:
        """Move every old file out, and then the new ones in. If one will not move, say why."""
        new = [x.relative_to(staged) for x in sorted(staged.rglob("*")) if x.is_file()]
        places = {name: (self._folder / name).resolve() for name in (*map(Path, self._names), *new)}
        retired = [
            (x, _hidden_in(x.parent, "old")) for x in reversed(places.values()) if x.is_file()
        ]
        arriving = [(staged / name, places[name]) for name in new]
        done: list[tuple[Path, Path]] = []
        try:
            for source, target in retired + arriving:
                target.parent.mkdir(exist_ok=True)
                _move(source, target)
                done.append((source, target))
        except BaseException as error:
            for earlier, later in reversed(done):
                with suppress(OSError):
                    _move(later, earlier)
            if not isinstance(error, OSError):
                raise
            return _in_use(source if source in places.values() else target, error)
        for _, path in retired:
            with suppress(OSError):
                path.unlink()
        return None


def _move(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:  # a link may lead to another disk
            raise
        shutil.move(source, target)


def _in_use(path: Path, error: OSError) -> str:
    return (
        f"Cannot replace {path}: {_reason(error)}. If it is open in Excel or elsewhere, close it."
    )


def _reason(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


def _hidden_in(folder: Path, ending: str = "partial") -> Path:
    return folder / f".{_MACHINE}-{os.getpid()}-{uuid.uuid4().hex[:12]}.{ending}"


def _clear_abandoned(folder: Path) -> None:
    """Remove what a process was writing when it was killed."""
    for path in folder.glob(".*.partial"):
        ours = _PARTIAL.fullmatch(path.name)
        if ours and not (ours[1] and psutil.pid_exists(int(ours[1]))):
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                path.unlink()


def new_folder(wanted: Path) -> Path:
    """That path, or else the first of `wanted-2`, `wanted-3`... that holds nothing to lose."""
    numbered = (wanted.with_name(f"{wanted.name}-{number}") for number in itertools.count(2))
    for path in itertools.chain([wanted], numbered):
        _clear_abandoned(path)
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            break
    return path


def as_csv(table: "pd.DataFrame", **options: Any) -> str:
    """A table as CSV for a spreadsheet: no cell is a formula, and Excel shows accents rightly."""
    text = table.map(inert).rename(columns=inert).to_csv(index=False, **options)
    return text if text.isascii() else f"\ufeff{text}"


def write_table(table: "pd.DataFrame", path: Path) -> None:
    """Write a table as `as_csv` has it, with no index."""
    with replacing(path) as partial:
        partial.write_text(as_csv(table), "utf-8", "replace", newline="")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A temporary path, which takes the place of `path` once it is written in full."""
    path = Path(path)
    prepare_file(path)
    target = path.resolve()  # write through a link, not over it
    partial = _hidden_in(target.parent)
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        shown = Path(*(part for part in path.parts if not _PARTIAL.fullmatch(part)))
        raise InputError(
            f"Cannot write {shown}: {_reason(error)}. Any earlier file is intact."
        ) from None
    finally:
        partial.unlink(missing_ok=True)
