"""The figures of a growth fit, by name."""

from collections.abc import Callable
from functools import partial

import xarray as xr

from bayesgrowth.checks.residuals import splits_of
from bayesgrowth.derived.matrices import usual_matrices
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import Result
from bayesgrowth.model.findings import Chart, Table
from bayesgrowth.model.year_findings import calendar_figures
from bayesgrowth.report import data_plots, growth_plots, matrix_plots, posterior_plots
from bayesgrowth.report.matrix_plots import Uncertainty
from bayesgrowth.report.pictures import MOST_GROUPS, Drawing, Gallery, Picture, draw_chart


def gallery_of(result: Result) -> Gallery:
    """All of a fit's figures. Those of the members of an average start with the member's name."""
    matrices = partial(usual_matrices, result)
    figures = {**shared_figures(result, matrices, lambda: Uncertainty.of(result, matrices()))}
    for name, posterior in result.posteriors.items():
        prefix = f"{name}-" if result.is_average else ""
        for key, drawing in estimator_figures(posterior, own_figures(posterior)).items():
            figures[prefix + key] = drawing
    return figures


def shared_figures(
    result: Result, matrices: Callable[[], xr.DataArray], uncertainty: Callable[[], Uncertainty]
) -> Gallery:
    """The figures of the fit as a whole. Its matrices are built only if a figure needs them."""
    tags = result.specification.tags
    timings = [each.specification.estimator.timing for each in result.posteriors.values()]
    figures: dict[str, Drawing] = {"growth": lambda: growth_plots.over_the_data(result)}
    if not any(each.given_moult for each in timings):
        figures["size-over-time"] = lambda: growth_plots.over_time(result)
    figures["matrix"] = lambda: matrix_plots.heat_maps(matrices(), tags)
    figures["increments"] = lambda: growth_plots.increments(result)
    figures["data"] = lambda: data_plots.data(tags)
    if tags.animal_count < len(tags) or not tags.later.empty:
        figures["later-recaptures"] = lambda: data_plots.later_recaptures(tags)
    if result.has_pointwise:
        figures["residuals"] = lambda: data_plots.predictions(result)
        if splits_of(tags):
            figures["residuals-by-kind"] = lambda: data_plots.residuals_by_kind(result)
    if growth_plots.has_opinions(result):
        figures["opinions"] = lambda: growth_plots.opinions(result)
    figures["row-uncertainty"] = lambda: matrix_plots.by_row(uncertainty(), matrices(), tags)
    if not (result.is_quick or any(each.step for each in timings)):
        figures["matrix-powers"] = lambda: matrix_plots.powers(result)
    return figures


def estimator_figures(posterior: Posterior, own: list[Chart | Table]) -> Gallery:
    """The figures of one estimator's posterior, with the charts among its `own_figures`."""

    def charts(chosen: list[Chart]) -> list[Picture]:
        return [draw_chart(each, posterior.specification.tags) for each in chosen]

    figures: dict[str, Drawing] = {}
    for section in ("growth", "fit"):
        chosen = [each for each in own if isinstance(each, Chart) and each.section == section]
        if chosen:
            figures[f"model-{section}"] = partial(charts, chosen)
    if can_be_reweighted(posterior):
        figures["cross-validation"] = lambda: data_plots.loo_pit(posterior)
    figures["priors"] = lambda: posterior_plots.priors_and_posteriors(posterior)
    if not posterior.caution:  # it is not a quick fit
        figures["traces"] = lambda: posterior_plots.traces(posterior)
        figures["energy"] = lambda: posterior_plots.energy(posterior)
        if len(posterior.estimated()) > 1:
            figures["pairs"] = lambda: posterior_plots.pairs(posterior)
    return figures


def can_be_reweighted(posterior: Posterior) -> bool:
    """Whether importance weights mean anything. On chains that disagree, they do not."""
    return posterior.has_pointwise and posterior.converged


def own_figures(posterior: Posterior) -> list[Chart | Table]:
    """The charts and tables that an estimator and its calendar ask for, titled by group."""
    spec = posterior.specification
    of_estimator = [(group, spec.estimator.figures(x)) for group, x in posterior.fitted(200)]
    of_calendar = [
        (group, calendar_figures(spec.structure, x))
        for group, x in posterior.fitted_calendars(1000)
    ]
    found = []
    for number, (group, figures) in [*enumerate(of_estimator), *enumerate(of_calendar)]:
        whose = "" if group is None else f", group {group}"
        for each in figures:
            if isinstance(each, Table) or number < MOST_GROUPS:
                found.append(each._replace(title=each.title + whose))
    return found
