"""The fitted animals, against new ones from the fitted population."""

from collections.abc import Callable

import numpy as np

from bayesgrowth.checks import Check
from bayesgrowth.model.contract import Fitted
from bayesgrowth.model.figures import Axis, Chart, histograms
from bayesgrowth.numerics.tensor import Values
from bayesgrowth.options import option
from bayesgrowth.units import describe

_NEAR = 0.02  # of the bound
_AXES = {"k": Axis("k", "rate"), "linf": Axis("L∞", "size"), "age": Axis("Age at release", "time")}


def age_bound_checks(
    fit: Fitted, max_age: float | None, share_older: Callable[[Fitted, float], float]
) -> list[Check]:
    """`share_older` is what the fitted model expects.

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
    """Punt et al. 2009, figure 7."""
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
    return [Chart("fit", title, caption, panels)] * bool(panels)
