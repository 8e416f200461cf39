"""The report of a growth fit."""

from pathlib import Path

import numpy as np
import xarray as xr

from bayesgrowth.inference.result import Result
from bayesgrowth.inference.reweighting import SENSITIVE
from bayesgrowth.model.contract import options_of
from bayesgrowth.report import data_plots, growth_plots, posterior_plots
from bayesgrowth.report.contrasts import contrasts
from bayesgrowth.report.estimator_plots import own_figures
from bayesgrowth.report.page import Verdict, house_style, significant, write_page
from bayesgrowth.units import describe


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
    # Importance weights on chains that disagree would mean nothing.
    reweighted = result.has_pointwise and result.converged
    with house_style():
        own, tables = own_figures(result)
        pictures = {
            "data": [data_plots.data(tags), *data_plots.later_recaptures(result)],
            "priors": [posterior_plots.priors_and_posteriors(result)],
            "sampler": posterior_plots.sampler(result),
            "fit": [
                *([data_plots.predictions(result)] if result.has_pointwise else []),
                *([data_plots.loo_pit(result)] if reweighted else []),
                *own["fit"],
            ],
            "growth": [
                growth_plots.increments(result),
                *own["growth"],
                *growth_plots.matrices(matrices, tags),
                growth_plots.powers(result),
            ],
        }
    size = float(significant(np.median(tags.release_size), 2))
    write_page(
        "fit.html",
        path,
        result=result,
        spec=spec,
        tags=tags,
        verdict=verdict(result),
        findings=_typical_growth(result, size),
        units=result.units,
        meanings={each.name: each.meaning for each in spec.parameters},
        sensitivity=result.sensitivity() if reweighted else None,
        sensitive=SENSITIVE,
        contrasts=contrasts(result, size),
        tables=tables,
        options=options_of(type(spec.estimator)),
        pictures=pictures,
    )


def _typical_growth(result: Result, size: float) -> list[str]:
    spec, tags = result.specification, result.specification.tags
    period, unit = spec.whole_period(), f" {tags.size_unit}" if tags.size_unit else ""
    findings = []
    for group in result.groups(result.spread(1000))[:6]:
        mean = group.increment_moments(np.array([size]), period)[:, 0, 0]
        lower, upper = map(significant, np.quantile(mean, [0.05, 0.95]))
        who = "Animals" if group.label is None else f"In group {group.label}, animals"
        findings.append(
            f"{who} of size {size:g}{unit} grow by {significant(mean.mean())}{unit} on average in "
            f"{describe(period.length, tags.time_unit)} (90% interval {lower} to {upper})."
        )
    return findings
