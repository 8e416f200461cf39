"""The public interface for comparing fits."""

import math
from collections.abc import Mapping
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


class Comparison(Illustrated):
    """Fits of the same data, from `compare`."""

    def __init__(self, contest: Ranking, mortality: float | None) -> None:
        self._contest, self._mortality = contest, mortality

    @property
    def checks(self) -> list[Check]:
        """Whether the best fit is clearly best, and any reason to doubt the ranking."""
        return self._contest.checks

    def ranking(self) -> pd.DataFrame:
        """PSIS-LOO and stacking weights, with the best fit first."""
        return self._contest.table.copy()

    def distances(self, *, by_class: bool = False) -> pd.DataFrame:
        """Between each pair of fits' matrices, and between each and the identity matrix.

        Args:
            by_class: Give a row for each size class at release, and not one for the whole matrix.
        """
        return self._contest.distances(by_class=by_class)

    def matrices(self, draws: int = MATRIX_DRAWS, *, seed: int | None = None) -> xr.DataArray:
        """Draws from all the fits by their stacking weights. The coordinate `fit` says whose.

        Args:
            draws: The number of matrices.
            seed: Decides which draws are taken. It defaults to a fit's own.
        """
        return self._contest.stacked(draws, seed)

    def report(self, path: str | Path) -> None:
        """Write one self-contained HTML file.

        Args:
            path: The file to write.
        """
        from bayesgrowth.report.comparison_report import write_comparison  # Matplotlib is slow

        write_comparison(self._contest, path, self._mortality)

    def _gallery(self) -> "Gallery":
        from bayesgrowth.report.comparison_report import gallery_of

        return gallery_of(self._contest, self._mortality)

    def __repr__(self) -> str:
        return self._contest.table.to_string(float_format="{:.2f}".format)


def compare(
    *fits: FitSource | list[FitSource] | Mapping[str, FitSource],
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
    if mortality is not None and not 0 < mortality < math.inf:
        raise InputError(f"{option('mortality')} must be above zero, not {mortality}.")
    labels: list[str] = []
    results: list[Result] = []
    for given in fits:
        if isinstance(given, Mapping):
            labels += map(str, given)
            results += map(growth_result, given.values())
            continue
        for source in given if isinstance(given, list | tuple) else [given]:
            results.append(growth_result(source))
            labels.append(_name(source))
    names = distinct_names(labels)
    return Comparison(Ranking.of(dict(zip(names, results, strict=True)), edges, step), mortality)


def _name(source: FitSource) -> str:
    if isinstance(source, Fit):
        return source.model
    path = fit_file(source).absolute()
    return path.parent.name if path.name == "fit.nc" else path.stem
