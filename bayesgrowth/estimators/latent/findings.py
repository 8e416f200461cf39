"""Checks and figures of the latent estimators.

They set the fitted animals against new ones from the fitted population, and the tags against any
ages that were read.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr

from bayesgrowth.growth.platoons import NORMAL_NODES, NORMAL_WEIGHTS
from bayesgrowth.model import Fitted
from bayesgrowth.model.findings import Axis, Chart, Check, Panel, Table, histograms
from bayesgrowth.numerics.tensor import Values, as_column
from bayesgrowth.options import option
from bayesgrowth.simulate.animals import distribution_of
from bayesgrowth.units import describe

TAGS, AGES, BOTH = "tags", "ages", "both"
_SURPRISING = 0.01  # a p-value
_NEAR = 0.02  # of the bound
_AXES = {"k": Axis("k", "rate"), "linf": Axis("L∞", "size"), "age": Axis("Age at release", "time")}


def age_bound_checks(
    fit: Fitted, max_age: float | None, share_older: Callable[[Fitted, float], float]
) -> list[Check]:
    """Whether ages press on `max_age`. `share_older` is what the model expects above an age.

    The animals at the bound, less those expected there, are the slope of the log marginal
    likelihood against the bound: what the data would gain if it were raised. But a flexible
    distribution of age can itself pile up at the bound, so twice an even share counts too.
    """
    if max_age is None or "age" not in fit.animals:
        return []
    count, unit, near = len(fit.tags), fit.tags.time_unit, (1 - _NEAR) * max_age
    found, expected = count * np.mean(fit.animals.age > near), count * share_older(fit, near)
    figures = (
        f"the bound of {describe(max_age, unit)}: {found:.1f} of {count} animals are within "
        f"{describe(_NEAR * max_age, unit)} of it, where the fitted ages lead one to expect "
        f"{expected:.1f}."
    )
    if found <= min(expected + np.sqrt(expected + 0.25), 2 * _NEAR * count):
        return [Check("Age bound", "pass", f"Ages do not press on {figures}")]
    message = (
        f"Ages press on {figures} If some animals are really older, growth is overestimated. Refit "
        f"with a larger {option('max_age')}, and see whether the matrix moves."
    )
    return [Check("Age bound", "warn", message)]


def animal_charts(fit: Fitted, assumed: Values) -> list[Chart]:
    """The animals' k, L∞ and age against those `assumed` (Punt et al. 2009, figure 7)."""
    panels = [
        histograms(axis, fit.animals[name], assumed[name], "fitted", "assumed")
        for name, axis in _AXES.items()
        if name in fit.animals
    ]
    caption = (
        "Bars pool the posterior draws of every tagged animal. The line and its 90% band show "
        "samples of the same size from the fitted population. Bars well outside the band mean "
        "that the assumed distribution is the wrong shape."
    )
    title = "The animals against their assumed distributions"
    return [Chart("fit", title, caption, panels)] if panels else []


def mean_sizes(family: str, p: Values, ages: np.ndarray) -> np.ndarray:
    """The mean size (draw, age), among all the animals that are born."""
    own = p.map(as_column)
    k, weights = own.k, np.ones(1)
    if "k_cv" in p:
        k = distribution_of(family, own.k, own.k_cv).ppf(ndtr(NORMAL_NODES))
        weights = NORMAL_WEIGHTS
    growing = np.maximum(ages - own.get("t0", 0), 0)
    return own.linf * (-np.expm1(-k[:, None] * growing[..., None]) @ weights)


def conflict_checks(fit: Fitted) -> list[Check]:
    """Whether the tags and the ages conflict, if both were fitted.

    The distance between their posteriors of log k and log L∞ is set against a chi-squared.
    """
    if "t0" not in fit.p:
        return []
    if fit.alone.keys() != {TAGS, AGES}:
        message = "The tags and the ages have no converged fits of their own to be compared."
        return [Check("Tags and ages", "warn", message)]
    first, second = (np.log([x.k, x.linf]) for x in fit.alone.values())
    gap = first.mean(1) - second.mean(1)
    probability = stats.chi2.sf(gap @ np.linalg.solve(np.cov(first) + np.cov(second), gap), 2)
    figures = "; ".join(
        f"{name} alone give k {np.median(x.k):.3g} and L∞ {np.median(x.linf):.3g}"
        for name, x in fit.alone.items()
    )
    figures += f" (p {'< 0.001' if probability < 0.001 else f'= {probability:.2g}'})"
    if probability > _SURPRISING:
        return [Check("Tags and ages", "pass", f"They do not clearly conflict: {figures}.")]
    message = (
        f"They conflict: {figures}. The joint fit is a compromise, and its intervals are too "
        "narrow. Look for a bias in ageing, an effect of the tag, or gear that selects by size, "
        "and see whether the advice differs with the tags alone."
    )
    return [Check("Tags and ages", "warn", message)]


def age_figures(estimator: Any, fit: Fitted) -> list[Chart | Table]:
    """Size against age, and each source's own fit, if ages were fitted."""
    if "t0" not in fit.p:
        return []
    tags, data = fit.tags, {}
    fits = {BOTH: fit.p} | {f"{source} alone": p for source, p in fit.alone.items()}
    if "age" in fit.animals:
        age = np.median(fit.animals.age, 0) + np.median(fit.p.t0)
        if estimator.age_column:
            read = estimator.age_column.at_recapture(tags) - tags.time_at_liberty
            age = np.where(np.isnan(read), age, read)
        ends = [[age, age + tags.time_at_liberty], [tags.release_size, tags.recapture_size]]
        data["tagged"] = np.array(ends)[..., :: math.ceil(len(tags) / 500)]
    if fit.second is not None and len(fit.second):
        data["aged"] = np.array([[fit.second.time_at_liberty], [fit.second.recapture_size]])
    oldest = max((np.quantile(x[0], 0.998) for x in data.values()), default=3 / fit.p.k.mean())
    ages = np.linspace(0, 1.05 * oldest, 80)
    curves = {name: mean_sizes(estimator.distribution, x, ages) for name, x in fits.items()}
    axes = Axis("Age", "time"), Axis("Size", "size")
    panels = [Panel(*axes, ages, {"mean size": curves[BOTH]}, data=data)]
    caption = (
        "The mean size at each age, with its 90% interval. A line joins each tagged animal's two "
        "sizes, at its age as read, or else at the age that the fit gives it."
    )
    if not fit.alone:
        return [Chart("growth", "Size at age", caption, panels)]
    panels.append(Panel(*axes, ages, curves))
    caption += " On the right is each source's own fit. Tags alone borrow the joint t₀."
    return [Chart("growth", "Size at age", caption, panels), _table_of_sources(fits)]


def _table_of_sources(fits: dict[str, Values]) -> Table:
    columns = {}
    for label, name in (("k", "k"), ("L∞", "linf")):
        for end, share in (("median", 0.5), ("5%", 0.05), ("95%", 0.95)):
            columns[f"{label} {end}"] = [np.quantile(p[name], share) for p in fits.values()]
    return Table("Each source's own fit", pd.DataFrame(columns, pd.Index([*fits], name="source")))
