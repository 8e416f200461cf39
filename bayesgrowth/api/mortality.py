"""The public Python interface to tag-recovery mortality."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bayesgrowth.api.growth import Fit, growth_result
from bayesgrowth.checks import Check
from bayesgrowth.inference import storage
from bayesgrowth.mortality import review
from bayesgrowth.mortality.fitting import fit_study
from bayesgrowth.mortality.result import MortalityResult
from bayesgrowth.mortality.study import plan_study
from bayesgrowth.mortality.table import read_recoveries


class MortalityFit:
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
        return review.checks(self._result)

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
        """Write one self-contained HTML file."""
        from bayesgrowth.report.mortality_report import write_report  # Matplotlib is slow

        write_report(self._result, path)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ both open."""
        storage.write_netcdf(self.idata, path)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        return f"<MortalityFit: {self._result.study.table.released.sum():,} releases, {state}>"


def fit_mortality(
    recoveries: pd.DataFrame | str | Path,
    *,
    growth: Fit | str | Path | None = None,
    priors: Mapping[str, str | float] | None = None,
    progress: bool = True,
    **options: Any,
) -> MortalityFit:
    """Sample fishing and natural mortality (Latour et al. 2003).

    `options` are those of `bayesgrowth mortality`: `by_year`, `compare`, `fishery`,
    `reporting_rate`, `tag_survival`, `g`, `legal_size`, `smallest_tagged`, `group`, `draws`,
    `tune`, `chains` and `seed`. A fit that did not converge is returned with a warning.
    """
    table = read_recoveries(recoveries)
    study = plan_study(
        table, None if growth is None else growth_result(growth), priors or {}, options
    )
    fitted = MortalityFit(fit_study(study, progress=progress))
    if not fitted.converged:
        reasons = " ".join(check.message for check in fitted.checks if check.status == "fail")
        warnings.warn(f"This fit has NOT converged. {reasons}", stacklevel=2)
    return fitted
