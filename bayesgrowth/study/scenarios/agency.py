"""Tagging programmes as agencies run them, scored on a year's growth of untagged animals."""

from functools import lru_cache, partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from bayesgrowth.estimators import AUTO
from bayesgrowth.model.seasons import Period
from bayesgrowth.simulate.agency import Programme
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scenarios.base import FEWEST, GrowthScenario, Replicate, counted_matrix
from bayesgrowth.study.scores import TrueGrowth
from bayesgrowth.tags import read_tags

_ANIMALS = 1_000_000  # behind the true matrices
Strength = Annotated[int, Field(ge=0, le=3)]


class AgencyScenario(GrowthScenario):
    own_model = AUTO

    animal: Literal["fish", "lobster"] = "fish"
    animals: int = Field(400, ge=5, le=100_000)
    seasons: Strength = 0
    legal_size: Strength = 0
    pause: Strength = 0
    sexes: Strength = 0
    sites: Strength = 0
    years: Strength = 0
    repeats: Strength = 0

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        programme = Programme(**self.model_dump(exclude={"scenario", "animals"}))
        tags = read_tags(programme.tag(self.animals, rng), size_unit="mm")
        specs = candidate.specify(tags, self.own_model, {"edges": programme.edges, "step": 1})
        # The others change the tags, and not the stock.
        stock = Programme(self.animal, self.seasons, sexes=self.sexes, sites=self.sites)
        return Replicate(specs, {}, partial(true_growth, stock))


@lru_cache(maxsize=32)
def true_growth(stock: Programme, keep_shrinkage: bool) -> TrueGrowth:
    """Of females and of males, from 1 January of an average year."""
    rng = np.random.default_rng(0)
    pool = stock.population(_ANIMALS, rng, 0)
    before, after = (x["size"].to_numpy() for x in (pool, stock.grow(pool, 0, 1, rng)))
    sexes = [(pool["sex"] == sex).to_numpy() for sex in "FM"]
    matrices = [
        counted_matrix(before[x], after[x], stock.edges, keep_shrinkage, FEWEST) for x in sexes
    ]
    return TrueGrowth(stock.edges, [Period(None, 0, 1)], np.array(matrices))
