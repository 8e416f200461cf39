"""Fixed quadrature that follows its integrand, smoothly, so that gradients pass through it."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesgrowth.growth.tensor import Tensor

# Every array here has its nodes on the first axis, so that parameters broadcast as they are.
LogDensity = Callable[[Tensor], Tensor]

BINS = 112
_REACH = 12.0  # in standard deviations, since the tails may be exponential
_EVEN_WITHIN = 2.0  # bins widen beyond this many standard deviations


def along_nodes(values: np.ndarray, like: Tensor) -> Tensor:
    """`values` on a new first axis, to broadcast against `like`."""
    return pt.constant(values.reshape(-1, *[1] * pt.as_tensor(like).ndim))


def normalise(log_weights: Tensor, axis: int = 0) -> tuple[Tensor, Tensor]:
    """Weights that sum to 1 along `axis`, and the log of their former sum."""
    largest = disconnected_grad(log_weights.max(axis, keepdims=True))
    weights = pt.exp(log_weights - largest)
    total = weights.sum(axis, keepdims=True)
    return weights / total, (largest + pt.log(total)).squeeze(axis)


def histogram(log_density: LogDensity, centre: Tensor, sd: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Borders, bin probabilities and log total of a density on the real line.

    `centre` and `sd` are a rough guess at where it lies.
    """
    borders, nodes, log_widths = _bins(*_focus(log_density, centre, pt.as_tensor(sd)), BINS)
    return borders, *normalise(log_density(nodes) + log_widths)


def _bins(centre: Tensor, sd: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """Bins that are fine near `centre` and coarse far from it: borders, nodes and log weights."""
    end = np.arcsinh(_REACH / _EVEN_WITHIN)
    borders, spacing = np.linspace(-end, end, count + 1, retstep=True)
    nodes = borders[:-1] + spacing / 2
    scale, like = _EVEN_WITHIN * sd, centre + sd
    return (
        centre + scale * along_nodes(np.sinh(borders), like),
        centre + scale * along_nodes(np.sinh(nodes), like),
        pt.log(scale) + along_nodes(np.log(np.cosh(nodes) * spacing), like),
    )


def _focus(log_density: LogDensity, centre: Tensor, sd: Tensor) -> tuple[Tensor, Tensor]:
    """The mean and sd of a density, found by zooming in from a rough guess."""
    for _ in range(3):
        _, nodes, log_widths = _bins(centre, sd, 24)
        weights, _ = normalise(log_density(nodes) + log_widths)
        centre = (weights * nodes).sum(0)
        # A peak narrower than its bin may lie anywhere in that bin.
        sd = pt.sqrt((weights * (pt.sqr(nodes - centre) + pt.exp(2 * log_widths) / 24)).sum(0))
    return centre, sd
