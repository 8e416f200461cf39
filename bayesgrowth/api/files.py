"""The public ways to open a saved fit, and to write matrices for other programs."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import xarray as xr
from numpy.typing import ArrayLike

from bayesgrowth.api.growth import Fit
from bayesgrowth.api.mortality import MortalityFit
from bayesgrowth.export import plan_export
from bayesgrowth.export.layout import has_not_converged, labelled
from bayesgrowth.fitting import storage
from bayesgrowth.inference.netcdf import kind_of
from bayesgrowth.matrix.grid import Edges
from bayesgrowth.mortality import result as mortality


def load(path: str | Path) -> Fit | MortalityFit:
    """Open a saved fit of growth or of mortality.

    Args:
        path: A `fit.nc`, or the folder that holds one.
    """
    if kind_of(path) == mortality.KIND:
        return MortalityFit(mortality.load(path))
    return Fit(storage.load(path))


def write_matrices(
    matrices: xr.DataArray | ArrayLike,
    path: str | Path,
    format: str | None = None,
    *,
    orientation: Literal["row-from", "column-from"] | None = None,
    mean: bool = False,
    classes: Mapping[str, int] | None = None,
    edges: Edges | None = None,
    step: str | None = None,
) -> None:
    """Write matrices for another program.

    Args:
        matrices: From `Fit.matrices`. Or a plain array, (from, to) or (draw, from, to), whose rows
            sum to 1.
        path: The file, or for gmacs a folder.
        format: netcdf, csv, rds, stan, admb, gmacs, imult or casal2. By default it follows `path`.
        orientation: Of what is written. By default, the format's own.
        mean: Whether to write only the mean of the draws.
        classes: For gmacs, `{"F": 16}` gives a group only the first 16 classes.
        edges: The class edges of a plain array.
        step: The time that a plain array spans, with its unit, such as `"1y"`.
    """
    export, matrices = plan_export(Path(path), format, orientation), labelled(matrices, edges, step)
    export.write(matrices, mean=mean, classes=classes)
    if has_not_converged(matrices):
        warnings.warn("These matrices are of a fit that has NOT converged.", stacklevel=2)
