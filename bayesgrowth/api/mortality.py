"""The public Python interface to tag-recovery mortality."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayesgrowth.api.figures import Illustrated
from bayesgrowth.api.growth import Fit, growth_result
from bayesgrowth.inference.netcdf import write_netcdf
from bayesgrowth.model.findings import Check
from bayesgrowth.mortality.checks import mortality_checks
from bayesgrowth.mortality.fitting import fit_recoveries
from bayesgrowth.mortality.result import MortalityResult
from bayesgrowth.mortality.specification import specify_mortality
from bayesgrowth.mortality.table import read_recoveries
from bayesgrowth.progress import shown

if TYPE_CHECKING:
    from bayesgrowth.report.pictures import Gallery


class MortalityFit(Illustrated):
    """Mortality from tag recoveries, from `fit_mortality` or `load`."""

    def __init__(self, result: MortalityResult) -> None:
        self._result = result

    @property
    def idata(self) -> xr.DataTree:
        """The draws and the data, for any ArviZ function."""
        return self._result.idata

    @property
    def converged(self) -> bool:
        """R-hat is at most 1.01, bulk ESS is at least 400, and no draw diverged, in every model."""
        return self._result.converged

    @property
    def checks(self) -> list[Check]:
        """Each check's `name`, `status` ("pass", "warn" or "fail") and `message`."""
        return mortality_checks(self._result)

    def summary(self) -> pd.DataFrame:
        """What the table identifies, with 90% intervals, as in `summary.csv`."""
        return self._result.summary.copy()

    def changes(self) -> pd.DataFrame:
        """The change in F between years and periods, and the probability that it rose or fell."""
        return self._result.changes.copy()

    def comparison(self) -> pd.DataFrame:
        """Each model's cross-validation score and weight, best first."""
        return self._result.comparison.copy()

    def moments(self) -> pd.DataFrame:
        """The moment estimates, beside the posterior."""
        return self._result.moments.copy()

    def residuals(self) -> pd.DataFrame:
        """The recoveries in each cell, the number expected, and a standard normal residual."""
        return self._result.residuals.copy()

    def report(self, path: str | Path) -> None:
        """Write one self-contained HTML file.

        Args:
            path: The file to write.
        """
        from bayesgrowth.report.mortality_report import write_report  # Matplotlib is slow

        write_report(self._result, path)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ both open.

        Args:
            path: The file to write.
        """
        write_netcdf(self.idata, path)

    def _gallery(self) -> "Gallery":
        from bayesgrowth.report.mortality_plots import gallery_of

        return gallery_of(self._result)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        return f"<MortalityFit: {self._result.spec.table.released.sum():,} releases, {state}>"


def fit_mortality(
    recoveries: pd.DataFrame | str | Path,
    *,
    growth: Fit | str | Path | None = None,
    priors: Mapping[str, str | float] | None = None,
    progress: bool = True,
    **options: Any,
) -> MortalityFit:
    """Sample fishing and natural mortality (Latour et al. 2003).

    A fit that did not converge is returned with a warning.

    Args:
        recoveries: A file or DataFrame with `release_year`, `size_class` if there are two,
            `released`, and a column for each year of recovery.
        growth: A growth fit or its path, which says how soon sublegal animals reach legal size.
        priors: A prior or a fixed value by parameter, as in `{"M": "HalfNormal(sigma=0.5)"}`.
        progress: Whether to show the sampler's progress.
        **options: Any of these, and the sampler's (`draws`, `tune`, `chains`, `seed`, ...).
            by_year: The rates that differ by year: any of "F", "M" and "recovery_rate", or "none".
            compare: Fit each such rate both by year and constant, and average the models.
            fishery: "continuous" or "pulse".
            reporting_rate: The probability that a caught tag is reported, or a prior for it.
            tag_survival: The probability of surviving tagging and keeping the tag.
            g: The share that is legal after a year, or after each year, in place of `growth`.
            legal_size: The minimum legal size, with `growth`.
            smallest_tagged: The lower limit of the sublegal class, with `growth`.
            group: The group of `growth` to use, if it has groups.
    """
    table = read_recoveries(recoveries)
    spec = specify_mortality(
        table, None if growth is None else growth_result(growth), priors or {}, options
    )
    with shown(progress):
        fitted = MortalityFit(fit_recoveries(spec))
    if not fitted.converged:
        reasons = " ".join(check.message for check in fitted.checks if check.status == "fail")
        warnings.warn(f"This fit has NOT converged. {reasons}", stacklevel=2)
    return fitted
