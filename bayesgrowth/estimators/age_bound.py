"""Whether the data press on the greatest age allowed."""

from collections.abc import Callable

import numpy as np

from bayesgrowth.checks import Check
from bayesgrowth.units import describe

_NEAR = 0.02  # of the bound


def age_bound_check(
    ages: np.ndarray, share_older: Callable[[float], float], max_age: float, unit: str | None
) -> Check:
    """`ages` are posterior draws, animals last. `share_older` is what the fitted model expects.

    The animals at the bound, less those expected there, are the slope of the log marginal
    likelihood against the bound: what the data would gain if it were raised. But a flexible
    distribution of age can itself pile up at the bound, so twice an even share counts too.
    """
    count, near = ages.shape[-1], (1 - _NEAR) * max_age
    found, expected = count * float((ages > near).mean()), count * share_older(near)
    bound = f"the bound of {describe(max_age, unit)}"
    figures = (
        f"{found:.1f} of {count} animals are within {describe(_NEAR * max_age, unit)} of it, where "
        f"the fitted ages lead one to expect {expected:.1f}"
    )
    if found <= min(expected + np.sqrt(expected + 0.25), 2 * _NEAR * count):
        return Check("Age bound", "pass", f"Ages do not press on {bound}: {figures}.")
    return Check(
        "Age bound",
        "warn",
        f"Ages press on {bound}: {figures}. If some animals are really older, growth is "
        "overestimated. Refit with a larger --max-age, and see whether the matrix moves.",
    )
