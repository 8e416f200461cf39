"""A scenario's natural mortality, from a number, a prior or a mortality fit."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.model.findings import Check
from bayesgrowth.mortality import result as mortality
from bayesgrowth.priors import Prior
from bayesgrowth.risk.scenario import Scenario
from bayesgrowth.units import DAYS

_YEARLY_RANGE = 1e-9, 1e3  # beyond it, the equilibrium cannot be solved or holds no animals


class NaturalMortality(NamedTuple):
    draws: np.ndarray  # in the scenario's time unit; only one, if it is known
    source: str
    checks: tuple[Check, ...] = ()


def natural_mortality(
    scenario: Scenario, folder: Path, count: int, rng: np.random.Generator
) -> NaturalMortality:
    """A path in the scenario starts from `folder`."""
    given, per_year = scenario.natural_mortality, DAYS["year"] / DAYS[scenario.time_unit]
    if isinstance(given, dict):
        found = _from_fit(given, folder, count, rng)
        found = found._replace(draws=found.draws / per_year)
    else:
        found = _from_prior(given, count, rng)
    least, most = (limit / per_year for limit in _YEARLY_RANGE)
    if not least <= np.median(found.draws) <= most:
        raise InputError(
            f"natural_mortality must be a plausible rate above zero for each {scenario.time_unit}, "
            f"not {found.source}."
        )
    return found._replace(draws=found.draws.clip(least, most))


def _from_fit(
    given: dict[str, object], folder: Path, count: int, rng: np.random.Generator
) -> NaturalMortality:
    """Per year. Where M differs by year, each draw gives its mean over the years."""
    if given.keys() != {"fit"} or not isinstance(path := given["fit"], str | Path):
        raise InputError('For a mortality fit, write natural_mortality = { fit = "PATH" }.')
    fitted = mortality.load(folder / path)
    if not fitted.has("M"):
        raise InputError(f"The mortality fit {path} has no estimate of M.")
    draws = fitted.draws("M")[0].mean(1)
    failed = Check("Mortality fit", "fail", "The mortality fit that gives M has NOT converged.")
    return NaturalMortality(
        np.resize(rng.permutation(draws), count),
        f"the mortality fit of {fitted.study.table.source}",
        () if fitted.converged else (failed,),
    )


def _from_prior(given: str | float, count: int, rng: np.random.Generator) -> NaturalMortality:
    try:
        prior = Prior.parse(given)
    except InputError as error:
        hint = 'For a mortality fit, write { fit = "PATH" }.'
        raise InputError(f"natural_mortality: {error} {hint}") from None
    if prior.fixed is not None:
        return NaturalMortality(np.array([prior.fixed]), str(prior))
    # One draw from each equal slice of the prior above zero, so that its tails are not missed.
    slices = (rng.permutation(count) + 0.5) / count
    negative = prior.distribution.cdf(0)
    draws = prior.distribution.isf((1 - negative) * slices)
    return NaturalMortality(draws, f"{prior}{', cut at zero' * bool(negative)}")
