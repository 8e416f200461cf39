"""The registry of estimators."""

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.estimators.classes.annual_moult import AnnualMoult
from bayesgrowth.estimators.classes.method_e import MethodE
from bayesgrowth.estimators.classes.punt_1997 import SeasonalMatrix
from bayesgrowth.estimators.increments.flexible import Flexible
from bayesgrowth.estimators.increments.francis_1988 import Francis
from bayesgrowth.estimators.increments.haddon_2008 import InverseLogistic
from bayesgrowth.estimators.increments.methods_f_to_h import MethodF, MethodG, MethodH
from bayesgrowth.estimators.latent.individual import Individual
from bayesgrowth.estimators.latent.method_a import MethodA
from bayesgrowth.estimators.latent.method_b import MethodB
from bayesgrowth.estimators.latent.method_c import MethodC
from bayesgrowth.estimators.latent.method_d import MethodD
from bayesgrowth.estimators.moults.bentley_2002 import SeasonalMoult
from bayesgrowth.estimators.moults.intermoult import DoubleRegression, Intermoult
from bayesgrowth.estimators.moults.moult_dates import MoultDates
from bayesgrowth.estimators.moults.moult_increment import MoultIncrement
from bayesgrowth.estimators.moults.moult_regression import MoultRegression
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
    """The estimator with this short or descriptive name, in any case."""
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
