"""The density of a size at a known age, with the animal's own k and L∞ integrated out.

Given its maturity, k × the time that it has grown, size is linear in L∞, and a few nodes serve for
that. Maturity has nodes of its own, placed by a normal approximation.
"""

from collections.abc import Callable

import pytensor.tensor as pt
from numpy.polynomial.hermite_e import hermegauss
from pytensor.gradient import disconnected_grad

from bayesgrowth.components.measurement import log_normal
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.growth.variation import Variation
from bayesgrowth.numerics.quadrature import along_nodes, normalise, spread_bins, zoom
from bayesgrowth.numerics.tensor import Tensor

_OF_LINF = hermegauss(3)
_NODES, _REACH = 21, 8.0


def log_size_at_age(
    f: Population, size: Tensor, age: Tensor, log_age_sd: Tensor | None, t0: Tensor, error: Tensor
) -> Tensor:
    """For each row. The age is lognormal, unless it has no `log_age_sd`."""
    mean, variance = f.linf.mean, pt.sqr(f.linf.cv * f.linf.mean)

    def given(maturity: Tensor) -> Tensor:
        share = -pt.expm1(-maturity)
        precision = disconnected_grad(1 / variance + pt.sqr(share / error))
        centre = disconnected_grad(mean / variance + share * size / pt.sqr(error)) / precision
        score, weight = (along_nodes(x, centre) for x in _OF_LINF)
        linf = centre + score / pt.sqrt(precision)
        logp = f.linf.logpdf(pt.maximum(linf, 1e-3 * mean)) + log_normal(size, linf * share, error)
        return normalise(logp + pt.log(weight) + score**2 / 2)[1] - pt.log(precision) / 2

    def summed(log_prior: Callable, maturity: Callable, centre: Tensor, sd: Tensor) -> Tensor:
        def roughly(x: Tensor) -> Tensor:
            share = -pt.expm1(-maturity(x))
            spread = pt.sqrt(variance * pt.sqr(share) + pt.sqr(error))
            return log_prior(x) + log_normal(size, mean * share, spread)

        # An integral does not depend on where its nodes lie, so neither need its gradient.
        centre, sd = map(disconnected_grad, zoom(roughly, *zoom(roughly, centre, sd)))
        _, nodes, log_widths = spread_bins(centre, sd, _NODES, _REACH)
        return normalise(log_prior(nodes) + given(maturity(nodes)) + log_widths)[1]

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
    """k and the mean time of growth. k takes on the error: maturity keeps its mean and CV."""
    if log_age_sd is None:
        return k, age - t0
    mean_age = age * pt.exp(pt.sqr(log_age_sd) / 2)
    squared_cv = pt.expm1(pt.sqr(log_age_sd)) * pt.sqr(mean_age) / (pt.sqr(mean_age - t0) + 1e-12)
    cv = pt.sqrt((1 + pt.sqr(k.cv)) * (1 + pt.minimum(squared_cv, 0.5)) - 1)
    return type(k)(k.mean, pt.minimum(cv, k.largest_cv)), mean_age - t0
