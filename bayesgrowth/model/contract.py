"""What an estimator declares. Matrices, checks, reports and studies are written against this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from pydantic import BaseModel, ConfigDict
from pydantic.fields import FieldInfo

from bayesgrowth.growth.distribution import GrowthDistribution
from bayesgrowth.model.columns import Factors
from bayesgrowth.model.findings import Chart, Check, Table
from bayesgrowth.model.generative import observe_recaptures
from bayesgrowth.model.memory import Memory, SizeOnly
from bayesgrowth.model.parameters import ChosenPriors, Parameter
from bayesgrowth.model.recaptures import Recaptures
from bayesgrowth.model.seasons import Season
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.tags import Tags

T0 = "t0"  # a parameter that an estimator has only if it is fitted to ages that were read
FROM_NO_SIZE = (
    "Tags say nothing of age, so t₀ is taken as 0: an animal has no size at birth. Any other t₀ "
    "would move the whole curve along the ages. To estimate it, fit aged animals too."
)


class Timing(NamedTuple):
    """When animals grow. By default they do so continuously, and smoothly."""

    moults: bool = False  # growth comes in jumps
    step: float | None = None  # animals grow only once in every such time
    seasons: tuple[Season, ...] = ()  # growth depends on the time of year at which it starts
    grows_last: bool = False  # at the end of a season, and not at its start
    given_moult: bool = False  # its growth is that of animals that moult, however seldom they do
    stretches: bool = True  # seasons, covariates and years can stretch the time of growth


class Effects(NamedTuple):
    """Differences among animals that an estimator fits itself, beyond groups and sites."""

    factors: Factors = Factors({})
    areas: Factors = Factors({})
    years: tuple[str, ...] = ()
    # The draws `p` in one of the areas, and in one of the years or so many sds from average.
    deviated: Callable[[Values, str | None, float | str], Values] = lambda p, area, year: p


class Fitted(NamedTuple):
    """One group of a fit, as its estimator's checks and figures see it."""

    tags: Tags
    p: Values  # (draw, ...): every parameter
    animals: Values  # (draw, row): whatever `logp` recorded
    second: Tags | None = None  # its `second_data`
    alone: Mapping[str, Values] = {}  # like `p`, from the fit of each of its `sources`


class Source(NamedTuple):
    """One kind of data, and the estimator that fits it alone."""

    estimator: "Estimator"
    second: Tags | None  # None: the tags


class SizeAtAge(NamedTuple):
    sizes: np.ndarray  # (draw, age)
    assumed: str = ""  # what was taken for t₀, if it was not estimated


class SecondData(ABC):
    """A second kind of data, which an estimator fits together with its tags.

    It is held as `Tags` too, and what is measured is their `recapture_size`.
    """

    option: ClassVar[str]  # the estimator's, which gives the file
    animals: ClassVar[str]  # in words

    @abstractmethod
    def read(self, source: Any, name: str, tags: Tags) -> Tags:
        """The file's rows, in the units of `tags`."""

    @abstractmethod
    def logp(self, p: Values, data: Recaptures) -> Tensor:
        """Each row's log density."""

    @abstractmethod
    def predict(self, p: Values, like: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        """(draw, row): new measurements."""


class Estimator(BaseModel, ABC):
    """A model of growth. Its fields are its options, or hold what `for_data` has settled.

    `p` has each parameter, with a leading axis of groups or of draws, and then its own `dims`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: ClassVar[str]
    alias: ClassVar[str]
    title: ClassVar[str]
    citation: ClassVar[str]
    account: ClassVar[str]  # for a report's methods: whole sentences, with {options} filled in
    needs_times: ClassVar[bool] = True  # False if each row is one moult
    usual_time_unit: ClassVar[str | None] = None  # for times that state none
    explains_release: ClassVar[bool] = False  # `logp` is the joint density of both sizes

    # The model. Every estimator declares these four.

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The population's parameters, with their default priors."""

    @abstractmethod
    def logp(self, p: Values, data: Recaptures) -> Tensor:
        """Each row's log density of its recapture size, given its release size."""

    @abstractmethod
    def growth(self, p: Values) -> GrowthDistribution:
        """The distribution of true growth, from which matrices are built.

        `p` also has `design`, and the step's `start` in the year, its `length`, and its `time` of
        growth, which seasons and years stretch. If it has a `stock_mortality`, the animals are
        those of a steady stock with that mortality.
        """

    @abstractmethod
    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        """(draw, row): new recapture measurements, in NumPy."""

    # The values on which the rest of the package acts

    @property
    def timing(self) -> Timing:
        return Timing()

    @property
    def classes(self) -> tuple[float, ...] | None:
        """The edges of the model's own size classes, if it has any."""
        return None

    @property
    def memory(self) -> Memory:
        return SizeOnly()

    @property
    def effects(self) -> Effects:
        return Effects()

    # Meeting the data, in this order

    def usable(self, tags: Tags) -> Tags:
        """The tags, with any rows that it cannot use set aside."""
        return tags

    def for_data(self, tags: Tags) -> Self:
        """The estimator, with every option settled that the data decide."""
        return self

    def accept(self, priors: ChosenPriors, tags: Tags, is_plain: bool) -> ChosenPriors:
        """The user's priors in its own terms. It raises `InputError` for what it cannot fit."""
        return priors

    @property
    def second_data(self) -> SecondData | None:
        return None

    def sources(self, tags: Tags, second: Tags | None) -> dict[str, Source]:
        """Where kinds of data could conflict: each, to be fitted alone as well."""
        return {}

    # Other forms of the same model

    def generate(self, p: Values, data: Recaptures) -> None:
        """Declare the same model with observed sizes, as a textbook would."""
        # The density of a model of classes or of moults is laid out for the sizes at hand.
        own_data_only = bool(self.classes or self.timing.moults)
        observe_recaptures(self.name, p, data, self.logp(p, data), self.predict, own_data_only)

    def simulate(self, p: Values, like: Tags, rng: Generator) -> Tags:
        """New data from a study like `like`, at one draw."""
        sizes = self.predict(p, like, like.time_at_liberty[None], rng)[0]
        return like.measured_as(like.table.assign(recapture_size=sizes))

    def size_at_age(self, p: Values, ages: np.ndarray, tags: Tags) -> SizeAtAge | None:
        """The mean size at each age, if it has a curve to follow from birth. In NumPy."""
        return None

    # What it has to say of a fit

    def remarks(self) -> list[str]:
        """Sentences to follow its `account`, on whatever the data settled."""
        return []

    def checks(self, fit: Fitted) -> list[Check]:
        return []

    def figures(self, fit: Fitted) -> list[Chart | Table]:
        return []

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        """Reasons to doubt a matrix on these classes, for this step."""
        return []


def options_of(kind: type[Estimator]) -> dict[str, FieldInfo]:
    """The fields that a user may set, which are those with a description."""
    return {name: field for name, field in kind.model_fields.items() if field.description}


def graph_key(estimator: Estimator, *purpose: Hashable) -> Hashable:
    """Stands for a graph that depends on the estimator alone, so that it is built only once."""
    return type(estimator), estimator.model_dump_json(), *purpose
