"""Latent animals as a textbook would write them: named random variables, and observed sizes.

It has the posterior of `LatentEstimator.logp`, but its animals lie on thin ridges and mix slowly.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from pymc.distributions import transforms

from bayesgrowth.estimators import measurement
from bayesgrowth.estimators.measurement import log_normal, of_releases, outlier_mixture
from bayesgrowth.growth.bertalanffy import Population, increment
from bayesgrowth.growth.variation import Gamma, Truncated, Variation
from bayesgrowth.model import Recaptures, Tensor, Values
from bayesgrowth.model.declaring import Standardised
from bayesgrowth.model.generative import custom_variable
from bayesgrowth.model.recaptures import Repeats, record
from bayesgrowth.simulate.animals import draw_values

TRUE_RELEASE = "true_release_size"


def generate(estimator: Any, p: Values, data: Recaptures) -> None:
    """Declare each animal's latent variables and its observed sizes, in the current model."""
    rows, dim = Repeats(data), "animal"
    last, f = rows.last, rows.last.own(estimator.population(p))
    if rows.repeated:
        dim = "tag"
        pm.modelcontext(None).add_coord(dim, np.arange(len(last.tags)))

    def own_curves() -> tuple[Tensor, Tensor]:
        k = _varying("k", f.k, estimator.distribution, None, dim)
        return k, _varying("linf", f.linf, estimator.distribution, None, dim)

    log_kept = None
    if estimator.explains_release:  # C and D
        k, linf = own_curves()
        age = _varying("age", f.age, estimator.age_options.family, f.max_age, dim)
        l1 = pm.Deterministic(TRUE_RELEASE, linf * -pt.expm1(-k * age), dims=dim)
    else:
        mean, sd = measurement.latent_release(last, last.own(p.measurement_sd))
        if isinstance(f.linf, Variation):
            l1 = pm.Normal(TRUE_RELEASE, mean, sd, dims=dim, transform=Standardised())
        else:  # in A, a size beyond the common L∞ counts against the fit
            l1 = pm.TruncatedNormal(TRUE_RELEASE, mean, sd, upper=f.linf, dims=dim)
            log_kept = pm.logcdf(pm.Normal.dist(mean, sd), f.linf)
        k, linf = own_curves() if f.age is None else _given_size(estimator, p, last, f, l1, dim)
    start, k, linf = map(rows.spread, (l1, k, linf))
    _observe(estimator, p, data, rows, l1, start + increment(start, data.time, k, linf), log_kept)


def _varying(name: str, f: Any, family: str, bound: float | None, dim: str) -> Tensor:
    """A random variable for each animal, or `f` itself if it is common to all."""
    whole = f.whole if isinstance(f, Truncated) else f
    if not isinstance(whole, Variation):
        return f
    if isinstance(whole, Gamma) and bound is None:
        return pm.Gamma(f"animal_{name}", mu=whole.mean, sigma=whole.cv * whole.mean, dims=dim)
    value, count = pt.dvector(), len(pm.modelcontext(None).coords[dim])
    inside = (value > 0) & (value <= (bound or np.inf))
    kind = type(whole).__name__
    return custom_variable(
        f"animal_{name}", f"Truncated{kind}" if bound else kind, value,
        pt.switch(inside, f.logpdf(value), -np.inf), Values(mean=whole.mean, cv=whole.cv),
        lambda x, rng: draw_values(family, x.mean, x.cv, count, rng, bound),
        start=f.mean, dims=dim, transform=transforms.Interval(0, bound),
    )  # fmt: skip


def _given_size(
    estimator: Any, p: Values, data: Recaptures, f: Population, l1: Tensor, dim: str
) -> tuple[Tensor, Tensor]:
    """k and then L∞, whose two log densities add up to that of the pair, given l₁.

    Those two and l₁ fix the age.
    """

    def animals(given: Values, rng: Generator, **own: Any) -> Any:
        stock = estimator.stock(given)._replace(**own)
        return stock.of_sizes(given.l1, np.maximum(given.time, 0), rng, rounds=14)

    errors = {each.name for each in (*estimator.error_parameters, *estimator.reading_parameters)}
    growth = Values({name: p[name] for name in p if name not in errors})
    value, given = pt.dvector(), data.own(growth) | {"l1": l1, "time": data.time}
    k = custom_variable(
        "animal_k", "GivenSize", value, f.k.logpdf(value), given,
        lambda x, rng: animals(x, rng)["k"].to_numpy(),
        start=f.k.mean, dims=dim, transform=transforms.log,
    )  # fmt: skip

    least = l1 if f.max_age is None else l1 / -pt.expm1(-k * f.max_age)
    logp = f.linf.logpdf(value) + f.age.logpdf(-pt.log1p(-l1 / value) / k)
    logp += estimator.log_conditioning(p, data, l1, increment(l1, data.time, k, value))
    logp = pt.switch(value >= least, logp - pt.log(k * (value - l1)), -np.inf)
    linf = custom_variable(
        "animal_linf", "GivenSize", value, logp, given | {"own_k": k},
        lambda x, rng: animals(x, rng, k=x.own_k, k_cv=0)["linf"].to_numpy(),
        start=pt.maximum(f.linf.mean, 1.05 * least), bound=least, dims=dim,
        transform=transforms.Interval(bounds_fn=lambda *inputs: (inputs[-1], None)),
    )  # fmt: skip
    pm.Deterministic("animal_age", -pt.log1p(-l1 / linf) / k, dims=dim)
    return k, linf


def _observe(
    estimator: Any,
    p: Values,
    data: Recaptures,
    rows: Repeats,
    l1: Tensor,
    l2: Tensor,
    log_kept: Any,
) -> None:
    """Declare the measured sizes. `log_kept` is a further term of each animal's log density."""
    last, own, sd = rows.last, rows.last.own(p), estimator.recapture_sd(data.own(p), data.time)
    first = {"observed": last.tags.release_size, "dims": "tag" if rows.repeated else "animal"}
    second = {"observed": data.tags.recapture_size, "dims": "animal"}
    y1, rate = last.release, own.get("outlier_rate", 0)
    if estimator.explains_release and not estimator.outliers:
        pm.Normal("release_size", l1, own.measurement_sd, **first)
    elif estimator.explains_release:
        loose = measurement.loose_release(last, own.measurement_sd)

        def mixture(y1: Tensor) -> tuple[Tensor, Tensor]:
            return outlier_mixture(
                log_normal(y1, l1, own.measurement_sd), log_normal(y1, *loose), rate
            )

        def measure(x: Values, rng: Generator) -> np.ndarray:
            is_wrong = rng.random(len(x.l1)) < x.rate
            return rng.normal(np.where(is_wrong, x.mean, x.l1), np.where(is_wrong, x.sd, x.error))

        given = Values(l1=l1, error=own.measurement_sd, mean=loose[0], sd=loose[1], rate=rate)
        y1 = custom_variable("release_size", "Mixture", y1, mixture(y1)[0], given, measure, **first)
        rate = mixture(y1)[1].clip(1e-300, 1 - 1e-16)  # now that the release size is known

    readings = estimator.readings(p, last)
    if readings:  # they are in the density, and are not simulated
        log_kept = readings.logp(pm.modelcontext(None)["animal_age"])
    if not estimator.outliers and log_kept is None:
        pm.Normal("recapture_size", l2, sd, **second)
        return
    logp = rows.gather(log_normal(data.recapture, l2, sd)) + (0 if log_kept is None else log_kept)
    if estimator.outliers:
        gross = measurement.log_gross_error(replace(data, release=rows.spread(y1)))
        gross = rows.gather(gross) + (readings.log_wrong() if readings else 0)
        logp, probability = outlier_mixture(logp, gross, rate)
        record(measurement.OUTLIER, rows.spread(probability))

    def remeasure(x: Values, rng: Generator) -> np.ndarray:
        is_wrong = (rng.random(len(last.tags)) < x.rate)[data.tags.animal_index]
        wrong = x.y1 + x.scale * rng.standard_t(measurement.GROSS_DF, len(x.y1))
        return np.where(is_wrong, wrong, rng.normal(x.l2, x.sd))

    scale = measurement.GROSS_SCALE * of_releases(data, "median")
    given = Values(l2=l2, sd=sd, y1=rows.spread(y1), rate=rate, scale=scale)
    family = "Mixture" if estimator.outliers else "Normal"
    custom_variable(
        "recapture_size", family, data.recapture, rows.scatter(logp), given, remeasure, **second
    )
