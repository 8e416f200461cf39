"""Single animals' draws are most of `fit.nc`. Without their idle last digits, they compress well.

They are rounded as they are made, so that a saved fit is just what it was in memory.
"""

import io
import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import h5netcdf
import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.files import replacing
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.model.parameters import ChosenPrior, ChosenPriors
from bayesgrowth.priors import Prior
from bayesgrowth.provenance import Recipe

_CHUNK = 50_000  # values that are compressed together
ATTRIBUTE = "bayesgrowth"
KIND = "growth"  # of a fit whose description names no kind
_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError)

Pieces = Iterator[
    tuple[np.ndarray, np.ndarray]
]  # places on an array's first axis, and their values
Restored = TypeVar("Restored")


def write_netcdf(
    data: xr.DataTree | xr.DataArray, path: str | Path, *, compress: bool = True
) -> None:
    """Write a fit or its matrices. Only a fit's large arrays are ever compressed."""
    encoding = _compression(data) if isinstance(data, xr.DataTree) and compress else None
    with _netcdf_file(path) as file:
        data.to_netcdf(file, engine="h5netcdf", encoding=encoding)


def write_in_pieces(blank: xr.DataArray, pieces: Pieces, path: Path) -> None:
    """As `write_netcdf`, for an array that is too large to hold. `blank` has its labels."""
    others = " ".join(str(name) for name in blank.coords if name not in blank.dims)
    with _netcdf_file(path) as file:
        blank.coords.to_dataset().to_netcdf(file, engine="h5netcdf")
        with h5netcdf.File(file, "a") as opened:
            variable = opened.create_variable(blank.name, blank.dims, float)
            variable.attrs.update(blank.attrs | {"coordinates": others})
            for places, values in pieces:
                for place, one in zip(places, values, strict=True):
                    variable[place] = one


@contextmanager
def _netcdf_file(path: str | Path) -> Iterator[io.FileIO]:
    with replacing(path) as partial, _PatientFile(partial, "w+") as file:
        try:
            yield file
        finally:
            if file.error:
                raise file.error


class _PatientFile(io.FileIO):
    """It keeps an error until HDF5 has closed it. HDF5 crashes if told that a disk is full."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        while left and not self.error:
            left = left[self._attempt(super().write, left) :]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        return self._attempt(super().truncate, size)

    def _attempt(self, action: Callable[[Any], Any], argument: Any) -> int:
        try:
            return action(argument)
        except OSError as error:
            self.error = self.error or error
            return 0


def _compression(tree: xr.DataTree) -> dict[str, Any]:
    return {
        group.path: {
            name: {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": _chunk(x.shape)}
            for name, x in group.data_vars.items()
            if x.dtype == float and x.size > _CHUNK
        }
        for group in tree.subtree
    }


def _chunk(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Whole along the last axes, as far as they fit."""
    return tuple(min(n, max(_CHUNK // math.prod(shape[i + 1 :]), 1)) for i, n in enumerate(shape))


def settings_record(
    priors: ChosenPriors, sampling: Sampling, recipe: Recipe | None
) -> dict[str, Any]:
    """The part of a saved description that every kind of fit has."""
    return {
        "priors": {name: asdict(x.prior) | {"source": x.source} for name, x in priors.items()},
        "seed": sampling.seed,
        "sampling": sampling.model_dump(exclude={"seed"}),
        "recipe": recipe and recipe._asdict(),
    }


def restored_settings(description: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `settings_record`, by name, from a saved description."""
    priors = {
        name: ChosenPrior(Prior(record["family"], record["arguments"]), record["source"])
        for name, record in description["priors"].items()
    }
    return {
        "priors": priors,
        "sampling": Sampling(seed=description["seed"], **description["sampling"]),
        "recipe": Recipe.restored(description.get("recipe")),
    }


def fit_file(path: str | Path) -> Path:
    return Path(path) / "fit.nc" if Path(path).is_dir() else Path(path)


def kind_of(path: str | Path) -> str | None:
    """Growth or mortality, or None if this is not a saved fit."""
    if not fit_file(path).is_file():
        return None
    try:
        with xr.open_dataset(fit_file(path), engine="h5netcdf") as opened:
            return json.loads(opened.attrs[ATTRIBUTE]).get("kind", KIND)
    except _DAMAGE:
        return None


def read(
    path: str | Path,
    kind: str,
    newest: int,
    restore: Callable[[xr.DataTree, dict[str, Any]], Restored],
) -> Restored:
    """Each kind of fit numbers its own formats."""
    path = fit_file(path)
    if not path.is_file():
        raise InputError(f"There is no saved fit at {path}.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            if ATTRIBUTE not in opened.attrs:
                raise InputError(f"{path} is not a saved fit. Give the fit.nc that `fit` wrote.")
            description = json.loads(opened.attrs[ATTRIBUTE])
            found = description.get("kind", KIND)
            if found != kind:
                raise InputError(f"{path} is a {found} fit, and this needs a {kind} fit.")
            if description["format"] > newest:
                raise InputError(
                    f"{path} has format {description['format']}, from a newer bayesgrowth. This "
                    f"one reads up to format {newest}. Upgrade bayesgrowth to open it."
                )
            return restore(opened.load(), description)
    except InputError:
        raise
    except _DAMAGE as error:
        if path.suffix != ".nc":  # most likely the tag file
            raise InputError(
                f"{path} is not a saved fit. Give the folder that holds a fit.nc."
            ) from error
        raise InputError(
            f"{path} is damaged, or is not a saved fit. Restore it from a copy, or fit again."
        ) from error


COARSE, FINE = 13, 24  # significant bits: about 4 digits, and 7


def rounded(values: np.ndarray, bits: int) -> np.ndarray:
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2.0**bits), exponent - bits)
