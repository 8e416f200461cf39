"""The scenarios and sensitivity cases of Punt et al. 2009 (Tables 2 and 3)."""

from functools import lru_cache
from typing import Any, Literal

import numpy as np
from pydantic import Field

from bayesgrowth.estimators.increments.methods_f_to_h import SpecifiedSd
from bayesgrowth.fitting.terms import MECHANISTIC
from bayesgrowth.model.seasons import periods
from bayesgrowth.simulate.animals import grow
from bayesgrowth.simulate.prawns import (
    MORTALITY,
    SCENARIOS,
    SMALLEST_TAGGED,
    Prawns,
    selectivity,
    times,
)
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scenarios.base import FEWEST, GrowthScenario, Replicate, counted_matrix
from bayesgrowth.study.scores import Trajectory, TrueGrowth
from bayesgrowth.tags import Tags

EDGES = np.arange(25.0, 56)
_ANIMALS = 4_000_000  # behind a true matrix
_POPULATIONS: dict[str, dict[str, Any]] = {
    "Logn": {"family": "lognormal"},
    "CoCV": {"family": "truncated-normal"},
    "All20": {"age_mean": 20, "age_cv": 0},
}
_PROCESS_ERRORS = {"Prc-1": 0.05, "Prc-2": 0.1}


class PrawnScenario(GrowthScenario):
    own_model = MECHANISTIC

    case: Literal["base", "Obs", "Prc-1", "Prc-2", "Logn", "CoCV", "All20", "NoSel"] = "base"
    animals: int = Field(350, ge=5, le=1_000_000)
    measurement_sd: float | None = Field(None, ge=0, le=3)  # else 1 in Obs, and 0 otherwise
    process_error_of: Literal["linf", "increment"] = "linf"
    # Whose matrix is the true one: of all the animals, of a steady stock if they are a cohort, or
    # of those that are recaptured.
    truth: Literal["population", "steady", "recaptured"] = "population"
    midpoints: bool = False  # F to H start each animal at the middle of its class, as in the paper

    @property
    def prawns(self) -> Prawns:
        population = SCENARIOS[self.scenario]._replace(**_POPULATIONS.get(self.case, {}))
        return Prawns(population, _PROCESS_ERRORS.get(self.case, 0), self.process_error_of)

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        error = float(self.case == "Obs") if self.measurement_sd is None else self.measurement_sd
        table = self.prawns.tag(self.animals, error, self.case != "NoSel", rng)
        tags = Tags(table, "week", "mm", "the simulated tags")
        specs = candidate.specify(tags, self.own_model, {"edges": EDGES, "step": 1})
        prawns = self.prawns
        means = {"k": prawns.population.k, "linf": prawns.population.linf}
        if self.truth == "steady" and self.case == "All20":
            prawns = prawns._replace(population=SCENARIOS[self.scenario])
        by_gear = self.truth == "recaptured" and self.case != "NoSel"
        midpoints = self.midpoints and isinstance(specs[0].estimator, SpecifiedSd)

        def growth(keep_shrinkage: bool) -> TrueGrowth:
            return true_growth(prawns, keep_shrinkage, by_gear)._replace(midpoints=midpoints)

        return Replicate(specs, means, growth)


@lru_cache(maxsize=64)
def true_growth(prawns: Prawns, keep_shrinkage: bool, by_gear: bool = False) -> TrueGrowth:
    """In one week. `by_gear` counts each animal by its probability of being caught twice."""
    rng = np.random.default_rng(0)
    pool = prawns.population.draw(_ANIMALS, rng)
    after = prawns.grow(pool, np.ones(_ANIMALS), rng)
    size, weights = pool["size"].to_numpy(), None
    if by_gear:
        weights = selectivity(size) * selectivity(prawns.grow(pool, times(_ANIMALS, rng), rng))
    matrix = counted_matrix(size, after, EDGES, keep_shrinkage, FEWEST, weights)
    small = pool[np.abs(pool["size"] - SMALLEST_TAGGED) < 0.25].assign(size=SMALLEST_TAGGED)
    weeks = np.arange(10.0, 71, 10)
    later = Trajectory(SMALLEST_TAGGED, weeks, np.array([grow(small, x).mean() for x in weeks]))
    return TrueGrowth(EDGES, periods((), 1, "week"), matrix, later, np.exp(-MORTALITY))
