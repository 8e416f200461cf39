"""What a fit was made from, as plain data that a saved fit keeps and a report shows."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd


class DataFile(NamedTuple):
    """The name and checksum of a file that a fit read."""

    name: str  # with no folder, since reports are passed around
    sha256: str = ""  # none, for a DataFrame

    @classmethod
    def of(cls, source: Any, role: str) -> Self:
        """The record of a path, or of a DataFrame, which is named after its `role`."""
        if not isinstance(source, str | PathLike):
            return cls(f"{role}.csv")
        with Path(source).open("rb") as file:
            return cls(Path(source).name, hashlib.file_digest(file, "sha256").hexdigest())


class Recipe(NamedTuple):
    """All that the command line needs to make a fit again."""

    files: list[DataFile]  # the command's arguments
    flags: Mapping[str, Any]  # by keyword
    model_file: Mapping[str, Any] = {}
    side_files: Sequence[DataFile] = ()  # which the model file names
    is_edited: bool = False  # the data were changed after they were read

    @classmethod
    def restored(cls, saved: Mapping[str, Any] | None) -> Self | None:
        """A recipe from the JSON of `_asdict`, or None if none was saved, as by release 0.1.0."""
        if saved is None:
            return None
        files: Any = {key: [DataFile(*x) for x in saved[key]] for key in ("files", "side_files")}
        return cls(**{key: saved[key] for key in cls._fields} | files)


def plain(value: Any) -> Any:
    """An option from Python, in the types that JSON and TOML share."""
    if isinstance(value, Mapping):
        return {str(key): plain(x) for key, x in value.items() if x is not None}
    if isinstance(value, np.generic) or getattr(value, "ndim", None) == 0:
        return value.item()
    if isinstance(value, str | int | float):
        return value
    return [plain(x) for x in value] if isinstance(value, Iterable) else str(value)


def checksum(table: pd.DataFrame) -> str:
    """SHA-256 of the table as CSV, rounded so that it is the same on every machine."""
    text = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def versions() -> dict[str, str]:
    """The version of each package on which a fit's numbers depend."""
    packages = "bayesgrowth", "pymc", "pytensor", "nutpie", "arviz-stats", "numba", "numpy", "scipy"
    return {name: version(name) for name in packages}
