"""The public way to open a saved fit of either kind."""

from pathlib import Path

from bayesgrowth.api.growth import Fit
from bayesgrowth.api.mortality import MortalityFit
from bayesgrowth.fitting import storage
from bayesgrowth.inference.netcdf import kind_of
from bayesgrowth.mortality import result as mortality


def load(path: str | Path) -> Fit | MortalityFit:
    """Open a saved fit of growth or of mortality.

    Args:
        path: A `fit.nc`, or the folder that holds one.
    """
    if kind_of(path) == mortality.KIND:
        return MortalityFit(mortality.load(path))
    return Fit(storage.load(path))
