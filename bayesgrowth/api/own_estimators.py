"""Estimators that users write: the public contract, and how it meets the internal one."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, TypeVar

from bayesgrowth import model
from bayesgrowth.errors import InputError
from bayesgrowth.estimators import PREFIX, REGISTERED
from bayesgrowth.estimators.increments.any_distribution import AnyDistribution
from bayesgrowth.model import Tensor, Values
from bayesgrowth.model.parameters import REAL
from bayesgrowth.priors import Prior
from bayesgrowth.tags.table import MEASURED

# Names that a model already uses: for data, axes and seasons, and as a mapping's methods.
_TAKEN = {*MEASURED, *dir(Values), "time", "start", "design", "size", "uniform", "u", "w", "effect"}
_TAKEN |= {"animal", "animals", "group", "group_index", "covariates", "chain", "draw"}
_NAME = r"(?!animal_)[A-Za-z]\w*(?<!_)(?<!_between)(?<!_overall)"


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
    lacking += estimator.__abstractmethods__
    if lacking:
        raise InputError(f"{estimator.__name__} needs its {' and '.join(lacking)}.")
    if not re.fullmatch(f"{PREFIX}[a-z0-9-]+", estimator.name):
        raise InputError(f"Give it a name like {PREFIX}gompertz, not '{estimator.name}'.")
    listed = estimator.parameters
    own = tuple(map(_declared, [listed] if isinstance(listed, Parameter) else listed))
    if len({each.name for each in own}) < len(own):
        raise InputError(f"Two parameters of {estimator.name} have the same name.")

    class Registered(AnyDistribution):
        name = alias = estimator.name
        title, citation = estimator.title, "your own"
        account = "Increments had a distribution that the analyst wrote ({title})."
        source, declared = estimator(), own

    Registered().refuse_faulty_code()
    REGISTERED[estimator.name] = Registered
    return estimator


def _declared(given: Parameter) -> model.Parameter:
    if not isinstance(given, Parameter):
        raise InputError(f"Each parameter must be a bayesgrowth.Parameter, not {given!r}.")
    if not re.fullmatch(_NAME, given.name) or given.name in _TAKEN:
        raise InputError(f"A parameter cannot be named '{given.name}'. Choose another name.")
    if given.unit not in (None, "size", "time", "rate"):
        raise InputError(f"The unit of {given.name} must be size, time, rate or None.")
    prior = Prior.parse(given.prior)
    limits = REAL if prior.fixed is not None else prior.distribution.support()
    return model.Parameter(
        given.name, given.meaning, prior, given.unit, limits, differs=given.differs
    )
