"""The integrals over an animal's own k and L∞: size at release, recapture, and size at age.

An animal's scaled age, k × age, fixes its size as a share of its L∞. So the density of size is one
integral over scaled age, whose own density is one integral over k, shared by all sizes. That and
the probability of recapture are worked out in tables, from which each row is interpolated.
"""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from pytensor.gradient import disconnected_grad

from bayesgrowth.estimators.latent.both_vary import BothVary, is_cohort, rough_growth
from bayesgrowth.estimators.measurement import log_normal
from bayesgrowth.estimators.selectivity import Gear
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.growth.variation import Variation
from bayesgrowth.model.recaptures import Recaptures
from bayesgrowth.numerics.guesses import bend, some_time, unbend
from bayesgrowth.numerics.interpolation import chebyshev_knots, chebyshev_weights, interpolate
from bayesgrowth.numerics.quadrature import along_nodes, normalise, spread_bins, two_panels, zoom
from bayesgrowth.numerics.tensor import Tensor, softplus

KNOTS = 48
EVEN_NODES = 90  # across the range of log(L∞ / size), so they must resolve the CV of L∞
_K_NODES = leggauss(28)
_COHORT_K_NODES = leggauss(96)  # since its ages may be nearly equal
_RAREST_SIZE = 1e-7  # a density of log size
_SIZES, _TIMES = 14, 5
_LOWEST, _HIGHEST = -6, 10  # scores
_STEPS = np.linspace(np.arcsinh(_LOWEST / 2), np.arcsinh(_HIGHEST / 2), 16)
_SCORES = 2 * np.sinh(_STEPS)
_FAINTEST = -20  # a log density. The tails can fall off a cliff, which no polynomial would follow.
_CROWDING = 15  # times are evenly spaced in log(1 + this × time ÷ the longest)


def log_size_density(
    population: Population, data: Recaptures, size: Tensor, error: Tensor
) -> Tensor:
    """log N(size), for each row. `population` and `error` are by group."""
    knots, position = _knots(data, size, error, np.linspace(0, 1, KNOTS))
    table = log_abundance(population, knots).T
    found = interpolate(table.ravel(), position * (KNOTS - 1), KNOTS, data.row_in(table) * KNOTS)
    if not is_cohort(population):
        return found
    # Far outside a cohort's sizes the quadrature misses mass, which would make false modes.
    least = pt.log(_RAREST_SIZE / size)
    return least + pt.softplus(found - least)


def mean_selectivity(
    growth: BothVary, gear: Gear, variance: Tensor, data: Recaptures, size: Tensor, error: Tensor
) -> Tensor:
    """E[s(l₂ + an error of this `variance`)] given size and time, for each row.

    That can change far too sharply with size for a table. So the table is of the distribution of
    growth, and each row integrates it with nodes of its own around the gear's edge.
    """
    population = data.own(growth.population)
    time = some_time(data.time, population.k.mean)
    table = _log_score_densities(growth, data, size, time, error)
    typical, shape = rough_growth(population, size, time)[:2]

    pivot = gear.pivot(size, typical, typical / pt.sqrt(shape), variance)
    split = unbend(typical, shape, pt.maximum(pivot, 1e-3 * typical), shape).clip(-3, _HIGHEST - 2)
    scores, weights = two_panels(_LOWEST, split, pt.minimum(pt.maximum(split, 2) + 6, _HIGHEST))
    place = (pt.arcsinh(scores / 2) - _STEPS[0]) / (_STEPS[1] - _STEPS[0])
    rows = pt.arange(size.shape[0]) * len(_SCORES)
    weights *= pt.exp(interpolate(table.T.ravel(), place, len(_SCORES), rows))
    least = gear.at(size, variance)
    gain = gear.at(size + bend(typical, shape, scores, shape)[0], variance) - least
    # Those beyond the table count as caught. Left out, they would make false modes.
    return least + (weights * gain).sum(0) + pt.exp(table[-1])


def _log_score_densities(
    growth: BothVary, data: Recaptures, size: Tensor, time: Tensor, error: Tensor
) -> Tensor:
    """(score, row): the log density of an increment's nearly standard normal score."""
    (knots, position), longest = _knots(data, size, error, chebyshev_knots(_SIZES)), time.max()
    spans = np.log1p(_CROWDING) * chebyshev_knots(_TIMES)[:, None, None]
    times = some_time(longest * np.expm1(spans) / _CROWDING, growth.population.k.mean)
    expected = rough_growth(growth.population, knots, times)
    table = growth.increment_at(along_nodes(_SCORES, times), knots, times, expected)[1]
    log_widths = np.log(2 * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0]))
    table -= normalise(table + along_nodes(log_widths, times))[1]
    table = _FAINTEST + 2 * softplus((table - _FAINTEST) / 2)
    table = table.transpose(3, 0, 1, 2)  # (group, score, time, size)

    span = pt.log1p(_CROWDING * time / longest) / np.log1p(_CROWDING)
    weights = chebyshev_weights(span, _TIMES)[:, None] * chebyshev_weights(position, _SIZES)
    entries = _TIMES * _SIZES
    in_every_group = pt.dot(table.reshape((-1, entries)), weights.reshape((entries, -1)))
    own = data.row_in(table) * len(_SCORES) + np.arange(len(_SCORES))[:, None]
    return in_every_group[own, pt.arange(size.shape[0])]


def _knots(
    data: Recaptures, size: Tensor, error: Tensor, shares: np.ndarray
) -> tuple[Tensor, Tensor]:
    """Sizes (knot, 1) at these shares of the true releases' range, and the share of `size`."""
    margin, least = 5 * error.max(), data.release.min()
    smallest = disconnected_grad(pt.maximum(least - margin, least / 2))
    width = disconnected_grad(1.01 * data.release.max() + margin) - smallest
    return smallest + width * shares[:, None], (size - smallest) / width


def log_abundance(population: Population, sizes: Tensor) -> Tensor:
    """log N (size, group), the population's log density at ascending `sizes` (size, group).

    It keeps its relative accuracy far above the mean L∞, where an error would make a false mode.
    """
    f_linf, (shares, log_widths) = population.linf, _gap_nodes(population.max_age is not None)
    # An integral does not depend on where its nodes lie, so neither need its gradient.
    widest = disconnected_grad(pt.maximum(pt.log(f_linf.mean / sizes[0]), 0) + 7 * f_linf.cv)
    gap = widest * along_nodes(shares, widest)  # log(L∞ / size)
    scaled_age = -pt.log(-pt.expm1(-gap))
    log_weights = _log_scaled_age(population, scaled_age) + scaled_age
    log_weights += along_nodes(log_widths, widest)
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


def _reach_below(cv: Tensor) -> Tensor:
    """How far a gamma of this CV reaches below its mean, in logs."""
    return pt.minimum(5 * cv + 8 * pt.sqr(cv), 9)


def _reach_above(cv: Tensor) -> Tensor:
    """How far a gamma of this CV reaches above its mean, in multiples of that."""
    return 10 * cv + 20 * pt.sqr(cv)


def _log_scaled_age(population: Population, scaled_age: Tensor) -> Tensor:
    """The log density of k × age."""
    mean, cv = disconnected_grad(population.k.mean), disconnected_grad(population.k.cv)
    lowest, top = pt.log(mean) - _reach_below(cv), mean
    if population.max_age is not None:
        least = scaled_age / population.max_age
        lowest, top = pt.maximum(lowest, pt.log(least)), pt.maximum(top, least)
    highest = pt.log(top + mean * _reach_above(cv))
    if is_cohort(population):  # ages that are nearly equal leave k a far narrower range
        age, age_cv = (disconnected_grad(x) for x in (population.age.mean, population.age.cv))
        middle = pt.log(scaled_age / age)
        lowest = pt.maximum(
            lowest, pt.minimum(middle - pt.log1p(_reach_above(age_cv)), highest - cv)
        )
        highest = pt.minimum(highest, pt.maximum(middle + 2 * _reach_below(age_cv), lowest + cv))
    half_width = (highest - lowest) / 2
    nodes, weights = _COHORT_K_NODES if is_cohort(population) else _K_NODES
    log_k = lowest + half_width * along_nodes(1 + nodes, scaled_age)
    k = pt.exp(log_k)
    log_weights = population.k.logpdf(k, log_k) + along_nodes(np.log(weights), scaled_age)
    return normalise(log_weights + population.age.logpdf(scaled_age / k))[1] + pt.log(half_width)


# The density of a size at a known age

_OF_LINF = hermegauss(3)
_NODES, _REACH = 21, 8.0


def log_size_at_age(
    f: Population, size: Tensor, age: Tensor, log_age_sd: Tensor | None, t0: Tensor, error: Tensor
) -> Tensor:
    """Each row's log density of its size at a known age, with its own k and L∞ integrated out.

    Given k × age, size is linear in L∞, and a few nodes serve for that. The nodes for k × age are
    placed by a normal approximation. The age is lognormal, unless it has no `log_age_sd`.
    """
    mean, variance = f.linf.mean, pt.sqr(f.linf.cv * f.linf.mean)

    def given(scaled_age: Tensor) -> Tensor:
        share = -pt.expm1(-scaled_age)
        precision = disconnected_grad(1 / variance + pt.sqr(share / error))
        centre = disconnected_grad(mean / variance + share * size / pt.sqr(error)) / precision
        score, weight = (along_nodes(x, centre) for x in _OF_LINF)
        linf = centre + score / pt.sqrt(precision)
        logp = f.linf.logpdf(pt.maximum(linf, 1e-3 * mean)) + log_normal(size, linf * share, error)
        return normalise(logp + pt.log(weight) + score**2 / 2)[1] - pt.log(precision) / 2

    def summed(log_prior: Callable, scaled_age: Callable, centre: Tensor, sd: Tensor) -> Tensor:
        def roughly(x: Tensor) -> Tensor:
            share = -pt.expm1(-scaled_age(x))
            spread = pt.sqrt(variance * pt.sqr(share) + pt.sqr(error))
            return log_prior(x) + log_normal(size, mean * share, spread)

        # An integral does not depend on where its nodes lie, so neither need its gradient.
        centre, sd = map(disconnected_grad, zoom(roughly, *zoom(roughly, centre, sd)))
        _, nodes, log_widths = spread_bins(centre, sd, _NODES, _REACH)
        return normalise(log_prior(nodes) + given(scaled_age(nodes)) + log_widths)[1]

    if isinstance(f.k, Variation):
        k, growing = _with_ageing_error(f.k, age, log_age_sd, t0)
        centre = pt.log(k.mean) + pt.zeros_like(size)
        return summed(
            lambda x: k.logpdf(pt.exp(x), x) + x, lambda x: pt.exp(x) * growing, centre, k.cv
        )
    if log_age_sd is None:
        return given(f.k * (age - t0))
    return summed(
        lambda z: log_normal(z, 0, 1), lambda z: f.k * (age * pt.exp(log_age_sd * z) - t0),
        pt.zeros_like(size), pt.as_tensor(1.0),
    )  # fmt: skip


def _with_ageing_error(
    k: Variation, age: Tensor, log_age_sd: Tensor | None, t0: Tensor
) -> tuple[Variation, Tensor]:
    """k and the mean time of growth. k takes on the error: k × age keeps its mean and CV."""
    if log_age_sd is None:
        return k, age - t0
    mean_age = age * pt.exp(pt.sqr(log_age_sd) / 2)
    squared_cv = pt.expm1(pt.sqr(log_age_sd)) * pt.sqr(mean_age) / (pt.sqr(mean_age - t0) + 1e-12)
    cv = pt.sqrt((1 + pt.sqr(k.cv)) * (1 + pt.minimum(squared_cv, 0.5)) - 1)
    return type(k)(k.mean, pt.minimum(cv, k.largest_cv)), mean_age - t0
