"""Whether the priors, or the limits of the parameters, decide what the data should."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayesgrowth.errors import listed
from bayesgrowth.model.findings import Check
from bayesgrowth.model.parameters import ChosenPrior, Parameter
from bayesgrowth.options import option

_TAIL = 0.002  # of the prior, beyond the posterior's median
# The distance from a limit to the nearest 5% of the draws, over that to the farthest 5%. A
# posterior whose peak is at the limit gives 0.03, and one whose peak is 2 sd away gives 0.13.
_PILED = 0.06


class _Finding(NamedTuple):
    message: str  # with {} for the names
    matters: bool  # to the matrix


def prior_checks(
    estimated: Iterable[tuple[str, Parameter, ChosenPrior, np.ndarray]], *, is_member: bool = False
) -> list[Check]:
    """Whether priors or limits decide any number, from its label, parameter, prior and draws.

    A member that strains at its default priors loses weight to the others, so that is no warning.
    """
    labels, has_incidental = defaultdict(list), False
    for label, parameter, chosen, draws in estimated:
        has_incidental |= parameter.incidental
        if finding := _finding(parameter, chosen, draws):
            warns = finding.matters and (chosen.is_given or not is_member)
            labels[finding.message, warns].append(label)
    checks = [
        Check("Priors", "warn" if warns else "pass", message.replace("{}", listed(own), 1))
        for (message, warns), own in labels.items()
    ]
    message = "The data inform every estimated parameter."
    if has_incidental:
        message = "The data inform the main parameters, and conflict with no prior of the others."
    return checks or [Check("Priors", "pass", message)]


def _finding(parameter: Parameter, chosen: ChosenPrior, draws: np.ndarray) -> _Finding | None:
    """An untouched prior is uniform on the scale of its own quantiles."""
    quantiles, distribution = np.quantile(draws, [0.05, 0.5, 0.95]), chosen.prior.distribution
    lower, middle, upper = distribution.cdf(quantiles)
    if upper - lower > 0.8:
        message = "The data say little about {}: the posterior is close to the prior."
        if parameter.differs and not chosen.is_given:  # one of those that set mean growth
            return _Finding(f"{message} Give {option('priors')} from another study.", True)
        return None if parameter.incidental else _Finding(message, False)
    # A parameter has words for being pressed down only if that does no harm.
    sides = zip(parameter.limits, distribution.support(), ("lower", "upper"), strict=True)
    for limit, end, side in sides:
        near, *_, far = np.sort(np.abs(quantiles - limit))
        if parameter.shapes_growth and limit not in (0, end) and near < _PILED * far:
            meaning = parameter.if_low if side == "lower" else parameter.if_high
            advice = f"The model may not suit these animals: try another {option('model')}."
            message = f"The draws of {{}} pile up on the {side} limit of {limit:.3g}."
            return _Finding(f"{message} {meaning or advice}", side == "upper" or not meaning)
    if not _TAIL < middle < 1 - _TAIL:
        meaning = parameter.if_low if middle < 0.5 else parameter.if_high
        advice = (
            f"Check the prior's units, and refit with wider {option('priors')} to see if it holds "
            "the estimate back."
        )
        message = f"The data pull {{}} far into the tail of the prior. {meaning or advice}"
        return _Finding(message, middle > 0.5 or not meaning or chosen.is_given)
    return None
