"""Haddon et al. 2008: small animals grow at a steady rate, which then falls away smoothly."""

import numpy as np
from pydantic import Field

from bayesgrowth.estimators.grotag import SD_FORMS, Grotag, SdForm
from bayesgrowth.estimators.normal_increments import unlike_times
from bayesgrowth.growth.curves import inverse_logistic
from bayesgrowth.model.contract import Values
from bayesgrowth.model.parameters import FromData, Parameter, Typical, empirical_figures
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.tags import Tags


def _rough_speed(tags: Tags) -> float:
    figures = empirical_figures(tags)
    return 0.5 * figures["large size"] * figures["growth rate"]


_SPEED = FromData.lognormal("0.5 × the rough large size × growth rate", 1, _rough_speed)
_PARAMETERS = (
    Parameter("max_growth", "growth of the smallest animals in one unit of time", _SPEED, "size"),
    Parameter("l50", "size at which growth is half that", Typical("large size", 0.4, 0.7), "size"),
    Parameter("delta", "from l50 to where it is 5%", Typical("large size", 0.7, 0.25), "size"),
)


class InverseLogistic(Grotag):
    name, alias = "inverse-logistic", "haddon"
    title = "normal increments, whose mean falls logistically with size"
    citation = "Haddon et al. 2008"

    sd_form: SdForm = Field("constant", description=SD_FORMS)

    @property
    def mean_parameters(self) -> tuple[Parameter, ...]:
        return tuple(each._replace(differs=True) for each in _PARAMETERS)

    def mean(self, values: Values, size: Tensor, time: Tensor) -> Tensor:
        return inverse_logistic(size, time, values["max_growth"], values["l50"], values["delta"])

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        linear = [
            f"The inverse logistic is linear in time, and was fitted to {times}. Its growth in "
            f"{span} is an extrapolation. Use a --step near the times at liberty."
            for times, span, _ in unlike_times(tags, step)
        ]
        return linear + super().matrix_cautions(tags, edges, step)
