"""The registry of estimators."""

from bayesgrowth.errors import unknown
from bayesgrowth.estimators.base import Estimator
from bayesgrowth.estimators.individual import Individual
from bayesgrowth.estimators.punt_2009 import MethodA, MethodB, MethodC, MethodD

__all__ = ["DEFAULT", "ESTIMATORS", "Estimator", "estimator_named"]

ESTIMATORS: tuple[type[Estimator], ...] = (Individual, MethodA, MethodB, MethodC, MethodD)
DEFAULT = MethodD.name


def estimator_named(name: str) -> type[Estimator]:
    """By its short or its descriptive name, in any case."""
    known = {label: each for each in ESTIMATORS for label in (each.name, each.alias)}
    for label, estimator in known.items():
        if label.lower() == name.lower():
            return estimator
    raise unknown("model", name, known)
