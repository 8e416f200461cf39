"""What an estimator declares. Everything after the PyMC model is written once against this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pymc as pm
import xarray as xr
from pydantic import BaseModel, ConfigDict

from bayesgrowth.checks import Check
from bayesgrowth.estimators.parameters import Parameter
from bayesgrowth.growth.law import GrowthLaw
from bayesgrowth.growth.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

Values = Mapping[str, Tensor]


class Estimator(BaseModel, ABC):
    """An estimator with its options, which are the fields of the subclass."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: ClassVar[str]
    alias: ClassVar[str]
    title: ClassVar[str]
    citation: ClassVar[str]

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The population's parameters, with their default priors."""

    @abstractmethod
    def model(self, tags: Tags, priors: Mapping[str, Prior]) -> pm.Model:
        """The PyMC model. Whatever belongs to one animal has the dimension `animal`."""

    @abstractmethod
    def law(self, values: Values) -> GrowthLaw:
        """How true sizes grow, at these values of the parameters."""

    @abstractmethod
    def simulate(
        self, values: Mapping[str, float], like: Tags, rng: np.random.Generator
    ) -> tuple[Tags, dict[str, np.ndarray]]:
        """New data from a study like `like`, in NumPy, and the animals' latent values by name."""

    def checks(self, posterior: xr.Dataset, tags: Tags) -> list[Check]:
        """Findings that only this estimator can make."""
        return []
