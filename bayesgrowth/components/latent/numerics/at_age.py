"""The density of a size at a known age, with the animal's own k and L∞ integrated out.

Given its maturity, k × the time that it has grown, size is linear in L∞, and a few nodes serve for
that. Maturity has nodes of its own, placed by a normal approximation.
"""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.hermite_e import hermegauss
from pytensor.gradient import disconnected_grad

from bayesgrowth.components.measurement import log_normal
from bayesgrowth.growth.bertalanffy import Population
from bayesgrowth.growth.variation import Variation
from bayesgrowth.numerics.quadrature import along_nodes, normalise, spread_bins, zoom
from bayesgrowth.numerics.tensor import Tensor

_OF_LINF, _OF_AGE = hermegauss(3), hermegauss(5)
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

    def over_k(growing: Tensor) -> Tensor:
        centre = pt.log(f.k.mean) + pt.zeros_like(growing * size)
        return summed(
            lambda x: f.k.logpdf(pt.exp(x), x) + x, lambda x: pt.exp(x) * growing, centre, f.k.cv
        )

    if not isinstance(f.k, Variation):
        if log_age_sd is None:
            return given(f.k * (age - t0))
        return summed(
            lambda z: log_normal(z, 0, 1), lambda z: f.k * (age * pt.exp(log_age_sd * z) - t0),
            pt.zeros_like(size), pt.as_tensor(1.0),
        )  # fmt: skip
    if log_age_sd is None:
        return over_k(age - t0)
    score, weight = (along_nodes(x, size) for x in _OF_AGE)
    logp = over_k(age * pt.exp(log_age_sd * score) - t0)
    return normalise(logp + pt.log(weight / np.sqrt(2 * np.pi)))[1]
