"""A second kind of data, which an estimator fits together with its tags."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from bayesgrowth.model.recaptures import Recaptures
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.tags import Tags


class SecondData(ABC):
    """It is held as `Tags` too, and what is measured is their `recapture_size`."""

    option: ClassVar[str]  # the estimator's, which gives the file
    animals: ClassVar[str]  # in words

    @abstractmethod
    def read(self, source: Any, name: str, tags: Tags) -> Tags:
        """In the units of `tags`."""

    @abstractmethod
    def logp(self, p: Values, data: Recaptures) -> Tensor:
        """Of each row."""

    @abstractmethod
    def predict(self, p: Values, like: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        """(draw, row): new measurements."""
