"""Fixed quadrature that follows its integrand, smoothly, so that gradients pass through it."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.legendre import leggauss
from pytensor.gradient import disconnected_grad

from bayesgrowth.numerics.tensor import Tensor

# Every array here has its nodes on the first axis, so that parameters broadcast as they are.
LogDensity = Callable[[Tensor], Tensor]

BINS = 112
_REACH = 12.0  # in standard deviations, since the tails may be exponential
_EVEN_WITHIN = 2.0  # bins widen beyond this many standard deviations
_PANELS = 10, 14  # nodes below and above a step


def along_nodes(values: np.ndarray, like: Tensor) -> Tensor:
    """`values` on a new first axis, to broadcast against `like`."""
    return pt.constant(values.reshape(-1, *[1] * pt.as_tensor(like).ndim))


def normalise(log_weights: Tensor, axis: int = 0) -> tuple[Tensor, Tensor]:
    """Weights that sum to 1 along `axis`, and the log of their former sum."""
    largest = disconnected_grad(log_weights.max(axis, keepdims=True))
    weights = pt.exp(log_weights - largest)
    # The addition changes nothing, but stops PyTensor from stabilising the sum a second time.
    total = weights.sum(axis, keepdims=True) + 1e-300
    return weights / total, (largest + pt.log(total)).squeeze(axis)


def histogram(
    log_density: LogDensity, centre: Tensor, sd: Tensor, *, bins: int = BINS, zooms: int = 3
) -> tuple[Tensor, Tensor, Tensor]:
    """Borders, bin probabilities and log total of a density on the real line.

    `centre` and `sd` are a guess at where it lies. The rougher the guess, the more `zooms`.
    """
    sd = pt.as_tensor(sd)
    for _ in range(zooms):
        centre, sd = zoom(log_density, centre, sd)
    borders, nodes, log_widths = spread_bins(centre, sd, bins)
    return borders, *normalise(log_density(nodes) + log_widths)


def spread_bins(
    centre: Tensor, sd: Tensor, count: int, reach: float = _REACH, like: Tensor = None
) -> tuple[Tensor, Tensor, Tensor]:
    """Bins that are fine near `centre` and coarse far from it: borders, nodes and log weights."""
    end = np.arcsinh(reach / _EVEN_WITHIN)
    borders, spacing = np.linspace(-end, end, count + 1, retstep=True)
    nodes = borders[:-1] + spacing / 2
    scale, like = _EVEN_WITHIN * sd, centre + sd if like is None else like
    return (
        centre + scale * along_nodes(np.sinh(borders), like),
        centre + scale * along_nodes(np.sinh(nodes), like),
        np.log(scale) + along_nodes(np.log(np.cosh(nodes) * spacing), like),
    )


def zoom(log_density: LogDensity, centre: Tensor, sd: Tensor) -> tuple[Tensor, Tensor]:
    """A better guess at the mean and sd of a density."""
    _, nodes, log_widths = spread_bins(centre, sd, 24)
    weights, _ = normalise(log_density(nodes) + log_widths)
    centre = (weights * nodes).sum(0)
    # A peak narrower than its bin may lie anywhere in that bin.
    variances = pt.sqr(nodes - centre) + pt.exp(2 * log_widths) / 24
    return centre, pt.sqrt((weights * variances).sum(0))


def two_panels(lower: Tensor, split: Tensor, upper: Tensor) -> tuple[Tensor, Tensor]:
    """Gauss–Legendre nodes and weights on each side of `split`, where the integrand may step."""
    (down, down_weights), (up, up_weights) = (leggauss(count) for count in _PANELS)
    down, up = (down + 1) / 2, (up + 1) / 2
    # Below, the nodes crowd towards the step, since what lies far from it has little weight.
    down, down_weights = down * (0.3 + 0.7 * down), down_weights * (0.3 + 1.4 * down)

    def on_both(below: np.ndarray, above: np.ndarray) -> Tensor:
        below, above = np.append(below, 0 * above), np.append(0 * below, above)
        below, above = along_nodes(below, split), along_nodes(above, split)
        return (split - lower) * below + (upper - split) * above

    return split + on_both(-down, up), on_both(down_weights / 2, up_weights / 2)
