"""The report of a growth fit."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesgrowth.inference.average import Average
from bayesgrowth.inference.ordinary import EXPLANATION, ordinary_growth
from bayesgrowth.inference.ranking import weight_table
from bayesgrowth.inference.result import Result
from bayesgrowth.inference.reweighting import SENSITIVE
from bayesgrowth.inference.sampling import NOT_FOR_ADVICE
from bayesgrowth.inference.subjects import population_notes
from bayesgrowth.model.contract import options_of
from bayesgrowth.report import data_plots, growth_plots, posterior_plots, uncertainty_plots
from bayesgrowth.report.contrasts import contrasts
from bayesgrowth.report.estimator_plots import own_figures
from bayesgrowth.report.page import Verdict, house_style, significant, write_page
from bayesgrowth.report.uncertainty_plots import Uncertainty
from bayesgrowth.units import describe


def verdict(result: Result) -> Verdict:
    if result.is_quick:
        return Verdict("fail", NOT_FOR_ADVICE)
    if not result.converged:
        return Verdict("fail", "The fit has NOT converged. Do not use these matrices.")
    warnings = sum(check.status == "warn" for check in result.checks)
    if warnings:
        need = "1 warning needs" if warnings == 1 else f"{warnings} warnings need"
        return Verdict("warn", f"The fit converged, but {need} reading before it is used.")
    return Verdict("pass", "The fit converged, and passed every check.")


def write_report(result: Result, matrices: xr.DataArray, path: str | Path) -> None:
    tags, uncertainty = result.specification.tags, Uncertainty.of(result, matrices)
    size = float(significant(np.median(tags.release_size), 2))
    is_average = isinstance(result, Average)
    any_step = not any(x.specification.estimator.traits.step for x in result.parts.values())
    with house_style():
        parts = {name: _part(each, is_member=is_average) for name, each in result.parts.items()}
        pictures = {
            "data": [data_plots.data(tags), *data_plots.later_recaptures(result)],
            "predictions": [data_plots.predictions(result)] if result.has_pointwise else [],
            "increments": [growth_plots.increments(result)],
            "opinions": growth_plots.opinions(result),
            "matrices": [
                *growth_plots.matrices(matrices, tags),
                uncertainty_plots.rows(uncertainty, matrices, tags),
                *([growth_plots.powers(result)] if any_step and not result.is_quick else []),
            ],
        }
    write_page(
        "average.html" if is_average else "fit.html",
        path,
        result=result,
        tags=tags,
        verdict=verdict(result),
        findings=_typical_growth(result, size),
        ordinary=ordinary_growth(result),
        explanation=EXPLANATION * tags.has_times,
        uncertainty=uncertainty,
        population=population_notes(matrices),
        weights=weight_table(result) if is_average else None,
        sensitive=SENSITIVE,
        contrasts=contrasts(result, size),
        parts=parts,
        pictures=pictures,
    )


def _part(result: Result, *, is_member: bool) -> dict[str, Any]:
    """What is shown of the fit of one estimator."""
    spec, (own, tables) = result.specification, own_figures(result)
    # Importance weights on chains that disagree would mean nothing.
    reweighted = result.has_pointwise and result.converged
    return {
        "result": result,
        "spec": spec,
        "units": result.units,
        "meanings": {each.name: each.meaning for each in spec.parameters},
        "options": options_of(type(spec.estimator)),
        "sensitivity": result.sensitivity() if reweighted else None,
        "tables": tables,
        "priors": [posterior_plots.priors_and_posteriors(result)],
        "sampler": [] if result.is_quick else posterior_plots.sampler(result, in_brief=is_member),
        "fit": [*([data_plots.loo_pit(result)] if reweighted else []), *own["fit"]],
        "growth": own["growth"],
    }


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
