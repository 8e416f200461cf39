"""The contract of an estimator, what all estimators can be given, and building a PyMC model.

The names here are those that an estimator's methods take and return.
"""

from numpy.random import Generator

from bayesgrowth.checks import Check
from bayesgrowth.model.contract import Estimator, Fitted, Traits
from bayesgrowth.model.figures import Axis, Chart, Panel, Table
from bayesgrowth.model.parameters import REAL, ChosenPriors, Parameter
from bayesgrowth.model.recaptures import Recaptures, stored
from bayesgrowth.numerics.tensor import Tensor, Values
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

__all__ = [
    "REAL", "Axis", "Chart", "Check", "ChosenPriors", "Estimator", "Fitted", "Generator", "Panel",
    "Parameter", "Prior", "Recaptures", "Table", "Tags", "Tensor", "Traits", "Values", "stored",
]  # fmt: skip
