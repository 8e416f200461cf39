"""The public Python interface."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd
import pymc as pm
import xarray as xr

from bayesgrowth.checks import Check
from bayesgrowth.errors import InputError, unknown
from bayesgrowth.estimators import estimator_named
from bayesgrowth.export import plan_export
from bayesgrowth.export.layout import has_not_converged
from bayesgrowth.inference import storage
from bayesgrowth.inference.result import Result
from bayesgrowth.inference.run import run
from bayesgrowth.inference.specification import specify, validated
from bayesgrowth.matrix.builder import build_matrix, keeps_shrinkage
from bayesgrowth.matrix.grid import Edges, parse_edges
from bayesgrowth.numerics.tensor import Tensor, as_draws
from bayesgrowth.tags import Tags, read_tags
from bayesgrowth.tags.reader import TagFile
from bayesgrowth.units import duration

TagSource: TypeAlias = Tags | TagFile | Sequence[TagFile]
Priors = Mapping[str, str | float]


class Fit:
    """A fitted model, from `fit` or `load`."""

    def __init__(self, result: Result) -> None:
        self._result = result

    @property
    def idata(self) -> xr.DataTree:
        """The draws and the data, for any ArviZ function."""
        return self._result.idata

    @property
    def model(self) -> str:
        """The estimator's name."""
        return self._result.specification.estimator.name

    @property
    def tags(self) -> Tags:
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
        return list(self._result.checks)

    def summary(self) -> pd.DataFrame:
        """The population's parameters with 90% intervals, as in `summary.csv`.

        Every column is a number. Each row's unit is in `attrs["units"]`.
        """
        table = self._result.diagnostics.table.copy()
        table.attrs["units"] = self._result.units
        return table

    def matrices(
        self,
        edges: Edges | None = None,
        step: float | str | None = None,
        draws: int | None = None,
        *,
        seed: int | None = None,
        shrinkage: Literal["diagonal", "keep"] = "diagonal",
        at: Mapping[str, float | str] | None = None,
        given_moult: bool = False,
    ) -> xr.DataArray:
        """`transition(draw, [group], [season], size_from, size_to)`, for `draws` posterior draws.

        `edges`, `step` and `seed` default to the fit's own, and `draws` to 1,000. `at` gives the
        values of covariates and the levels of factors, which default to their means.

        With `given_moult`, a model of moults gives the growth of animals that moult at least once.
        The chance of that is the coordinate `moult_probability`, which has no `size_to`.
        """
        return self._result.matrices(edges, step, draws, seed, shrinkage, at, given_moult)

    def report(self, path: str | Path) -> None:
        """Write one self-contained HTML file."""
        from bayesgrowth.report import write_report  # Matplotlib is slow to import

        write_report(self._result, self.matrices(), path)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ both open."""
        storage.write_netcdf(self.idata, path)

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
    """Sample the posterior of `model`, an estimator's name or a model file.

    `priors` replaces default priors: `{"k": "LogNormal(mu=-3, sigma=0.5)"}`. `options` are the keys
    of a model file, such as `by`, `max_age`, `measurement_sd`, `edges`, `step`, `draws` and `seed`.
    A fit that did not converge is returned with a warning.
    """
    spec = specify(_tags(tags, options), model, priors, options)
    for message in spec.tags.warnings:
        warnings.warn(message, stacklevel=2)
    result = run(spec, progress=progress)
    result.warn_unless_converged()
    return Fit(result)


def growth_result(source: Fit | str | Path) -> Result:
    """What a growth fit holds, from the fit or its path. Not public."""
    if not isinstance(source, Fit | str | Path):
        raise InputError(f"This needs a growth fit or its path, not a {type(source).__name__}.")
    return source._result if isinstance(source, Fit) else storage.load(source)


def build_model(
    tags: TagSource,
    model: str | Path | None = None,
    *,
    priors: Priors | None = None,
    **options: Any,
) -> pm.Model:
    """The plain PyMC model that `fit` would sample, to extend or to sample by hand."""
    return specify(_tags(tags, options), model, priors, options).model()


def transition_matrix(
    model: str,
    parameters: Mapping[str, Tensor],
    *,
    edges: Edges,
    step: Tensor,
    start: Tensor = 0,
    shrinkage: Literal["diagonal", "keep"] = "diagonal",
    **options: Any,
) -> Tensor:
    """The size-transition matrix as a differentiable tensor of shape (..., from, to).

    `parameters` holds a number or tensor for each growth parameter of `model`. They broadcast
    together, and their shape leads the result's. `step` and `max_age` are in the time unit of k.
    `start` is the fraction of the year at which the step starts, for models that have seasons.
    """
    kind = estimator_named(model)
    for key in options.keys() - kind.model_fields.keys():
        raise unknown("option", key, ["shrinkage", *kind.model_fields])
    grid, keep = parse_edges(edges), keeps_shrinkage(shrinkage)
    estimator = validated(kind, options | {"edges": grid})  # some models have classes of their own
    for name in parameters.keys() - {each.name for each in estimator.parameters}:
        raise unknown("parameter", name, [each.name for each in estimator.parameters])
    needed = [each.name for each in estimator.parameters if each.shapes_growth]
    if missing := [name for name in needed if name not in parameters]:
        raise InputError(f"Model {kind.name} also needs a value for {', '.join(missing)}.")
    if isinstance(step, int | float | str):
        step = duration(step, None, "step")

    own = {each.name: len(each.dims) for each in estimator.parameters}
    given = {"time": step, "start": start} | {name: parameters[name] for name in needed}
    values, shape = as_draws(given, own)
    matrices = build_matrix(estimator.law(values), grid, values["time"], keep_shrinkage=keep)
    return matrices.reshape((*shape, len(grid) - 1, len(grid) - 1))


def write_matrices(
    matrices: xr.DataArray,
    path: str | Path,
    format: str | None = None,
    *,
    orientation: Literal["row-from", "column-from"] | None = None,
    mean: bool = False,
    classes: Mapping[str, int] | None = None,
) -> None:
    """Write the result of `Fit.matrices` for another program.

    `format` is netcdf, csv, rds, stan, admb, gmacs (for which `path` is a folder), imult or casal2,
    and by default follows the file's name. `orientation` defaults to the format's own. With `mean`,
    only the mean of the draws is written. For gmacs, `classes={"F": 16}` gives a group only the
    first 16 classes.
    """
    plan_export(Path(path), format, orientation).write(matrices, mean=mean, classes=classes)
    if has_not_converged(matrices):
        warnings.warn("These matrices are of a fit that has NOT converged.", stacklevel=2)


def _tags(source: TagSource, options: Mapping[str, Any]) -> Tags:
    if isinstance(source, Tags):
        return source
    return read_tags(source, time_unit=options.get("time_unit"), size_unit=options.get("size_unit"))
