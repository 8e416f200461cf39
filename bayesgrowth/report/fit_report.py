"""The report of a growth fit."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesgrowth.inference.draws import increment_moments
from bayesgrowth.inference.result import Result
from bayesgrowth.report import data_plots, growth_plots, posterior_plots
from bayesgrowth.report.labels import unit_of
from bayesgrowth.report.page import house_style, significant, write_page
from bayesgrowth.units import describe


class Verdict(NamedTuple):
    status: str
    headline: str


def verdict(result: Result) -> Verdict:
    if not result.converged:
        return Verdict("fail", "The fit has NOT converged. Do not use these matrices.")
    warnings = sum(check.status == "warn" for check in result.checks)
    if warnings:
        need = "1 warning needs" if warnings == 1 else f"{warnings} warnings need"
        return Verdict("warn", f"The fit converged, but {need} reading before it is used.")
    return Verdict("pass", "The fit converged, and passed every check.")


def write_report(result: Result, matrices: xr.DataArray, path: str | Path) -> None:
    spec, tags = result.specification, result.specification.tags
    # The plots of a stuck chain divide by zero, and are still worth seeing.
    with house_style(), np.errstate(divide="ignore", invalid="ignore"):
        pictures = {
            "data": [data_plots.data(tags)],
            "priors": [posterior_plots.priors_and_posteriors(result)],
            "sampler": posterior_plots.sampler(result),
            "fit": [data_plots.predictions(result), data_plots.animals(result)],
            "growth": [growth_plots.increments(result), growth_plots.matrix(matrices, tags)],
        }
    write_page(
        "fit.html",
        path,
        result=result,
        spec=spec,
        tags=tags,
        verdict=verdict(result),
        finding=_typical_growth(result),
        units={each.name: unit_of(each.unit, tags) for each in spec.estimator.parameters},
        meanings={each.name: each.meaning for each in spec.estimator.parameters},
        pictures=pictures,
    )


def _typical_growth(result: Result) -> str:
    spec, tags = result.specification, result.specification.tags
    size = np.array([float(significant(np.median(tags.release_size), 2))])
    values = result.values(result.spread(1000))
    mean = increment_moments(spec.estimator, values, size, spec.step)[:, 0, 0]
    lower, upper = map(significant, np.quantile(mean, [0.05, 0.95]))
    unit = f" {tags.size_unit}" if tags.size_unit else ""
    return (
        f"Animals of size {size[0]:g}{unit} grow by {significant(mean.mean())}{unit} on average in "
        f"{describe(spec.step, tags.time_unit)} (90% interval {lower} to {upper})."
    )
