"""Estimators that users write: the public contract, and how it meets the internal one."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.graph import rewrite_graph
from pytensor.graph.rewriting.basic import in2out

from bayesgrowth import model
from bayesgrowth.errors import InputError
from bayesgrowth.estimators import PREFIX, REGISTERED
from bayesgrowth.growth.distribution import Increments, from_quantiles
from bayesgrowth.model import Recaptures, Tensor, Values
from bayesgrowth.model.contract import graph_key
from bayesgrowth.model.parameters import REAL
from bayesgrowth.numerics.tensor import as_column, in_batches
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags
from bayesgrowth.tags.table import MEASURED

# Names that a model already uses: for data, axes and seasons, and as a mapping's methods.
_TAKEN = {*MEASURED, *dir(Values), "time", "start", "design", "size", "uniform", "u", "w", "effect"}
_TAKEN |= {"animal", "animals", "group", "group_index", "covariates", "chain", "draw"}


@dataclass(frozen=True)
class Parameter:
    """One parameter of your own estimator.

    Args:
        name: As it appears in results, and as the attribute of `p`.
        meaning: A few words, for the report.
        prior: The default, such as `"LogNormal(-3, 1)"`. Any other is cut to this one's range.
        unit: Whether it is a `"size"`, a `"time"` or a `"rate"`, for labels.
        differs: Whether it differs between groups, unless the fit says otherwise.
    """

    name: str
    meaning: str
    prior: str
    _: KW_ONLY
    unit: Literal["size", "time", "rate"] | None = None
    differs: bool = False


class Estimator(ABC):
    """Subclass this, give it a `name`, a `title` and `parameters`, and `register` it."""

    name: ClassVar[str]
    title: ClassVar[str]
    parameters: ClassVar[Sequence[Parameter]]

    @abstractmethod
    def increment(self, p: Any, size: Tensor, time: Tensor) -> Tensor:
        """The distribution of true growth, such as `pm.Gamma.dist(...)`. Matrices come from this.

        PyMC must know its `logp` and its `icdf`. Use only arithmetic that broadcasts.

        Args:
            p: Each parameter, as an attribute.
            size: The size at the start.
            time: The time of growth.
        """

    def measured_increment(self, p: Any, size: Tensor, time: Tensor) -> Tensor:
        """The distribution of the data. Override it to add errors that stay out of the matrix.

        Args:
            p: Each parameter, as an attribute.
            size: The measured size at release.
            time: The time at liberty.
        """
        return self.increment(p, size, time)


Kind = TypeVar("Kind", bound=type[Estimator])


def register(estimator: Kind) -> Kind:
    """Make an estimator of your own known by its name, until Python exits. It suits a decorator.

    Args:
        estimator: A subclass of `Estimator`. Its name starts with `my-`, as ours never will.
    """
    if not (isinstance(estimator, type) and issubclass(estimator, Estimator)):
        raise InputError("register takes a subclass of bayesgrowth.Estimator.")
    lacking = [x for x in ("name", "title", "parameters") if not getattr(estimator, x, None)]
    if lacking := [*lacking, *estimator.__abstractmethods__]:
        raise InputError(f"{estimator.__name__} needs its {' and '.join(lacking)}.")
    if not re.fullmatch(f"{PREFIX}[a-z0-9-]+", estimator.name):
        raise InputError(f"Give it a name like {PREFIX}gompertz, not '{estimator.name}'.")
    own = tuple(map(_declared, estimator.parameters))
    if len({each.name for each in own}) < len(own):
        raise InputError(f"Two parameters of {estimator.name} have the same name.")

    class Registered(_Adapter):
        name = alias = estimator.name
        title, citation = estimator.title, "your own"
        source, declared = estimator(), own

    Registered().try_out()
    REGISTERED[estimator.name] = Registered
    return estimator


def _declared(given: Parameter) -> model.Parameter:
    if not isinstance(given, Parameter):
        raise InputError(f"Each parameter must be a bayesgrowth.Parameter, not {given!r}.")
    if not re.fullmatch(r"(?!animal_)[A-Za-z]\w*(?<!_)", given.name) or given.name in _TAKEN:
        raise InputError(f"A parameter cannot be named '{given.name}'. Choose another name.")
    if given.unit not in (None, "size", "time", "rate"):
        raise InputError(f"The unit of {given.name} must be size, time, rate or None.")
    prior = Prior.parse(given.prior)
    limits = REAL if prior.fixed is not None else prior.distribution.support()
    return model.Parameter(
        given.name, given.meaning, prior, given.unit, limits, differs=given.differs,
        may_be_zero=limits[0] == 0,
    )  # fmt: skip


class _Growth(NamedTuple):
    source: Estimator
    p: Values

    def increments(self, size: Tensor, time: Tensor) -> Increments:
        grown = self.source.increment(self.p, size, time)
        return from_quantiles(lambda z: _quantile(grown, pt.erfc(-z / np.sqrt(2)) / 2), like=size)


class _Adapter(model.Estimator):
    source: ClassVar[Estimator]
    declared: ClassVar[tuple[model.Parameter, ...]]

    @property
    def parameters(self) -> tuple[model.Parameter, ...]:
        return self.declared

    def logp(self, p: Values, data: Recaptures) -> Tensor:
        grown = self.source.measured_increment(data.own(p), data.release, data.time)
        return _unchecked(pm.logp(grown, data.recapture - data.release))

    def growth(self, p: Values) -> _Growth:
        return _Growth(self.source, p)

    def predict(self, p: Values, tags: Tags, time: np.ndarray, rng: Generator) -> np.ndarray:
        def sizes(x: Values) -> Tensor:
            return x.size + _quantile(self.source.measured_increment(x, x.size, x.time), x.uniform)

        given = p.map(as_column) | {"time": time, "uniform": rng.random(time.shape)}
        given["size"] = np.broadcast_to(tags.release_size, time.shape)
        return in_batches(sizes, given, 100_000 // len(tags), graph_key(self))

    def try_out(self) -> None:
        """So that a fault shows now, and not after the sampling."""
        p, x = Values({each.name: pt.dvector() for each in self.declared}), pt.dvector()
        for method in (self.source.increment, self.source.measured_increment):
            grown = method(p, x, x)
            try:
                pm.logp(grown, x), pm.icdf(grown, x)
            except (NotImplementedError, AttributeError) as error:
                raise InputError(
                    f"{method.__name__} must return a distribution whose logp and icdf PyMC knows, "
                    "such as pm.Normal.dist(...), pm.Gamma.dist(...) or pm.StudentT.dist(...)."
                ) from error


def _quantile(distribution: Tensor, probability: Tensor) -> Tensor:
    return _unchecked(pm.icdf(distribution, probability))


def _unchecked(graph: Tensor) -> Tensor:
    """An invalid parameter gives −∞, as in PyMC's samplers, and not an exception."""
    return rewrite_graph(
        graph, include=(), custom_rewrite=in2out(local_check_parameter_to_ninf_switch)
    )
