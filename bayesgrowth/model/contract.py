"""What an estimator declares. Everything after its likelihood is written once against this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pydantic import BaseModel, ConfigDict
from pydantic.fields import FieldInfo

from bayesgrowth.checks import Check
from bayesgrowth.growth.distribution import GrowthDistribution
from bayesgrowth.model.figures import Chart
from bayesgrowth.model.parameters import ChosenPrior, Line, Parameter, Range
from bayesgrowth.model.seasons import Season
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

# Parameters by name. Each has a leading axis, of groups or of draws, and then its own `dims`.
Values = Mapping[str, Tensor]
Draws = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Recaptures:
    """The data as a likelihood sees them: tensors with one value for each row of `tags`."""

    tags: Tags
    release: Tensor
    recapture: Tensor
    time: Tensor  # at liberty, stretched by any seasonal growth and covariates
    group: Tensor
    group_index: np.ndarray  # `group` in NumPy, for work done once

    def row_in(self, by_group: Tensor) -> Tensor:
        """Each row's index into a leading axis that has one entry, or one for each group."""
        return pt.minimum(self.group, by_group.shape[0] - 1)

    def each(self, by_group: Tensor) -> Tensor:
        """Each row's own value. What all groups share is not repeated."""
        return by_group[0] if by_group.broadcastable[0] else by_group[self.row_in(by_group)]

    def own(self, values: Values) -> dict[str, Tensor]:
        return {name: self.each(value) for name, value in values.items()}


class Estimator(BaseModel, ABC):
    """An estimator with its options, which are the fields of the subclass.

    A field with no description is no option: `for_data` keeps there what it learns of the data.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: ClassVar[str]
    alias: ClassVar[str]
    title: ClassVar[str]
    citation: ClassVar[str]
    # Those of the options "seasonal" and "covariates" that this estimator cannot take.
    refuses: ClassVar[tuple[str, ...]] = ()
    jumps: ClassVar[bool] = False  # whether animals grow by moults, and may not grow at all

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The population's parameters, with their default priors."""

    @abstractmethod
    def likelihood(self, values: Values, seen: Recaptures) -> Tensor:
        """The log density of each recapture size, given its release size.

        It is called inside the PyMC model. Animals' latent values are `pm.Flat` vectors, which
        should be near standard normal in the posterior. What it records for each row is named
        `animal_...` and has the dimension `animal`.
        """

    @abstractmethod
    def law(self, values: Values) -> GrowthDistribution:
        """How true sizes grow. `values["start"]` is the fraction of the year when growth starts."""

    @abstractmethod
    def predict(
        self, draws: Draws, tags: Tags, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """(draw, row): new recapture measurements, after the growth times `time` (draw, row)."""

    def simulate(self, values: Mapping[str, Any], like: Tags, rng: np.random.Generator) -> Tags:
        """New data from a study like `like`, at one value of each parameter, in NumPy."""
        draw = {name: np.asarray(value, dtype=float)[None] for name, value in values.items()}
        sizes = self.predict(draw, like, like.time_at_liberty[None], rng)[0]
        return like.measured_as(like.table.assign(recapture_size=sizes))

    def new_animals(self, draws: Draws, tags: Tags, rng: np.random.Generator) -> Draws:
        """(draw, row): the latent values, by name, of new animals tagged like these."""
        return {}

    def usable(self, tags: Tags) -> Tags:
        """The tags, with any rows that this estimator cannot use set aside (`Tags.without`)."""
        return tags

    @property
    def may_shrink(self) -> bool:
        """Whether an animal's true size can fall, or stay just as it was."""
        return True

    def refuse(self, tags: Tags, priors: Mapping[str, Prior], plain: bool) -> None:
        """Raise `InputError` for what cannot be fitted. `plain` is `Structure.is_plain`."""

    def for_data(self, tags: Tags) -> Self:
        """The estimator with every option settled that the data decide. A saved fit keeps these."""
        return self

    def own_priors(self, given: Mapping[str, ChosenPrior]) -> Mapping[str, ChosenPrior]:
        """The user's priors, with `measurement_sd` put in the estimator's own terms."""
        return given

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        """Reasons to doubt a matrix with these classes and this step."""
        return []

    def limits(self, tags: Tags, priors: Mapping[str, Prior]) -> dict[str, Range]:
        """Ranges of parameters that these data make narrower than their own `limits`."""
        return {}

    def line(self, name: str, values: Values, tags: Tags) -> Line | None:
        """For a positive parameter that samples badly in logs. `values` holds those before it."""
        return None

    @property
    def coords(self) -> dict[str, list[str]]:
        """The labels along each of the parameters' `dims`."""
        return {}

    @property
    def own_edges(self) -> tuple[float, ...] | None:
        """The class edges, if the model itself has size classes."""
        return None

    @property
    def own_seasons(self) -> tuple[Season, ...]:
        """The seasons, if the law of growth itself depends on when growth starts."""
        return ()

    @classmethod
    def options(cls) -> dict[str, FieldInfo]:
        return {name: field for name, field in cls.model_fields.items() if field.description}

    def at(self, given: Mapping[str, Any]) -> tuple[Self, Mapping[str, Any]]:
        """The estimator whose law is for these levels of its own factors, and what is left over."""
        return self, given

    @property
    def matrix_attributes(self) -> dict[str, str]:
        """What else a reader of its matrices must know."""
        return {}

    def charts(self, draws: Draws, tags: Tags) -> list[Chart]:
        """Figures that only this estimator can make, about one group."""
        return []

    @property
    def explains_release(self) -> bool:
        """Whether `likelihood` is instead the joint density of both sizes."""
        return False

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        """Findings that only this estimator can make, about one group."""
        return []
