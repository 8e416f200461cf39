"""What an animal remembers from one step to the next, besides its size.

A repeated matrix remembers nothing. Whatever follows animals for longer than one step, such as a
projection, asks an estimator's memory how to do so. Here `p` holds arrays of draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from bayesgrowth.growth.moult_stages import MoultStages
from bayesgrowth.growth.platoons import Platoons, Recruits
from bayesgrowth.numerics.tensor import Values
from bayesgrowth.tags import Tags

# What the tagged animals' ages are taken to be. "steady": those of a steady stock. "tagged":
# whatever they happened to be, so that the matrix is theirs alone. "cohort": about one age.
Ages = Literal["none", "steady", "tagged", "cohort"]


@dataclass(frozen=True)
class SizeOnly:
    """The next step depends on an animal's size alone."""

    # The time over which the model holds, if its own short steps would not add up to that.
    own_step: Callable[[Values, Tags], float | None] = lambda p, tags: None
    persistent_traits: ClassVar[int] = 0
    ages: ClassVar[Ages] = "none"
    own_asymptotes: ClassVar[bool] = False
    needs_platoons_for_long_steps: ClassVar[bool] = False


@dataclass(frozen=True)
class Persistent:
    """Animals differ for life, so a stock is followed as platoons."""

    persistent_traits: int  # how many, such as k and L∞
    platoons: Callable[[Values, Recruits], Platoons]
    ages: Ages = "none"
    # That of a steady stock with the mean age of the tagged animals, if they have ages.
    tagged_mortality: Callable[[Values], np.ndarray | None] = lambda p: None
    # Each animal keeps to a curve that ends at its own L∞. If not, `growth` holds only over such
    # times as the tags were out, and platoons take over beyond those.
    own_asymptotes: bool = True

    @property
    def needs_platoons_for_long_steps(self) -> bool:
        return not self.own_asymptotes

    def own_step(self, p: Values, tags: Tags) -> None:
        return None


@dataclass(frozen=True)
class MoultStage:
    """An animal keeps its place in the intermoult period."""

    stages: Callable[[Values, np.ndarray, np.ndarray], MoultStages]  # from p, a design and sizes
    persistent_traits: ClassVar[int] = 0
    ages: ClassVar[Ages] = "none"
    own_asymptotes: ClassVar[bool] = False
    needs_platoons_for_long_steps: ClassVar[bool] = False

    def own_step(self, p: Values, tags: Tags) -> None:
        return None


Memory = SizeOnly | Persistent | MoultStage
