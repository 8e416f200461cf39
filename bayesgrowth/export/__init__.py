"""Matrices in the formats that other programs read."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from bayesgrowth.errors import unknown
from bayesgrowth.files import replacing
from bayesgrowth.inference.storage import write_netcdf
from bayesgrowth.text import inert

Writer = Callable[[xr.DataArray, Path], None]


def write_csv(matrices: xr.DataArray, path: Path) -> None:
    """One line for each entry, so that no program can read the matrix the wrong way round."""
    with replacing(path) as partial:
        matrices.to_series().rename("probability").rename(index=inert).to_csv(partial)


_WRITERS: dict[str, Writer] = {"netcdf": write_netcdf, "csv": write_csv}


def writer_for(name: str | None, path: Path) -> Writer:
    name = name or ("csv" if path.suffix.lower() == ".csv" else "netcdf")
    if name not in _WRITERS:
        raise unknown("--format", name, _WRITERS)
    return _WRITERS[name]
