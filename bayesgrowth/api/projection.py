"""The public Python interface to risk."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesgrowth.api.figures import Illustrated
from bayesgrowth.api.growth import Fit, growth_result
from bayesgrowth.files import OutputFolder
from bayesgrowth.model.findings import Check
from bayesgrowth.risk.projection import ProjectionResult, run_projection

if TYPE_CHECKING:
    from bayesgrowth.report.pictures import Gallery


class Projection(Illustrated):
    """The tables of `project`, and its `checks`.

    The tables are DataFrames: `decisions`, `reference_points`, `per_recruit`, `trajectory`, `risk`,
    `equilibrium` and `variance`.

    Columns named `mean_matrix_...` ignore uncertainty in growth. Those named `single_matrix_...`
    ignore platoons too, as most assessments do.
    """

    def __init__(self, projection: ProjectionResult) -> None:
        self._result = projection
        self.decisions: pd.DataFrame = projection.tables["decisions"].copy()
        self.equilibrium: pd.DataFrame = projection.tables["equilibrium"].copy()
        self.per_recruit: pd.DataFrame = projection.tables["per_recruit"].copy()
        self.reference_points: pd.DataFrame = projection.tables["reference_points"].copy()
        self.trajectory: pd.DataFrame = projection.tables["trajectory"].copy()
        self.risk: pd.DataFrame = projection.tables["risk"].copy()
        self.variance: pd.DataFrame = projection.tables["variance"].copy()
        self.checks: list[Check] = list(projection.checks)

    def save(self, folder: str | Path) -> None:
        """Write each table as CSV, and `report.html`.

        Args:
            folder: Where to write them. It is made if need be.
        """
        from bayesgrowth.report.risk_report import OUTPUTS, write_projection  # Matplotlib is slow

        with OutputFolder(Path(folder), OUTPUTS).prepare().replacing() as staged:
            write_projection(self._result, staged)

    def _gallery(self) -> "Gallery":
        from bayesgrowth.report.risk_plots import gallery_of

        return gallery_of(self._result)

    def __repr__(self) -> str:
        years = self._result.scenario.projection.years
        return f"<Projection: {self._result.draws:,} matrices, {years} years>"


def project(
    fit: Fit | str | Path,
    scenario: str | Path | Mapping[str, Any],
    *,
    draws: int | None = None,
    seed: int | None = None,
) -> Projection:
    """Equilibrium, per-recruit results and risk for each of `draws` posterior matrices.

    Args:
        fit: A growth fit, or the path of a saved one.
        scenario: The biology and the fishing: a TOML file, or a dict with the same keys.
        draws: The number of matrices, by default 1,000.
        seed: The same seed gives the same result. It defaults to the fit's own.
    """
    projection = run_projection(growth_result(fit), scenario, draws, seed)
    for check in projection.checks:
        if check.status == "fail":
            warnings.warn(check.message, stacklevel=2)
    return Projection(projection)
