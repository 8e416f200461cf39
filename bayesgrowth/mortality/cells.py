"""The probability of each cell of the table. Rates are by year on the last axis, and broadcast."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.mortality.table import Recoveries
from bayesgrowth.numerics.tensor import Tensor


def exploitation(fishing: Any, natural: Any, fishery: str, maths: Any = np) -> Any:
    """The share of the animals alive at the start of a year that are caught in it (equation 8)."""
    if fishery == "pulse":
        return -maths.expm1(-fishing)
    return fishing / (fishing + natural) * -maths.expm1(-fishing - natural)


def entry_shares(table: Recoveries, recruited: np.ndarray) -> np.ndarray:
    """(case, cohort, year): the share of a cohort that is first of legal size in each year.

    `recruited` (case, years after release) is the share of sublegal animals that is legal by then.
    """
    count = len(table.years)
    padded = np.pad(recruited, ((0, 0), (0, count)), mode="edge")
    by_delay = np.diff(np.pad(padded, ((0, 0), (2, 0))))  # none in the year of release
    delay = np.arange(count) - table.start[:, None]
    return np.where(table.sublegal[:, None], by_delay[:, np.maximum(delay, 0)], delay == 0)


def cell_probabilities(
    fishing: Tensor, natural: Tensor, recovery: Tensor, entry: Tensor, start: Tensor
) -> Tensor:
    """(..., cohort, year). Latour et al. 2003, equations 2 and A1, for any delay in recruiting.

    An animal meets natural mortality from its release, and fishing from its `entry`.
    """
    before_f, before_m = (pt.cumsum(rate, axis=-1) - rate for rate in (fishing, natural))
    year = pt.arange(entry.shape[-1])
    since_entry = before_f[..., None, :] - before_f[..., :, None]  # (entry, year)
    since_release = before_m[..., None, :] - before_m[..., start][..., None]  # (cohort, year)
    entered, released = year >= year[:, None], year >= start[:, None]
    uncaught = (entry[..., None] * (entered * pt.exp(-since_entry * entered))[..., None, :, :]).sum(
        -2
    )
    return uncaught * pt.exp(-since_release * released) * recovery[..., None, :]


def log_likelihood(probabilities: Tensor, recovered: Tensor, released: Tensor) -> Tensor:
    """(...,): the product multinomial of equation 10, without its constant."""
    seen = recovered * pt.log(probabilities + pt.eq(recovered, 0))  # 0 · log 0 has no gradient
    never = (released - recovered.sum(-1)) * pt.log1p(-probabilities.sum(-1))
    return (seen.sum(-1) + never).sum(-1)
