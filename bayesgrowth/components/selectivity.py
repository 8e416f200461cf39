"""Gear that recaptures large animals more readily, and so favours the fast growers."""

import numpy as np

from bayesgrowth.model.parameters import Parameter, around
from bayesgrowth.numerics.tensor import Tensor, Values, softplus

_HALF = "size at which the gear recaptures half as readily as at most"
_RANGE = "sizes from 50% to 95% selectivity"
SELECTIVITY = (
    Parameter("selectivity_50", _HALF, around("large size", 0.3, 0.7), "size", shapes_growth=False),
    Parameter(
        "selectivity_range", _RANGE, around("large size", 0.6, 0.2), "size", shapes_growth=False
    ),
)


def log_selectivity(p: Values, size: Tensor) -> Tensor:
    """s = 1 / (1 + 19^((selectivity_50 − size) / selectivity_range))"""
    return -softplus(np.log(19) * (p.selectivity_50 - size) / p.selectivity_range)
