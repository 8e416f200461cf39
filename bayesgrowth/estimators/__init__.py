"""The registry of estimators."""

from bayesgrowth.errors import unknown
from bayesgrowth.estimators.direct_matrix import MethodE
from bayesgrowth.estimators.francis import Francis
from bayesgrowth.estimators.individual import Individual
from bayesgrowth.estimators.intermoult import DoubleRegression, Intermoult
from bayesgrowth.estimators.inverse_logistic import InverseLogistic
from bayesgrowth.estimators.moult_regression import MoultRegression
from bayesgrowth.estimators.punt_2009 import MethodA, MethodB, MethodC, MethodD
from bayesgrowth.estimators.seasonal_matrix import SeasonalMatrix
from bayesgrowth.estimators.seasonal_moult import SeasonalMoult
from bayesgrowth.estimators.specified_sd import MethodF, MethodG, MethodH
from bayesgrowth.model.contract import Estimator

__all__ = ["DEFAULT", "ESTIMATORS", "Estimator", "estimator_named"]

ESTIMATORS: tuple[type[Estimator], ...] = (
    Individual,
    MethodA,
    MethodB,
    MethodC,
    MethodD,
    MethodE,
    MethodF,
    MethodG,
    MethodH,
    Francis,
    InverseLogistic,
    SeasonalMatrix,
    SeasonalMoult,
    Intermoult,
    MoultRegression,
    DoubleRegression,
)
DEFAULT = Individual.name


def estimator_named(name: str) -> type[Estimator]:
    """By its short or its descriptive name, in any case."""
    known = {label: each for each in ESTIMATORS for label in (each.name, each.alias)}
    for label, estimator in known.items():
        if label.lower() == name.lower():
            return estimator
    raise unknown("model", name, known)
