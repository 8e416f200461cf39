"""The contract of an estimator, what all estimators can be given, and building a PyMC model."""

from bayesgrowth.model.contract import Estimator, Fitted, Timing
from bayesgrowth.model.parameters import Parameter
from bayesgrowth.model.recaptures import Recaptures
from bayesgrowth.numerics.tensor import Tensor, Values

__all__ = ["Estimator", "Fitted", "Parameter", "Recaptures", "Tensor", "Timing", "Values"]
