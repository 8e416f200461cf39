"""An estimator as a study uses it: by NUTS, or by maximum likelihood."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import AUTO, estimator_named
from bayesgrowth.estimators.latent.base import LatentEstimator
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.request import Request
from bayesgrowth.fitting.run import plan
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.inference.density import Density
from bayesgrowth.tags import Tags

_FLAT = 0.01  # a gradient or a gain this small leaves the log likelihood all but at its peak
_POLISHES = 4


class Candidate(NamedTuple):
    """One of the estimators that a study compares, with its priors and options."""

    label: str
    model: str | None  # None: the scenario's own
    priors: dict[str, Any]
    options: dict[str, Any]
    point: bool  # maximum likelihood in place of NUTS

    @property
    def wants_opinion(self) -> bool:
        """Whether the study asks for a second opinion, which it otherwise does without."""
        return bool(self.options.get("second_opinion"))

    def refuse_point_estimate(self, what: str) -> None:
        """Raise if this is a point estimate, which `what` cannot use."""
        if self.point:
            raise InputError(f'{what} needs a posterior. Remove method = "point".')

    def specify(self, tags: Tags, model: str, defaults: Mapping[str, Any]) -> list[Specification]:
        """What to fit to these tags. `model` and `defaults` give way to the candidate's own."""
        options = {"second_opinion": False, **defaults, **self.options}
        if (self.model or model).lower() == AUTO:
            self.refuse_point_estimate(AUTO)
            return plan(tags, Request.of(AUTO, self.priors, options))
        plain = estimator_named(self.model or model)()
        measures = "measurement_sd" in (each.name for each in plain.parameters)
        # Punt et al. 2009 take sizes as exact. A model of moults cannot.
        takes_exact_sizes = self.point and measures and not plain.timing.moults
        if takes_exact_sizes and "measurement_sd" not in self.priors:
            options.setdefault("measurement_sd", 0)
        must_grow = isinstance(plain, LatentEstimator) and not plain.shrinks
        if options.get("measurement_sd") == 0 and must_grow:
            tags = tags.without(tags.increment <= 0, "the exact likelihood needs some growth")
        return plan(tags, Request.of(plain.name, self.priors, options))


def maximum_likelihood(spec: Specification) -> tuple[Posterior, bool]:
    """A point estimate, as a fit of one draw, and whether it is at a peak."""
    density = Density(spec.model())
    if density.noncentred:
        raise InputError(
            f"Model {spec.estimator.name} has a point estimate only for exact sizes and single "
            "recaptures. Set measurement_sd = 0."
        )
    whitening = density.first_whitening

    def misfit(position: np.ndarray, of: Density) -> tuple[float, np.ndarray]:
        logp, gradient = of(position, whitening)
        if not (np.isfinite(logp) and np.isfinite(gradient).all()):
            return np.inf, np.zeros_like(position)
        return -logp, -gradient

    # From the posterior's peak, since far from it the likelihood alone has flat plains.
    position, likelihood = np.zeros(density.size), density.without_priors()
    with np.errstate(all="ignore"):
        for target in (density, likelihood):
            peak = minimize(misfit, position, (target,), jac=True, options={"gtol": _FLAT / 10})
            position = peak.x
        at_peak = np.abs(peak.jac).max() < _FLAT
        # A peak on a kink has a gradient, so there a search without one must find nothing better.
        for _ in range(0 if at_peak else _POLISHES):
            last = peak.fun
            peak = minimize(lambda x: misfit(x, likelihood)[0], peak.x, method="Nelder-Mead")
            at_peak = last - peak.fun < _FLAT
            if at_peak:
                break
    values = density.population(peak.x, whitening)[None, None]
    variables = density.by_name(values, "draw", of_animals=False)
    result = Posterior.of_draws(spec, xr.Dataset(variables, density.coords))
    return result, bool(at_peak and np.isfinite(peak.fun))
