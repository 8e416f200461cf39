"""The public interface to fits of growth."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesgrowth.api.figures import Illustrated
from bayesgrowth.checks.verdict import checks_of, warn_unless_converged
from bayesgrowth.derived.comparison import weight_table
from bayesgrowth.derived.matrices import matrices_of, usual_matrices, warn_if_far_from_tags
from bayesgrowth.derived.mean_growth import ordinary_growth, size_at_age
from bayesgrowth.errors import InputError
from bayesgrowth.export.parameters import as_priors
from bayesgrowth.fitting import run
from bayesgrowth.fitting.effects import summary
from bayesgrowth.fitting.request import Request
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.storage import load
from bayesgrowth.inference.netcdf import write_netcdf
from bayesgrowth.matrix.grid import Edges
from bayesgrowth.model.findings import Check
from bayesgrowth.progress import say, shown
from bayesgrowth.tags import Tags, read_tags
from bayesgrowth.tags.reader import TagFile
from bayesgrowth.text import harmless

if TYPE_CHECKING:
    from bayesgrowth.report.pictures import Gallery

TagSource: TypeAlias = Tags | TagFile | Sequence[TagFile]
Priors = Mapping[str, str | float]


class Fit(Illustrated):
    """A fitted model, from `fit`, `load` or `from_pymc`."""

    def __init__(self, result: Result) -> None:
        self._result = result

    @property
    def idata(self) -> xr.DataTree:
        """The draws and the data, for any ArviZ function."""
        return self._result.idata

    @property
    def model(self) -> str:
        """The estimator's name, or "auto"."""
        return self._result.model

    @property
    def members(self) -> dict[str, "Fit"]:
        """The fits that `auto` averages, by name. Any other fit is its own one member."""
        return {name: Fit(Result.of(each)) for name, each in self._result.posteriors.items()}

    @property
    def weights(self) -> pd.DataFrame:
        """Each member's `weight`, `elpd` and `se`, as in `weights.csv`."""
        return weight_table(self._result)

    @property
    def found(self) -> pd.DataFrame:
        """Each `term` that `auto` tried, its `evidence`, whether it is `used`, and its `effect`."""
        return self._result.found

    @property
    def tags(self) -> Tags:
        """The data that were fitted."""
        return self._result.specification.tags

    @property
    def priors(self) -> pd.DataFrame:
        """Each parameter's `prior` and its `source`."""
        return self._result.prior_table()

    @property
    def converged(self) -> bool:
        """R-hat is at most 1.01, bulk ESS is at least 400, and no draw diverged."""
        return self._result.converged

    @property
    def checks(self) -> list[Check]:
        """Each check's `name`, `status` ("pass", "warn" or "fail") and `message`."""
        return list(checks_of(self._result))

    def summary(self) -> pd.DataFrame:
        """The population's parameters with 90% intervals, as in `summary.csv`.

        Every column is a number. Each row's unit is in `attrs["units"]`.
        """
        table = self._result.diagnostics.table.copy()
        table.attrs["units"] = self._result.units
        return table

    def growth(self) -> pd.DataFrame:
        """The nearest ordinary von Bertalanffy k and L∞, and mean growth at two sizes.

        These mean the same under every estimator. Each has a `median`, 90% limits and a `unit`.
        """
        return ordinary_growth(self._result).copy()

    def matrices(
        self,
        edges: Edges | None = None,
        step: float | str | None = None,
        draws: int | None = None,
        *,
        seed: int | None = None,
        shrinkage: Literal["diagonal", "keep"] = "diagonal",
        at: Mapping[str, float | str | Mapping[str, float]] | None = None,
        given_moult: bool = False,
        platoons: int | str | None = None,
        stock_mortality: float | None = None,
        years: bool = False,
    ) -> xr.DataArray:
        """`transition(draw, [group], [year], [season], [platoon], size_from, size_to)`

        Args:
            edges: The class edges. By default, the fit's own.
            step: The time that one matrix spans, such as `"3m"`. By default, the fit's own.
            draws: The number of matrices. By default, 1,000, or 200 with `years`.
            seed: Picks the draws. By default, the fit's own.
            shrinkage: Whether an animal that would shrink stays on the diagonal.
            at: The values of covariates and series, and the levels of factors. By default, means.
                Levels, sites and groups can have weights: `{"area": {"north": 70, "south": 30}}`.
            given_moult: For a model of moults, the growth of animals that moult at least once. The
                probability of that is the coordinate `moult_probability`, which has no `size_to`.
            platoons: Split the recruits of a steady stock into so many bands of growth, or `"3x5"`
                for bands of k and of L∞. Their shares are the coordinate `platoon_share`.
            stock_mortality: The total mortality, in the fit's time unit, of the steady stock that
                the matrices are for. By default they are for animals with the tagged ones' ages.
            years: For a fit with years or a series, a matrix for each year in place of the average.
        """
        built = matrices_of(
            self._result,
            edges,
            step,
            draws,
            seed,
            shrinkage,
            at,
            given_moult,
            platoons,
            stock_mortality,
            years,
        )
        if edges is not None or step is not None:
            warn_if_far_from_tags(built, self.tags)
        return built

    def size_at_age(
        self, ages: ArrayLike, draws: int | None = None, *, seed: int | None = None
    ) -> xr.DataArray:
        """`size(draw, [group], age)`: the mean, before any selection by mortality or gear.

        A fit without ages has no t₀. A warning and the attribute `t0` then say what was assumed.

        Args:
            ages: In the fit's time unit.
            draws: The number of curves. By default, 1,000.
            seed: Picks the draws. By default, the fit's own.
        """
        return size_at_age(self._result, ages, draws, seed)

    def as_priors(self) -> pd.DataFrame:
        """The growth parameters' means, sds and correlations, as priors for an assessment."""
        return as_priors(self._result)

    def report(self, path: str | Path) -> None:
        """Write one self-contained HTML file.

        Args:
            path: The file.
        """
        from bayesgrowth.report import write_report  # Matplotlib is slow to import

        write_report(self._result, usual_matrices(self._result), path)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ both open.

        Args:
            path: The file.
        """
        write_netcdf(self.idata, path)

    def _gallery(self) -> "Gallery":
        from bayesgrowth.report.fit_figures import gallery_of

        return gallery_of(self._result)

    def _repr_html_(self) -> str:
        from bayesgrowth.report.fit_report import short_summary

        return short_summary(self._result)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        return f"<Fit: model {self.model}, {len(self.tags)} animals, {state}>"


def fit(
    tags: TagSource,
    model: str | Path | None = None,
    *,
    priors: Priors | None = None,
    progress: bool = True,
    **options: Any,
) -> Fit:
    """Sample the posterior. A fit that did not converge is returned with a warning.

    Args:
        tags: From `read_tags`, or anything that it reads with no options.
        model: An estimator's name, or a model file. By default, `auto`: it finds out what the tags
            show, and averages the estimators that suit them.
        priors: In place of default priors: `{"k": "LogNormal(mu=-3, sigma=0.5)"}`.
        progress: Whether to show progress on stderr.
        **options: The keys of a model file, such as `by`, `max_age`, `measurement_sd`, `edges`,
            `step`, `draws` and `seed`. `aged`, `moults` and `series` take a path or a DataFrame.
    """
    request = Request.of(model, priors, options)
    with shown(progress):
        result = run.fit(as_tags(tags, model, options), request, _tell_plan)
    warn_unless_converged(result)
    return Fit(result)


def _tell_plan(specs: run.Plan) -> None:
    for paragraph in summary(specs[0].screening):
        say(harmless(paragraph))
    for message in specs[0].tags.warnings:
        warnings.warn(message, stacklevel=4)


def growth_result(source: Fit | str | Path) -> Result:
    """What a growth fit holds, from the fit or its path. Not public."""
    if not isinstance(source, Fit | str | Path):
        raise InputError(f"This needs a growth fit or its path, not a {type(source).__name__}.")
    return source._result if isinstance(source, Fit) else load(source)


def as_tags(tags: TagSource, model: str | Path | None, options: Mapping[str, Any]) -> Tags:
    """Not public."""
    if isinstance(tags, Tags):
        return tags
    units: dict[str, Any] = {key: options.get(key) for key in ("time_unit", "size_unit")}
    return read_tags(tags, columns=Request.of(model, None, options).columns({}), **units)
