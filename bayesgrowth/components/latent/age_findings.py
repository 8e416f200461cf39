"""Size at age, and whether the tags and the ages tell the same story."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr

from bayesgrowth.checks import Check
from bayesgrowth.growth.platoons import NORMAL_NODES, NORMAL_WEIGHTS
from bayesgrowth.model import Fitted, Values
from bayesgrowth.model.figures import Axis, Chart, Panel, Table
from bayesgrowth.numerics.tensor import as_column
from bayesgrowth.simulate.animals import distribution_of

TAGS, AGES, BOTH = "tags", "ages", "both"
_SURPRISING = 0.01


def mean_sizes(family: str, p: Values, ages: np.ndarray) -> np.ndarray:
    """(draw, age), among all that are born."""
    own = p.map(as_column)
    k, weights = own.k, np.ones(1)
    if "k_cv" in p:
        k, weights = (
            distribution_of(family, own.k, own.k_cv).ppf(ndtr(NORMAL_NODES)),
            NORMAL_WEIGHTS,
        )
    growing = np.maximum(ages - own.get("t0", 0), 0)
    return own.linf * (-np.expm1(-k[:, None] * growing[..., None]) @ weights)


def conflict_checks(fit: Fitted) -> list[Check]:
    """The distance between the two posteriors of log k and log L∞, against a chi-squared."""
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
    if "t0" not in fit.p:
        return []
    tags, data, fits = (
        fit.tags,
        {},
        {BOTH: fit.p, **{f"{x} alone": y for x, y in fit.alone.items()}},
    )
    if "age" in fit.animals:
        age = np.median(fit.animals.age, 0) + np.median(fit.p.t0)
        if estimator.age_column:
            read = estimator.age_column.at_recapture(tags) - tags.time_at_liberty
            age = np.where(np.isnan(read), age, read)
        ends = [[age, age + tags.time_at_liberty], [tags.release_size, tags.recapture_size]]
        data["tagged"] = np.array(ends)[..., :: -(-len(tags) // 500)]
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
    if fit.alone:
        panels.append(Panel(*axes, ages, curves))
        caption += " On the right is each source's own fit. Tags alone borrow the joint t₀."
    columns = {
        f"{name} {end}": [np.quantile(x[key], share) for x in fits.values()]
        for name, key in (("k", "k"), ("L∞", "linf"))
        for end, share in (("median", 0.5), ("5%", 0.05), ("95%", 0.95))
    }
    table = Table("Each source's own fit", pd.DataFrame(columns, pd.Index([*fits], name="source")))
    return [Chart("growth", "Size at age", caption, panels), *[table] * bool(fit.alone)]
