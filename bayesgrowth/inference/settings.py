"""The sampler's options, for every kind of fit and for the command line."""

import secrets
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field

DRAWS = (1000, 2000, 4000)  # a chain, raised from round to round
NOT_FOR_ADVICE = "This is a quick, approximate fit, for exploring. It is NOT for advice."


class Sampling(BaseModel):
    """What the user asked of the sampler. What is left out, it may raise between rounds."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    draws: int | None = Field(None, ge=4, le=1_000_000, description="draws kept from each chain")
    tune: int = Field(400, ge=1, le=1_000_000, description="tuning draws in each chain")
    chains: int = Field(4, ge=1, le=64, description="number of chains")
    seed: int | None = Field(None, ge=0, lt=2**63, description="the same seed gives the same draws")
    target_accept: float | None = Field(None, gt=0, lt=1, description="higher takes smaller steps")
    max_depth: int = Field(10, ge=1, le=20, description="a draw takes under 2^this steps")

    @property
    def first_tune(self) -> int:
        """The first round's tuning. After the pilot, half of the usual most often serves."""
        return self.tune if "tune" in self.model_fields_set else self.tune // 2

    def seeded(self) -> Self:
        """These settings with a seed, which is recorded so that any fit can be repeated."""
        seed = secrets.randbelow(2**31) if self.seed is None else self.seed
        return self.model_copy(update={"seed": seed})


class Round(NamedTuple):
    """The settings of one run of NUTS."""

    tune: int
    draws: int
    target_accept: float
    mindepth: int = 0  # a trajectory has at least 2^mindepth points
    maxdepth: int = 10
