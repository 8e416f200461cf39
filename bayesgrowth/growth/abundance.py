"""The density of size in a population where k, L∞ and age all vary: the normaliser given size.

An animal's maturity m = k × age fixes its size as a share of its L∞. So the density of size is one
integral over maturity, whose own density is one integral over k, shared by all sizes.
"""

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.legendre import leggauss
from pytensor.gradient import disconnected_grad

from bayesgrowth.growth.both_vary import BothVary
from bayesgrowth.numerics.quadrature import along_nodes, normalise
from bayesgrowth.numerics.tensor import Tensor

EVEN_NODES = 90  # across the range of log(L∞ / size), so they must resolve the CV of L∞
_K_NODES = {"exponential": leggauss(28), "gamma": leggauss(96)}  # ages may be nearly equal


def log_abundance(law: BothVary, sizes: Tensor) -> Tensor:
    """(size, population), for ascending `sizes` (size, population).

    It keeps its relative accuracy far above the mean L∞, where an error would make a false mode.
    """
    shares, log_widths = _gap_nodes(bounded=law.oldest is not None)
    # An integral does not depend on where its nodes lie, so neither need its gradient.
    widest = disconnected_grad(pt.maximum(pt.log(law.linf.mean / sizes[0]), 0) + 7 * law.linf.cv)
    gap = widest * along_nodes(shares, widest)  # log(L∞ / size)
    maturity = -pt.log(-pt.expm1(-gap))
    log_weights = _log_maturity(law, maturity) + maturity + along_nodes(log_widths, widest)
    linf, log_linf = pt.exp(gap)[:, None] * sizes, gap[:, None] + pt.log(sizes)
    return normalise(law.linf.logpdf(linf, log_linf) + log_weights[:, None])[1] + pt.log(widest)


def _gap_nodes(*, bounded: bool) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in (0, 1] and log weights: even above, then ever denser towards the oldest animals."""
    # An age bound puts an edge among the old animals, which needs closer nodes.
    spacing = 0.15 if bounded else 0.5
    steps = np.arange(-11.5, (EVEN_NODES + 0.5) * spacing, spacing)
    rush = np.exp(-steps - 6)
    shares = np.logaddexp(0, steps - rush) / steps[-1]
    return shares, np.log(spacing * (1 + rush) / steps[-1]) - np.logaddexp(0, rush - steps)


def _log_maturity(law: BothVary, maturity: Tensor) -> Tensor:
    """The log density of k × age."""
    mean, cv = disconnected_grad(law.k.mean), disconnected_grad(law.k.cv)
    lowest, top = pt.log(mean) - pt.minimum(5 * cv + 8 * pt.sqr(cv), 9), mean
    if law.oldest is not None:
        least = maturity / law.oldest
        lowest, top = pt.maximum(lowest, pt.log(least)), pt.maximum(top, least)
    half_width = (pt.log(top + mean * (10 * cv + 20 * pt.sqr(cv))) - lowest) / 2
    nodes, weights = _K_NODES["exponential" if law.age_cv is None else "gamma"]
    log_k = lowest + half_width * along_nodes(1 + nodes, maturity)
    k = pt.exp(log_k)
    log_weights = law.k.logpdf(k, log_k) + along_nodes(np.log(weights), maturity)
    return normalise(log_weights + law.log_age_density(maturity / k))[1] + pt.log(half_width)
