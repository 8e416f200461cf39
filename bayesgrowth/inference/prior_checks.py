"""Whether the priors, or the limits of the parameters, decide what the data should."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from bayesgrowth.checks import Check
from bayesgrowth.errors import listed
from bayesgrowth.model.parameters import Parameter
from bayesgrowth.options import option
from bayesgrowth.priors import Prior

_TAIL = 0.002  # of the prior, beyond the posterior's median
# The distance from a limit to the nearest 5% of the draws, over that to the farthest 5%. A
# posterior whose peak is at the limit gives 0.03, and one whose peak is 2 sd away gives 0.13.
_PILED = 0.06


def prior_checks(estimated: Iterable[tuple[str, Parameter, Prior, np.ndarray]]) -> list[Check]:
    """Of each number's label, parameter, prior and draws."""
    findings, has_incidental = defaultdict(list), False
    for label, parameter, prior, draws in estimated:
        has_incidental |= parameter.incidental
        if finding := _finding(parameter, prior, draws):
            findings[finding].append(label)
    checks = [Check("Priors", "warn", x.replace("{}", listed(y), 1)) for x, y in findings.items()]
    message = "The data inform every estimated parameter."
    if has_incidental:
        message = "The data inform the main parameters, and conflict with no prior of the others."
    return checks or [Check("Priors", "pass", message)]


def _finding(parameter: Parameter, prior: Prior, draws: np.ndarray) -> str | None:
    """With {} for the names. An untouched prior is uniform on the scale of its own quantiles."""
    quantiles, distribution = np.quantile(draws, [0.05, 0.5, 0.95]), prior.distribution
    lower, middle, upper = distribution.cdf(quantiles)
    if upper - lower > 0.8:
        message = "The data say little about {}: the posterior is close to the prior."
        return None if parameter.incidental else message
    sides = zip(parameter.limits, distribution.support(), ("lower", "upper"), strict=True)
    for (limit, end, side), meaning in zip(
        sides, (parameter.if_low, parameter.if_high), strict=True
    ):
        near, *_, far = np.sort(np.abs(quantiles - limit))
        if parameter.shapes_growth and limit not in (0, end) and near < _PILED * far:
            advice = (
                meaning or f"The model may not suit these animals: try another {option('model')}."
            )
            return f"The draws of {{}} pile up on the {side} limit of {limit:.3g}. {advice}"
    if not _TAIL < middle < 1 - _TAIL:
        advice = (parameter.if_low if middle < 0.5 else parameter.if_high) or (
            f"Check the prior's units, and refit with wider {option('priors')} to see if it holds "
            "the estimate back."
        )
        return f"The data pull {{}} far into the tail of the prior. {advice}"
    return None
