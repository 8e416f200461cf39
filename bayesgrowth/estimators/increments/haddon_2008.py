"""The inverse logistic of Haddon et al. 2008: steady growth when small, which then falls away.

    μ = max_growth Δt / (1 + exp(ln 19 (y₁ − l50) / delta))        y₂ − y₁ ~ Normal(μ, sd)

The other forms of the sd, and the errors, are those of `francis_1988.py`.
"""

import numpy as np
import pytensor.tensor as pt

from bayesgrowth.estimators.increments.francis_1988 import Grotag, SdForm
from bayesgrowth.estimators.increments.normal import from_birth, is_unlike_times, times_in_words
from bayesgrowth.model import Parameter, Tensor, Values
from bayesgrowth.model.contract import SizeAtAge
from bayesgrowth.model.memory import SizeOnly
from bayesgrowth.model.parameters import around, empirical_figures, lognormal
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.units import describe

_SPEED = lognormal(
    "0.5 × the empirical large size × growth rate",
    1,
    lambda x: 0.5 * empirical_figures(x)["large size"] * empirical_figures(x)["growth rate"],
)
_CURVE = (
    Parameter("max_growth", "growth of the smallest animals in one unit of time", _SPEED, "size"),
    Parameter("l50", "size at which growth is half that", around("large size", 0.4, 0.7), "size"),
    Parameter("delta", "from l50 to where it is 5%", around("large size", 0.7, 0.25), "size"),
)


class InverseLogistic(Grotag):
    """Francis's likelihood, around a mean increment that falls logistically with size."""

    name, alias = "inverse-logistic", "haddon"
    title = "normal increments, whose mean falls logistically with size"
    citation = "Haddon et al. 2008"
    account = (
        "Increments were normal, with a mean that was an inverse logistic function of size "
        "(Haddon et al. 2008), and with the {sd_form} form of standard deviation."
    )

    sd_form: SdForm = "constant"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return *(each._replace(differs=True) for each in _CURVE), *self.scatter_parameters

    def mean(self, p: Values, size: Tensor, time: Tensor) -> Tensor:
        return p.max_growth * time * pt.sigmoid(-np.log(19) * (size - p.l50) / p.delta)

    def size_at_age(self, p: Values, ages: np.ndarray, tags: Tags) -> SizeAtAge:
        return from_birth(self.mean, p, ages, tags, step=tags.typical_time)

    @property
    def memory(self) -> SizeOnly:
        return SizeOnly(own_step=lambda p, tags: tags.typical_time)

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        if not is_unlike_times(tags, step):
            return []
        linear = (
            f"The inverse logistic is linear in time, and was fitted to {times_in_words(tags)}. "
            f"Its growth in {describe(step, tags.time_unit)} is an extrapolation. Use a "
            f"{option('step')} near the times at liberty."
        )
        return [linear, *super().matrix_cautions(tags, edges, step)]
