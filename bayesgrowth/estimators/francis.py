"""Francis 1988 (GROTAG): the curve is described by the growth at two reference sizes."""

import numpy as np
import xarray as xr

from bayesgrowth.checks import Check
from bayesgrowth.estimators.curve import Curved
from bayesgrowth.estimators.grotag import Grotag
from bayesgrowth.estimators.reference_sizes import AtTwoSizes
from bayesgrowth.growth.curves import francis
from bayesgrowth.model.contract import Draws, Values
from bayesgrowth.model.parameters import REAL, FromData, Parameter, empirical_figures
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags


class Francis(AtTwoSizes, Curved, Grotag):
    name, alias = "francis", "grotag"
    title = "normal increments, from the mean growth at two sizes"
    citation = "Francis 1988"

    @property
    def mean_parameters(self) -> tuple[Parameter, ...]:
        def at_alpha(tags: Tags) -> float:
            return _rough_growth(tags, self.sizes[0])

        def at_beta(tags: Tags) -> Prior:
            return Prior(
                "Normal", {"mu": _rough_growth(tags, self.sizes[1]), "sigma": at_alpha(tags)}
            )

        # Growth at beta may be negative, or else the choice of beta would be a floor on L∞.
        first = FromData.lognormal("the rough growth at alpha", 1, at_alpha)
        second = FromData("normal, mean the rough growth at beta, sd that at alpha", at_beta)
        meaning = "mean growth in one unit of time, from size {}"
        alpha, beta = (f"{x:g}" if (x := getattr(self, y)) else y for y in ("alpha", "beta"))
        return (
            Parameter("g_alpha", meaning.format(alpha), first, "size", differs=True),
            Parameter("g_beta", meaning.format(beta), second, "size", REAL, differs=True),
            *self.shape_parameters,
        )

    def mean(self, values: Values, size: Tensor, time: Tensor) -> Tensor:
        grown = values["g_alpha"], values["g_beta"]
        return francis(size, time, self.sizes, grown, self.shape(values))

    def checks(self, latents: xr.Dataset, draws: Draws, tags: Tags) -> list[Check]:
        (alpha, beta), gap = self.sizes, draws["g_alpha"] - draws["g_beta"]
        overtaking, unbounded = np.mean(gap >= beta - alpha), np.mean(gap <= 0)
        findings = {
            f"In {overtaking:.0%} of draws, animals of size {alpha:g} catch up with those of size "
            f"{beta:g} in one unit of time, so g_alpha and g_beta lose their meaning. The data may "
            "be too few; if growth is truly so fast, use a shorter unit of time.": overtaking,
            f"In {unbounded:.0%} of draws, growth is no slower at size {beta:g} than at {alpha:g}. "
            "Do not trust the matrix beyond the sizes released.": unbounded,
        }
        found = [Check("Curve", "warn", text) for text, share in findings.items() if share > 0.05]
        return found + super().checks(latents, draws, tags)


def _rough_growth(tags: Tags, size: float) -> float:
    """In one unit of time."""
    figures = empirical_figures(tags)
    room = max(1.1 * figures["large size"] - size, 0.1 * figures["large size"])
    return float(room * -np.expm1(-figures["growth rate"]))
