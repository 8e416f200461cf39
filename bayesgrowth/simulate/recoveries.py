"""Tag recoveries from a lobster fishery like that of Latour et al. 2003, animal by animal."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

STEP_UP = (1.0, 1.0, 1.5, 1.5, 1.5)  # the second case of the paper's Table 2
FIRST_YEAR = 2001


def simulate_recoveries(
    rng: np.random.Generator,
    animals: int = 1000,
    fishing: Sequence[float] = STEP_UP,
    natural: float = 0.05,
    reporting: float = 0.21,
    recruited: Sequence[float] = (1.0,),
    sublegal: int | None = None,
) -> pd.DataFrame:
    """`animals` of each size class are released at the start of each year of a continuous fishery.

    `recruited` is the share of sublegal animals that is legal after one year, two years and so on.
    `sublegal` gives that class another number of releases.
    """
    years, rows = FIRST_YEAR + np.arange(len(fishing)), []
    for start, release_year in enumerate(years):
        for size_class, count in (("legal", animals), ("sublegal", sublegal or animals)):
            delay = (1 + np.searchsorted(recruited, rng.random(count))) * (size_class != "legal")
            life, alive = rng.exponential(1 / natural, count), np.ones(count, bool)
            row = {"release_year": release_year, "size_class": size_class, "released": count}
            for age, (year, rate) in enumerate(zip(years[start:], fishing[start:], strict=True)):
                wait = rng.exponential(1 / rate, count)
                caught = alive & (age >= delay) & (wait < 1) & (age + wait < life)
                alive &= ~caught
                row[str(year)] = rng.binomial(int(caught.sum()), reporting)
            rows.append(row)
    return pd.DataFrame(rows).astype(dict.fromkeys(map(str, years), "Int64"))
