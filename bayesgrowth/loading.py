"""The public way to open a saved fit of either kind."""

from pathlib import Path

from bayesgrowth.api import Fit
from bayesgrowth.inference import storage
from bayesgrowth.mortality import result as mortality
from bayesgrowth.recovery import MortalityFit


def load(path: str | Path) -> Fit | MortalityFit:
    """Open a `fit.nc` of growth or of mortality, or the folder that holds one."""
    if storage.kind_of(path) == mortality.KIND:
        return MortalityFit(mortality.load(path))
    return Fit(storage.load(path))
