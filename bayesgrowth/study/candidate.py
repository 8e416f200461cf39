"""An estimator as a study uses it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import AUTO, estimator_named
from bayesgrowth.estimators.latent.base import LatentEstimator
from bayesgrowth.fitting.request import Request
from bayesgrowth.fitting.run import plan
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.tags import Tags


class Candidate(NamedTuple):
    label: str
    model: str | None  # None: the scenario's own
    priors: dict[str, Any]
    options: dict[str, Any]
    point: bool  # maximum likelihood in place of NUTS

    def specify(self, tags: Tags, model: str, defaults: Mapping[str, Any]) -> list[Specification]:
        """One, or an average's members. `model` and `defaults` give way to its own."""
        options = {"second_opinion": False, **defaults, **self.options}
        if (self.model or model).lower() == AUTO:
            if self.point:
                raise InputError(f'{AUTO} needs a posterior. Remove method = "point".')
            return plan(tags, Request.of(AUTO, self.priors, options))
        plain = estimator_named(self.model or model)()
        measures = "measurement_sd" in (each.name for each in plain.parameters)
        # Punt et al. 2009 take sizes as exact. A model of moults cannot.
        if (
            self.point
            and measures
            and not plain.timing.moults
            and "measurement_sd" not in self.priors
        ):
            options.setdefault("measurement_sd", 0)
        must_grow = isinstance(plain, LatentEstimator) and not plain.shrinks
        if options.get("measurement_sd") == 0 and must_grow:
            tags = tags.without(tags.increment <= 0, "the exact likelihood needs some growth")
        return plan(tags, Request.of(plain.name, self.priors, options))
