"""The figures of a growth fit, by name."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from bayesgrowth.checks.residuals import splits_of
from bayesgrowth.derived.matrices import usual_matrices
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import Result
from bayesgrowth.model.findings import Chart, Table
from bayesgrowth.model.year_findings import calendar_figures
from bayesgrowth.report import data_plots, growth_plots, matrix_plots, posterior_plots
from bayesgrowth.report.matrix_plots import Uncertainty, row_uncertainty
from bayesgrowth.report.pictures import Gallery, draw_chart


def gallery_of(result: Result) -> Gallery:
    """All of them. Those of the members of an average start with the member's name."""
    found = {**shared_figures(result, lambda: usual_matrices(result))}
    for name, part in result.posteriors.items():
        start = f"{name}-" * result.is_average
        found |= {start + x: y for x, y in estimator_figures(part, own_figures(part)).items()}
    return found


def shared_figures(result: Result, matrices: Callable[[], xr.DataArray]) -> Gallery:
    """Those that a fit and an average both have."""
    tags = result.specification.tags
    timings = [each.specification.estimator.timing for each in result.posteriors.values()]
    figures = {
        "growth": lambda: growth_plots.over_the_data(result),
        "size-over-time": lambda: growth_plots.over_time(result),
        "matrix": lambda: [
            matrix_plots.matrix(built, words, tags)
            for words, built in matrix_plots.shown(matrices(), tags).items()
        ],
        "increments": lambda: growth_plots.increments(result),
        "data": lambda: data_plots.data(tags),
        "later-recaptures": lambda: data_plots.later_recaptures(tags),
        "residuals": lambda: data_plots.predictions(result),
        "residuals-by-kind": lambda: data_plots.residuals_by_kind(result),
        "opinions": lambda: growth_plots.opinions(result),
        "row-uncertainty": lambda: row_uncertainty(
            Uncertainty.of(result, matrices()), matrices(), tags
        ),
        "matrix-powers": lambda: matrix_plots.powers(result),
    }
    applies = {
        "size-over-time": not any(each.given_moult for each in timings),
        "later-recaptures": data_plots.has_later_recaptures(tags),
        "residuals": result.has_pointwise,
        "residuals-by-kind": result.has_pointwise and bool(splits_of(tags)),
        "opinions": growth_plots.has_opinions(result),
        "matrix-powers": not (result.is_quick or any(each.step for each in timings)),
    }
    return _those_that_apply(figures, applies)


def estimator_figures(result: Posterior, own: list[Chart | Table]) -> Gallery:
    """Those of the fit of one estimator, which asks for its `own`."""
    tags = result.specification.tags
    growth, fit = (
        [each for each in own if isinstance(each, Chart) and each.section == section]
        for section in ("growth", "fit")
    )
    figures = {
        "model-growth": lambda: [draw_chart(each, tags) for each in growth],
        "model-fit": lambda: [draw_chart(each, tags) for each in fit],
        "cross-validation": lambda: data_plots.loo_pit(result),
        "priors": lambda: posterior_plots.priors_and_posteriors(result),
        "traces": lambda: posterior_plots.traces(result),
        "energy": lambda: posterior_plots.energy(result),
        "pairs": lambda: posterior_plots.pairs(result),
    }
    is_quick = bool(result.caution)
    applies = {
        "model-growth": bool(growth),
        "model-fit": bool(fit),
        "cross-validation": can_be_reweighted(result),
        "traces": not is_quick,
        "energy": not is_quick,
        "pairs": not is_quick and len(result.estimated()) > 1,
    }
    return _those_that_apply(figures, applies)


def can_be_reweighted(result: Posterior) -> bool:
    """Importance weights on chains that disagree would mean nothing."""
    return result.has_pointwise and result.converged


def _those_that_apply(figures: dict[str, Any], applies: dict[str, bool]) -> Gallery:
    return {name: drawing for name, drawing in figures.items() if applies.get(name, True)}


# MERGED: The figures that an estimator asks for.

_MOST_GROUPS = 8


def own_figures(result: Posterior) -> list[Chart | Table]:
    """Each titled with its group."""
    spec = result.specification
    figures = [(n, x, spec.estimator.figures(y)) for n, (x, y) in enumerate(result.fitted(200))]
    calendars = enumerate(result.fitted_calendars(1000))
    figures += [(n, x, calendar_figures(spec.structure, y)) for n, (x, y) in calendars]
    return [
        each._replace(title=each.title + ("" if group is None else f", group {group}"))
        for number, group, own in figures
        for each in own
        if isinstance(each, Table) or number < _MOST_GROUPS
    ]
