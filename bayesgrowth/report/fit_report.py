"""The report of a growth fit, and its summary for a notebook."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesgrowth.checks.suspects import suspect_records
from bayesgrowth.checks.verdict import checks_of, of_estimator
from bayesgrowth.derived.comparison import weight_table
from bayesgrowth.derived.matrices import few_animals_notes
from bayesgrowth.derived.mean_growth import EXPLANATION, ordinary_growth
from bayesgrowth.derived.population import population_notes
from bayesgrowth.fitting.effects import summary
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import Result
from bayesgrowth.inference.cross_validation import SENSITIVE
from bayesgrowth.inference.settings import NOT_FOR_ADVICE
from bayesgrowth.model.findings import Table
from bayesgrowth.report import fit_tables, matrix_plots, methods, repeating
from bayesgrowth.report.fit_figures import (
    can_be_reweighted,
    estimator_figures,
    own_figures,
    shared_figures,
)
from bayesgrowth.report.matrix_plots import Uncertainty
from bayesgrowth.report.page import (
    Verdict,
    downloads,
    images,
    render,
    significant,
    verdict_on,
    write_page,
)
from bayesgrowth.report.pictures import MOST_GROUPS
from bayesgrowth.units import describe

_MOST_SUSPECTS = 50  # rows on the page


def verdict(result: Result) -> Verdict:
    """Whether the fit's matrices can be used, in one line."""
    if result.is_quick:
        return Verdict("fail", NOT_FOR_ADVICE)
    return verdict_on(checks_of(result), result.converged, "matrices")


def short_summary(result: Result) -> str:
    """The verdict and the main estimates, as HTML with nothing that could upset a notebook."""
    return render("summary.html", **_overview(result))


def write_report(result: Result, matrices: xr.DataArray, path: str | Path) -> None:
    """Write the report of a fit and its matrices as one HTML file."""
    spec, overview = result.specification, _overview(result)
    uncertainty = Uncertainty.of(result, matrices)
    shown, increments = matrix_plots.shown(matrices, spec.tags), fit_tables.increments(result)
    differences = fit_tables.contrasts(result, _typical_size(result))
    tables = {
        "increments": increments,
        **fit_tables.matrix_tables(matrices),
        "growth": ordinary_growth(result).reset_index(),
        "differences": pd.DataFrame(differences),
        "summary": result.summary.reset_index(),
        "priors": result.prior_table().reset_index(),
        "checks": pd.DataFrame(checks_of(result)),
        "suspect-records": suspect_records(result),
    }
    weights = overview["weights"]
    if weights is not None:
        tables |= {"weights": weights.reset_index(), "found": result.found}
    write_page(
        "fit.html",
        path,
        **overview,
        span=describe(spec.whole_period().length, spec.tags.time_unit),
        increments=increments,
        viewer=fit_tables.row_viewer(matrices, shown),
        explanation=EXPLANATION if spec.tags.has_times else "",
        uncertainty=uncertainty,
        population=population_notes(matrices),
        few_animals=few_animals_notes(matrices),
        sensitive=SENSITIVE,
        contrasts=differences,
        most_groups=MOST_GROUPS,
        suspects=suspect_records(result),
        most_suspects=_MOST_SUSPECTS,
        parts={name: _part(x, weights is not None) for name, x in result.posteriors.items()},
        pictures=images(shared_figures(result, lambda: matrices, lambda: uncertainty)),
        methods=methods.paragraphs(result, matrices),
        repeat=repeating.of_growth(result),
        downloads=downloads(tables, overview["verdict"]),
    )


def _overview(result: Result) -> dict[str, Any]:
    """What the report and the short summary both show."""
    return {
        "result": result,
        "tags": result.specification.tags,
        "verdict": verdict(result),
        "checks": checks_of(result),
        "findings": _typical_growth(result) if result.converged or result.is_quick else [],
        "found": summary(result.specification.screening),
        "ordinary": ordinary_growth(result),
        "weights": weight_table(result) if result.is_average else None,
    }


def _part(posterior: Posterior, is_member: bool) -> dict[str, Any]:
    """What is shown of one estimator's posterior."""
    spec, own = posterior.specification, own_figures(posterior)
    gallery, notes = {**estimator_figures(posterior, own)}, []
    if is_member:  # its warnings are among those of the average
        notes = [check for check in of_estimator(posterior) if check.status == "pass"]
        if not posterior.diagnostics.divergences:  # there would be nothing to find in them
            gallery.pop("pairs", None)
    return {
        "result": posterior,
        "notes": notes,
        "spec": spec,
        "meanings": {each.name: each.meaning for each in spec.parameters},
        "sensitivity": posterior.sensitivity() if can_be_reweighted(posterior) else None,
        "tables": [each for each in own if isinstance(each, Table)],
        "pictures": images(gallery),
    }


def _typical_size(result: Result) -> float:
    return float(significant(np.median(result.specification.tags.release_size), 2))


def _typical_growth(result: Result) -> list[str]:
    spec, tags, size = result.specification, result.specification.tags, _typical_size(result)
    period, unit = spec.whole_period(), f" {tags.size_unit}" if tags.size_unit else ""
    findings = []
    for group in result.groups(result.spread(1000))[:MOST_GROUPS]:
        mean = group.increment_moments(np.array([size]), period)[:, 0, 0]
        lower, upper = map(significant, np.quantile(mean, [0.05, 0.95]))
        who = "Animals" if group.label is None else f"In group {group.label}, animals"
        findings.append(
            f"{who} of size {size:g}{unit} grow by {significant(mean.mean())}{unit} on average in "
            f"{describe(period.length, tags.time_unit)} (90% interval {lower} to {upper})."
        )
    return findings
