"""IMuLT: matrices for GROWTHSPEC.DAT, whose reader counts lines."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.export import layout
from bayesgrowth.options import option

MAX_CLASSES = 100


def write(matrices: xr.DataArray, path: Path) -> list[str]:
    if matrices.shape[-1] > MAX_CLASSES:
        raise InputError(
            f"IMuLT reads at most {MAX_CLASSES} numbers a line, and these matrices have "
            f"{matrices.shape[-1]} classes. Choose wider classes with {option('edges')}."
        )
    layout.write_lines(_lines(matrices), path)
    folded = ["Shrinkage was put on the diagonal, since IMuLT would drop it."]
    return [layout.direction(matrices), *folded * bool(np.triu(matrices.to_numpy(), 1).any())]


def _lines(matrices: xr.DataArray) -> Iterator[str]:
    unit = (
        f" sizes={layout.plain(matrices.attrs['size_unit'])}"
        if "size_unit" in matrices.attrs
        else ""
    )
    caution = " NOT_CONVERGED" * layout.has_not_converged(matrices)
    for label, to_from in layout.blocks(matrices):
        # One word, since the limit on a line holds for the label too.
        yield f"# Matrix {label.replace(' ', '_')} column=from{unit}{caution}"
        yield from layout.number_lines(np.tril(to_from) + np.diag(np.triu(to_from, 1).sum(0)))
