"""What a fit finds of growth through the years, and of a series."""

import numpy as np

from bayesgrowth.model import clock
from bayesgrowth.model.contract import Fitted
from bayesgrowth.model.findings import Axis, Chart, Check, Panel, Table
from bayesgrowth.model.structure import Structure
from bayesgrowth.options import option

_FEWEST_PAIRS, _FEWEST_YEARS = 4, 4
_MATERIAL = 0.1  # a change in log growth rate from the first year to the last


def calendar_checks(structure: Structure, fit: Fitted) -> list[Check]:
    """The effect of each series, and any trend or autocorrelation in the years."""
    calendar = structure.calendar
    if not calendar:
        return []
    years, found = np.array(calendar.years), []
    for name, effect in zip(calendar.series, fit.p.get("series_effect", years[:0]).T, strict=True):
        change = _percent(effect / np.std(calendar.series[name]))
        message = f"One unit more of {name} changes the growth rate by {change}."
        found.append(Check("Series", "pass", message))
    if len(years) >= _FEWEST_YEARS:
        found.append(_trend_check(years, np.log(_annual_rates(structure, fit))))
    if structure.years is True:
        found += autocorrelation_check(years, fit.p.year_deviation)
    return found


def calendar_figures(structure: Structure, fit: Fitted) -> list[Chart | Table]:
    """Growth rate through the years, and against each series."""
    calendar = structure.calendar
    if not calendar:
        return []
    years, rates = np.array(calendar.years), _annual_rates(structure, fit)
    curves = {"each year": rates}
    if len(years) >= _FEWEST_YEARS:
        level, slope = _trend(years, np.log(rates))
        curves["trend"] = np.exp(level[:, None] + slope[:, None] * (years - years.mean()))
    panels = [Panel(Axis("Year"), Axis("Growth rate ÷ its average"), years, curves, intervals=True)]
    for column, (name, values) in enumerate(calendar.series.items()):
        x = np.linspace(min(values), max(values), 30)
        ratio = np.exp(fit.p.series_effect[:, [column]] * (x - np.mean(values)) / np.std(values))
        panels.append(Panel(Axis(name), Axis("Growth rate ÷ that at its mean"), x, {"": ratio}))
    caption = (
        "Medians and 90% intervals, for the years in which tagged animals were at liberty. A year "
        "with few animals is drawn towards the others. Matrices are for the average of these "
        "years, unless one for each year is asked for."
    )
    return [Chart("growth", "Growth through the years", caption, panels)]


def _annual_rates(structure: Structure, fit: Fitted) -> np.ndarray:
    """(draw, year)"""
    assert structure.calendar
    own = structure.clock_values(fit.p)
    return clock.mean_rates(structure.calendar, own, 0, np.ones(len(next(iter(own.values())))), {})


def _trend(years: np.ndarray, log_rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level and slope of each draw's least-squares line."""
    centred = years - years.mean()
    return log_rates.mean(1), log_rates @ centred / (centred @ centred)


def _trend_check(years: np.ndarray, log_rates: np.ndarray) -> Check:
    change = _trend(years, log_rates)[1] * np.ptp(years)
    figure = f"From {years[0]} to {years[-1]}, a line through the years' growth rates changes by"
    if 0.025 < np.mean(change > 0) < 0.975 or abs(np.median(change)) < _MATERIAL:
        return Check("Trend", "pass", f"{figure} {_percent(change)}: no large, clear trend.")
    message = (
        f"{figure} {_percent(change)}. The matrices are for the average of these years, which "
        f"may not hold now. For one matrix a year, make them again with {option('years', True)}."
    )
    return Check("Trend", "warn", message)


def _percent(log_ratio: np.ndarray) -> str:
    middle, lower, upper = 100 * np.expm1(np.quantile(log_ratio, [0.5, 0.05, 0.95]))
    digits = max(1 - int(np.floor(np.log10(upper - lower + 1e-9))), 0)
    return f"{middle:+.{digits}f}% (90% interval {lower:+.{digits}f}% to {upper:+.{digits}f}%)"


def autocorrelation_check(years: np.ndarray, deviations: np.ndarray) -> list[Check]:
    """Compares the draws (draw, year) with independent years, in which it is a little below 0."""
    follows = np.diff(years) == 1
    if follows.sum() < _FEWEST_PAIRS or not deviations.any():
        return []

    def lag_one(x: np.ndarray) -> np.ndarray:
        x = x - x.mean(1, keepdims=True)
        return (x[:, 1:] * x[:, :-1])[:, follows].sum(1) / (x**2).sum(1)

    found = lag_one(deviations)
    independent = np.sort(lag_one(np.random.default_rng(0).normal(size=(4000, len(years)))))
    share = np.searchsorted(independent, found).mean() / len(independent)
    lower, upper = np.quantile(found, [0.05, 0.95])
    figure = (
        f"The autocorrelation of one year's deviation with the next is {found.mean():.2f} "
        f"(90% interval {lower:.2f} to {upper:.2f})"
    )
    if 0.025 < share < 0.975:
        return [Check("Years", "pass", f"{figure}, as independent years could give.")]
    return [Check("Years", "pass", f"{figure}, which independent years seldom give.")]
