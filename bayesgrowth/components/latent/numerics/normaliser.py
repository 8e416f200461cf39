"""Tables of the two integrals that condition on size at release, and on being recaptured.

An animal's maturity m = k × age fixes its size as a share of its L∞. So the density of size is one
integral over maturity, whose own density is one integral over k, shared by all sizes.
"""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.legendre import leggauss
from pytensor.gradient import disconnected_grad

from bayesgrowth.components.latent.numerics import modes
from bayesgrowth.components.latent.numerics.both_vary import BothVary
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.model.recaptures import Recaptures
from bayesgrowth.numerics.guesses import some_time
from bayesgrowth.numerics.interpolation import interpolate, stencil
from bayesgrowth.numerics.quadrature import along_nodes, normalise, spread_bins
from bayesgrowth.numerics.tensor import Tensor, Values

KNOTS = 48
EVEN_NODES = 90  # across the range of log(L∞ / size), so they must resolve the CV of L∞
_K_NODES = leggauss(28), leggauss(96)  # the second for a cohort, whose ages may be nearly equal
_RAREST_SIZE = 1e-7  # a density of log size
_SIZES, _TIMES = 16, 12
_CROWDING = 15  # times are evenly spaced in log(1 + this × time ÷ the longest)


def log_size_density(
    population: Population, data: Recaptures, size: Tensor, error: Tensor
) -> Tensor:
    """log N(size), for each row. `population` and `error` are by group."""
    knots, position = _knots(data, size, error, KNOTS)
    table = log_abundance(population, knots).T
    found = interpolate(table.ravel(), position, KNOTS, data.row_in(table) * KNOTS)
    if not modes.is_cohort(population):
        return found
    # Far outside a cohort's sizes the quadrature misses mass, which would make false modes.
    least = pt.log(_RAREST_SIZE / size)
    return least + pt.softplus(found - least)


def log_mean_gain(
    growth: BothVary, log_gain: Callable[..., Tensor], p: Values, data: Recaptures, size: Tensor
) -> Tensor:
    """log E[exp(log_gain(p, size, increment))] given size and time, for each row."""
    time = some_time(data.time, data.own(growth.population.k.mean))
    (knots, position), longest = _knots(data, size, p.measurement_sd, _SIZES), time.max()
    spans = np.linspace(0, np.log1p(_CROWDING), _TIMES)[:, None, None]
    times = some_time(longest * np.expm1(spans) / _CROWDING, growth.population.k.mean)
    expected = modes.Expected(
        *map(disconnected_grad, modes.expect(growth.population, knots, times))
    )
    _, nodes, log_widths = spread_bins(0, 1, 13, 7, like=expected.increment)
    grown, log_density = growth.increment_at(nodes, knots, times, expected)
    weights, _ = normalise(log_density + log_widths)
    table = pt.log((weights * pt.exp(log_gain(p, knots, grown))).sum(0)).transpose(2, 0, 1)

    span, group = pt.log1p(_CROWDING * time / longest) / np.log1p(_CROWDING), data.row_in(table)
    return sum(
        weight * interpolate(table.ravel(), position, _SIZES, (group * _TIMES + row) * _SIZES)
        for row, weight in stencil(span * (_TIMES - 1), _TIMES)
    )


def _knots(data: Recaptures, size: Tensor, error: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Even sizes (knot, 1) that cover the true releases, and the position of `size` among them."""
    margin, least = 5 * error.max(), data.release.min()
    smallest = disconnected_grad(pt.maximum(least - margin, least / 2))
    width = disconnected_grad(1.01 * data.release.max() + margin) - smallest
    knots = smallest + width * np.linspace(0, 1, count)[:, None]
    return knots, (size - smallest) / width * (count - 1)


def log_abundance(population: Population, sizes: Tensor) -> Tensor:
    """(size, group), for ascending `sizes` (size, group).

    It keeps its relative accuracy far above the mean L∞, where an error would make a false mode.
    """
    f_linf, (shares, log_widths) = population.linf, _gap_nodes(population.max_age is not None)
    # An integral does not depend on where its nodes lie, so neither need its gradient.
    widest = disconnected_grad(pt.maximum(pt.log(f_linf.mean / sizes[0]), 0) + 7 * f_linf.cv)
    gap = widest * along_nodes(shares, widest)  # log(L∞ / size)
    maturity = -pt.log(-pt.expm1(-gap))
    log_weights = _log_maturity(population, maturity) + maturity + along_nodes(log_widths, widest)
    linf, log_linf = pt.exp(gap)[:, None] * sizes, gap[:, None] + pt.log(sizes)
    return normalise(f_linf.logpdf(linf, log_linf) + log_weights[:, None])[1] + pt.log(widest)


def _gap_nodes(is_bounded: bool) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in (0, 1] and log weights: even above, then ever denser towards the oldest animals."""
    # An age bound puts an edge among the old animals, which needs closer nodes.
    spacing = 0.15 if is_bounded else 0.5
    steps = np.arange(-11.5, (EVEN_NODES + 0.5) * spacing, spacing)
    rush = np.exp(-steps - 6)
    shares = np.logaddexp(0, steps - rush) / steps[-1]
    return shares, np.log(spacing * (1 + rush) / steps[-1]) - np.logaddexp(0, rush - steps)


def _log_maturity(population: Population, maturity: Tensor) -> Tensor:
    """The log density of k × age."""
    mean, cv = disconnected_grad(population.k.mean), disconnected_grad(population.k.cv)
    lowest, top = pt.log(mean) - pt.minimum(5 * cv + 8 * pt.sqr(cv), 9), mean
    if population.max_age is not None:
        least = maturity / population.max_age
        lowest, top = pt.maximum(lowest, pt.log(least)), pt.maximum(top, least)
    half_width = (pt.log(top + mean * (10 * cv + 20 * pt.sqr(cv))) - lowest) / 2
    nodes, weights = _K_NODES[modes.is_cohort(population)]
    log_k = lowest + half_width * along_nodes(1 + nodes, maturity)
    k = pt.exp(log_k)
    log_weights = population.k.logpdf(k, log_k) + along_nodes(np.log(weights), maturity)
    return normalise(log_weights + population.age.logpdf(maturity / k))[1] + pt.log(half_width)
