"""Whether the data press on the greatest age allowed."""

import numpy as np

from bayesgrowth.checks import Check
from bayesgrowth.units import describe

_NEAR = 0.1  # of the bound
_CROWDED = 0.1  # of the animals: as many as if ages were spread evenly, with none dying


def age_bound_check(ages: np.ndarray, max_age: float, unit: str | None, advice: str = "") -> Check:
    share = float((ages > (1 - _NEAR) * max_age).mean())
    found = f"{share:.0%} of animals are within {describe(_NEAR * max_age, unit)} of it"
    bound = f"the bound of {describe(max_age, unit)}"
    if share <= _CROWDED:
        return Check("Age bound", "pass", f"Ages do not press on {bound}: {found}.")
    return Check(
        "Age bound",
        "warn",
        f"Ages press on {bound}: {found}. If some animals are really older, growth is "
        f"overestimated. Refit with a larger --max-age, and see whether the matrix moves.{advice}",
    )
