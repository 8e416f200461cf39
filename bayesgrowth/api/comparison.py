"""The public interface for comparing fits."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd
import xarray as xr

from bayesgrowth.api.figures import Illustrated
from bayesgrowth.api.growth import Fit, growth_result
from bayesgrowth.derived.comparison import Ranking, distinct_names
from bayesgrowth.derived.matrices import MATRIX_DRAWS
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.result import Result
from bayesgrowth.inference.netcdf import fit_file
from bayesgrowth.matrix.grid import Edges
from bayesgrowth.model.findings import Check
from bayesgrowth.options import option

if TYPE_CHECKING:
    from bayesgrowth.report.pictures import Gallery

FitSource: TypeAlias = Fit | str | Path
FitSources: TypeAlias = FitSource | list[FitSource] | Mapping[str, FitSource]


class Comparison(Illustrated):
    """Fits of the same data, from `compare`."""

    def __init__(self, ranking: Ranking, mortality: float | None) -> None:
        self._ranking, self._mortality = ranking, mortality

    @property
    def checks(self) -> list[Check]:
        """Whether the best fit is clearly best, and any reason to doubt the ranking."""
        return self._ranking.checks

    def ranking(self) -> pd.DataFrame:
        """PSIS-LOO and stacking weights, with the best fit first."""
        return self._ranking.table.copy()

    def distances(self, *, by_class: bool = False) -> pd.DataFrame:
        """Between each pair of fits' matrices, and between each and the identity matrix.

        Args:
            by_class: Give a row for each size class at release, and not one for the whole matrix.
        """
        return self._ranking.distances(by_class=by_class)

    def matrices(self, draws: int = MATRIX_DRAWS, *, seed: int | None = None) -> xr.DataArray:
        """Draws from all the fits by their stacking weights. The coordinate `fit` says whose.

        Args:
            draws: The number of matrices.
            seed: Decides which draws are taken. It defaults to a fit's own.
        """
        return self._ranking.stacked(draws, seed)

    def report(self, path: str | Path) -> None:
        """Write one self-contained HTML file.

        Args:
            path: The file to write.
        """
        from bayesgrowth.report.comparison_report import write_comparison  # Matplotlib is slow

        write_comparison(self._ranking, path, self._mortality)

    def _gallery(self) -> "Gallery":
        from bayesgrowth.report.comparison_report import gallery_of

        return gallery_of(self._ranking, self._mortality)

    def __repr__(self) -> str:
        return self._ranking.table.to_string(float_format="{:.2f}".format)


def compare(
    *fits: FitSources,
    edges: Edges | None = None,
    step: float | str | None = None,
    mortality: float | None = None,
) -> Comparison:
    """Rank fits of the same data, and measure how far their matrices differ.

    Args:
        *fits: Fits or saved fits, given one by one, as a list, or as a dict that names them.
        edges: The class edges on which matrices are compared. They default to a fit's own.
        step: The time that they span: a number in the time unit, or text such as "1y". It
            defaults to a fit's own.
        mortality: Total mortality per time unit, for the report's equilibria. It defaults to the
            data's empirical growth rate.
    """
    check_mortality(mortality)
    return Comparison(Ranking.of(named_results(fits), edges, step), mortality)


def check_mortality(mortality: float | None) -> None:
    if mortality is not None and not 0 < mortality < math.inf:
        raise InputError(f"{option('mortality')} must be above zero, not {mortality}.")


def named_results(fits: Sequence[FitSources]) -> dict[str, Result]:
    """What the fits hold, each under a name of its own."""
    pairs: list[tuple[str, FitSource]] = []
    for given in fits:
        if isinstance(given, Mapping):
            pairs += [(str(name), source) for name, source in given.items()]
        else:
            sources = given if isinstance(given, list | tuple) else [given]
            pairs += [("", source) for source in sources]
    results = [growth_result(source) for _, source in pairs]
    names = distinct_names(name or _name(source) for name, source in pairs)
    return dict(zip(names, results, strict=True))


def _name(source: FitSource) -> str:
    if isinstance(source, Fit):
        return source.model
    path = fit_file(source).absolute()
    return path.parent.name if path.name == "fit.nc" else path.stem
