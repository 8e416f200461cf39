"""The registry of estimators."""

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.estimators.annual_moult import AnnualMoult
from bayesgrowth.estimators.bentley_2002 import SeasonalMoult
from bayesgrowth.estimators.flexible import Flexible
from bayesgrowth.estimators.francis_1988 import Francis
from bayesgrowth.estimators.haddon_2008 import InverseLogistic
from bayesgrowth.estimators.individual import Individual
from bayesgrowth.estimators.moult_dates import MoultDates
from bayesgrowth.estimators.moult_increment import MoultIncrement
from bayesgrowth.estimators.punt_1997 import SeasonalMatrix
from bayesgrowth.estimators.punt_2009.method_a import MethodA
from bayesgrowth.estimators.punt_2009.method_b import MethodB
from bayesgrowth.estimators.punt_2009.method_c import MethodC
from bayesgrowth.estimators.punt_2009.method_d import MethodD
from bayesgrowth.estimators.punt_2009.method_e import MethodE
from bayesgrowth.estimators.punt_2009.methods_f_to_h import MethodF, MethodG, MethodH
from bayesgrowth.estimators.zhang_yao_2018.intermoult import DoubleRegression, Intermoult
from bayesgrowth.estimators.zhang_yao_2018.moult_regression import MoultRegression
from bayesgrowth.model import Estimator

ESTIMATORS: tuple[type[Estimator], ...] = (
    *(Individual, Flexible),
    *(MethodA, MethodB, MethodC, MethodD, MethodE, MethodF, MethodG, MethodH),
    *(Francis, InverseLogistic),
    *(SeasonalMatrix, SeasonalMoult, MoultDates, Intermoult, MoultRegression, DoubleRegression),
    *(MoultIncrement, AnnualMoult),
)
REGISTERED: dict[str, type[Estimator]] = {}  # users' own, by name
PREFIX = "my-"  # of their names, so that a later estimator of ours can never clash
AUTO = "auto"  # the default model, which is an average of estimators


def estimator_named(name: str) -> type[Estimator]:
    """By its short or its descriptive name, in any case."""
    known = {label: each for each in ESTIMATORS for label in (each.name, each.alias)} | REGISTERED
    for label, estimator in known.items():
        if label.lower() == name.lower():
            return estimator
    if name.startswith(PREFIX):
        raise InputError(
            f"The estimator '{name}' is not registered. It is someone's own, so first run the "
            "Python code that registers it."
        )
    raise unknown("model", name, [AUTO, *known])
