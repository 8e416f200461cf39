"""The tiger prawn operating model of Punt et al. 2009. Sizes are in mm and times in weeks."""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.options import option
from bayesgrowth.simulate.animals import (
    SimulatedStock,
    grow,
    logistic_selectivity,
    measure,
    numbered,
)

MORTALITY = 0.045
SMALLEST_TAGGED = 25.0
_prawns = partial(
    SimulatedStock, age_mean=1 / MORTALITY, age_cv=1.0, age_family="gamma"
)  # exponential

# Table 2. The paper's text swaps the first two.
SCENARIOS = {
    "prawn-1": _prawns(k=0.032, k_cv=0.6, linf=55),
    "prawn-2": _prawns(k=0.06, linf=48, linf_cv=0.1),
    "prawn-3": _prawns(k=0.032, k_cv=0.6, linf=48, linf_cv=0.1),
}

_BATCH = 20_000
_TRIES_PER_RECAPTURE = 5_000


def selectivity(size: np.ndarray) -> np.ndarray:
    """The gear's selectivity: 5% at 30.2 mm, 50% at 40 mm and 95% at 49.8 mm."""
    return logistic_selectivity(size, 40, 9.8)


def times(count: int, rng: np.random.Generator) -> np.ndarray:
    """Weeks at liberty, with the lower bound and the shape of those in the paper's figure."""
    return 2 + rng.exponential(8, count)


class Prawns(NamedTuple):
    """A population, and the noise in its growth at liberty (Table 3)."""

    population: SimulatedStock
    process_error: float = 0  # α
    relative_to: Literal["linf", "increment"] = "linf"  # α times this is the weekly sd

    def grow(self, prawns: pd.DataFrame, time: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The prawns' sizes after `time`, with any process error added week by week."""
        if not self.process_error:
            return grow(prawns, time)
        size, k, linf = (prawns[column].to_numpy(copy=True) for column in ("size", "k", "linf"))
        for week in range(int(np.ceil(time.max(initial=0)))):
            out = np.flatnonzero(time > week)
            part, to_linf = np.minimum(time[out] - week, 1), linf[out] - size[out]
            basis = linf[out] if self.relative_to == "linf" else np.abs(to_linf * np.expm1(-k[out]))
            sd = self.process_error * basis * np.sqrt(part)
            size[out] += rng.normal(to_linf * -np.expm1(-k[out] * part), sd)
        return size

    def tag(
        self, animals: int, measurement_sd: float, selective: bool, rng: np.random.Generator
    ) -> pd.DataFrame:
        """A table of `animals` recaptures. `selective` gear acts at release and at recapture."""
        batches: list[pd.DataFrame] = []
        found = 0
        while found < animals:
            if len(batches) * _BATCH > (found + 20) * _TRIES_PER_RECAPTURE:
                raise InputError(
                    f"Hardly any prawn reaches the tagging size of {SMALLEST_TAGGED:g} mm by "
                    f"{self.population.max_age:g} weeks. Raise {option('max_age')}."
                )
            prawns = self.population.draw(_BATCH, rng)
            time = times(_BATCH, rng)
            release, recapture = prawns["size"].to_numpy(), self.grow(prawns, time, rng)
            probability = (
                selectivity(release) * selectivity(recapture) if selective else recapture > 0
            )
            caught = (release > SMALLEST_TAGGED) & (rng.random(_BATCH) < probability)
            batches.append(measure(release, recapture, time, measurement_sd, rng)[caught])
            found += len(batches[-1])
        return numbered(pd.concat(batches).iloc[:animals])


def simulate_prawns(
    scenario: str,
    rng: np.random.Generator,
    *,
    animals: int = 350,
    measurement_sd: float = 0.2,
    max_age: float | None = None,
    selective: bool = True,
) -> pd.DataFrame:
    """A tag table from one of the paper's `SCENARIOS`."""
    if scenario not in SCENARIOS:
        raise unknown("operating model", scenario, SCENARIOS)
    prawns = Prawns(SCENARIOS[scenario]._replace(max_age=max_age))
    return prawns.tag(animals, measurement_sd, selective, rng)
