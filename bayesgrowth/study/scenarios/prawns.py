"""The scenarios and sensitivity cases of Punt et al. 2009 (Tables 2 and 3)."""

from functools import lru_cache, partial
from typing import Any, Literal

import numpy as np
from pydantic import Field

from bayesgrowth.estimators import DEFAULT
from bayesgrowth.model.seasons import periods
from bayesgrowth.simulate.animals import grow
from bayesgrowth.simulate.prawns import MORTALITY, SCENARIOS, SMALLEST_TAGGED, Prawns
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scenarios.base import GrowthScenario, Replicate, counted_matrix
from bayesgrowth.study.scores import Trajectory, TrueGrowth
from bayesgrowth.tags import Tags

EDGES = np.arange(25.0, 56)
_ANIMALS = 4_000_000  # behind a true matrix
_FEWEST = 2000  # in a class, or else it is not scored
_POPULATIONS: dict[str, dict[str, Any]] = {
    "Logn": {"family": "lognormal"},
    "CoCV": {"family": "truncated-normal"},
    "All20": {"age_mean": 20, "age_cv": 0},
}
_PROCESS_ERRORS = {"Prc-1": 0.05, "Prc-2": 0.1}


class PrawnScenario(GrowthScenario):
    own_model = DEFAULT

    case: Literal["base", "Obs", "Prc-1", "Prc-2", "Logn", "CoCV", "All20", "NoSel"] = "base"
    animals: int = Field(350, ge=5, le=1_000_000)
    measurement_sd: float | None = Field(None, ge=0, le=3)  # else 1 in Obs, and 0 otherwise
    process_error_of: Literal["linf", "increment"] = "linf"

    @property
    def prawns(self) -> Prawns:
        population = SCENARIOS[self.scenario]._replace(**_POPULATIONS.get(self.case, {}))
        return Prawns(population, _PROCESS_ERRORS.get(self.case, 0), self.process_error_of)

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        error = float(self.case == "Obs") if self.measurement_sd is None else self.measurement_sd
        table = self.prawns.tag(self.animals, error, self.case != "NoSel", rng)
        tags = Tags(table, "week", "mm", "the simulated tags")
        spec = candidate.specify(tags, self.own_model, {"edges": EDGES, "step": 1})
        means = {"k": self.prawns.population.k, "linf": self.prawns.population.linf}
        return Replicate(spec, means, partial(true_growth, self.prawns))


@lru_cache(maxsize=64)
def true_growth(prawns: Prawns, keep_shrinkage: bool) -> TrueGrowth:
    """Of the whole population, unselected, in one week."""
    rng = np.random.default_rng(0)
    pool = prawns.population.draw(_ANIMALS, rng)
    after = prawns.grow(pool, np.ones(_ANIMALS), rng)
    matrix = counted_matrix(pool["size"].to_numpy(), after, EDGES, keep_shrinkage, _FEWEST)
    small = pool[np.abs(pool["size"] - SMALLEST_TAGGED) < 0.25].assign(size=SMALLEST_TAGGED)
    weeks = np.arange(10.0, 71, 10)
    later = Trajectory(SMALLEST_TAGGED, weeks, np.array([grow(small, x).mean() for x in weeks]))
    return TrueGrowth(EDGES, periods((), 1, "week"), matrix, later, np.exp(-MORTALITY))
