"""Writing files so that an interruption or a full disk leaves the earlier file whole."""

import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bayesgrowth.errors import InputError
from bayesgrowth.text import inert

if TYPE_CHECKING:
    import pandas as pd


def prepare_folder(folder: Path) -> None:
    """Make the folder, and prove that it takes files, before any long work starts."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except FileExistsError:
        raise InputError(f"Cannot write to the folder {folder}: it is a file.") from None
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from None


def prepare_file(path: Path) -> None:
    prepare_folder(path.parent)
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write the file {path}: that is a folder or a device.")


def prepare_outputs(folder: Path, names: Iterable[str]) -> None:
    """For results that are not a fit, and so must not take the place of a fit's."""
    for name in names:
        prepare_file(folder / name)
    if (folder / "fit.nc").exists():
        raise InputError(
            f"The folder {folder} holds a fit, whose report would be lost. Use another."
        )


def write_table(table: "pd.DataFrame", path: Path) -> None:
    with replacing(path) as partial:
        table.map(inert).to_csv(partial, index=False)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A temporary path, which takes the place of `path` once it is written in full."""
    path = Path(path)
    prepare_file(path)
    target = path.resolve()  # write through a link, not over it
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot write {path}: {reason}. Any earlier file is intact.") from None
    finally:
        partial.unlink(missing_ok=True)
