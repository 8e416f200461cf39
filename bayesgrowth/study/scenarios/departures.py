"""Stocks that break the assumptions of `individual`."""

from functools import lru_cache, partial
from typing import Literal

import numpy as np
from pydantic import Field

from bayesgrowth.fitting.terms import MECHANISTIC
from bayesgrowth.model.seasons import periods
from bayesgrowth.simulate.departures import DEPARTURES, Departure
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scenarios.base import FEWEST, GrowthScenario, Replicate, counted_matrix
from bayesgrowth.study.scores import TrueGrowth
from bayesgrowth.tags import Tags

_ANIMALS = 1_000_000  # behind a true matrix


class DepartureScenario(GrowthScenario):
    own_model = MECHANISTIC

    strength: int = Field(2, ge=1, le=3)
    animals: int = Field(350, ge=5, le=1_000_000)
    measurement_sd: float | None = Field(None, ge=0, le=3)
    selective: bool = False
    truth: Literal["population", "steady"] = "population"  # they differ only for cohorts

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        stock = DEPARTURES[self.scenario](self.strength)
        table = stock.tag(self.animals, self.measurement_sd, self.selective, rng)
        tags = Tags(table, stock.time_unit, "mm", "the simulated tags")
        specs = candidate.specify(tags, self.own_model, {"edges": stock.edges, "step": stock.step})
        return Replicate(specs, {}, partial(true_growth, stock, self.truth == "steady"))


@lru_cache(maxsize=64)
def true_growth(stock: Departure, steady: bool, keep_shrinkage: bool) -> TrueGrowth:
    """Of the unselected animals, in one step."""
    rng = np.random.default_rng(0)
    pool = stock.population(_ANIMALS, rng, steady=steady)
    later = stock.grow(pool, np.full(_ANIMALS, float(stock.step)), rng)
    before, after = pool["size"].to_numpy(), later["size"].to_numpy()
    matrix = counted_matrix(before, after, stock.edges, keep_shrinkage, FEWEST)
    return TrueGrowth(stock.edges, periods((), stock.step, stock.time_unit), matrix)
