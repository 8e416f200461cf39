"""An estimator as a study uses it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bayesgrowth.estimators import estimator_named
from bayesgrowth.inference.specification import Specification, specify
from bayesgrowth.tags import Tags


class Candidate(NamedTuple):
    label: str
    model: str | None  # None: the scenario's own
    priors: dict[str, Any]
    options: dict[str, Any]
    point: bool  # maximum likelihood in place of NUTS

    def specify(self, tags: Tags, model: str, defaults: Mapping[str, Any]) -> Specification:
        """`model` and `defaults` are the scenario's, and give way to the candidate's."""
        kind = estimator_named(self.model or model)
        plain, options = kind(), {**defaults, **self.options}
        measures = "measurement_sd" in (each.name for each in plain.parameters)
        # Punt et al. 2009 take sizes as exact. A model of moults cannot.
        if (
            self.point
            and measures
            and not plain.traits.moults
            and "measurement_sd" not in self.priors
        ):
            options.setdefault("measurement_sd", 0)
        if options.get("measurement_sd") == 0 and not plain.traits.shrinks:
            tags = tags.without(tags.increment <= 0, "the exact likelihood needs some growth")
        return specify(tags, kind.name, self.priors, options)
