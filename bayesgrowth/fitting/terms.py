"""The terms that `auto` tries, the estimators that it tries them in, and what it records."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import ValidationError

from bayesgrowth.estimators.increments.flexible import Flexible
from bayesgrowth.estimators.latent.individual import Individual
from bayesgrowth.estimators.moults.intermoult import Intermoult
from bayesgrowth.estimators.moults.moult_dates import MoultDates
from bayesgrowth.estimators.moults.moult_increment import MoultIncrement
from bayesgrowth.model.contract import Estimator, options_of
from bayesgrowth.model.structure import StructureOptions, refused_by
from bayesgrowth.tags import Tags

AUTO_TITLE = "finds what the file shows, and averages the estimators that suit it"
REGRESSION = Flexible.name  # it assumes least, so terms are tried in it
MECHANISTIC = Individual.name  # too sure of itself to stand alone
IN_SEASON = MoultDates.name
OF_MOULTS = Intermoult.name, IN_SEASON
SINGLE_MOULTS = MoultIncrement.name
USUAL_MEMBERS = MECHANISTIC, REGRESSION, *OF_MOULTS

# Each term is one option of an estimator. A column makes groups if it is sex, and else sites.
OPTIONS: dict[str, tuple[str, Any]] = {
    "seasonal": ("seasonal", True),
    "selectivity": ("selectivity", "legal-size"),
    "pause": ("pause", True),
    "no_growth": ("no_growth", True),
    "shrinkage": ("noise", True),
    "cohort": ("ages", "cohort"),
    "years": ("years", True),
}
MOULTS, COHORT, GEAR, SHRINKAGE, COLUMN = "moults", "cohort", "selectivity", "shrinkage", "column:"
SEX = COLUMN + "sex"
AS_TYPED = *OPTIONS, MOULTS, COLUMN + "NAME"  # for help and messages
FEWEST = 10  # animals, in each of two levels of a column at least
SLIGHT, CLEAR = 3.0, 10.0  # log Bayes factors
PAUSE = "pause"
ALIKE = {"seasonal", PAUSE, GEAR}  # each can pass for another


def needed(term: str) -> float:
    """The log Bayes factor that it must have, which is minus its log odds beforehand.

    Seasons, gear, handling and cohorts are common, or do harm if missed. The rest are rare, or do
    harm if wrongly used, or are each one of many columns.
    """
    if term.startswith(COLUMN) and term != SEX:
        return 2
    return {"no_growth": 3, SHRINKAGE: 3, MOULTS: 5}.get(term, 1)


def as_options(terms: Collection[str], given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that these terms set. If the user has `given` groups, sex makes sites."""
    options = dict(OPTIONS[term] for term in terms if term in OPTIONS)
    columns = sorted(term for term in terms if term.startswith(COLUMN))
    if SEX in columns and "by" not in given:
        columns.remove(SEX)
        options["by"] = ["sex"]
    if columns:
        options["sites"] = [term.removeprefix(COLUMN) for term in columns]
    return options


def takes(kind: type[Estimator], term: str, given: Mapping[str, Any]) -> bool:
    """Whether an estimator can be given a term."""
    if term == MOULTS:  # which picks an estimator, and is no option of one
        return False
    ((key, value),) = as_options([term], given).items()
    if key not in options_of(kind):
        return key in StructureOptions.model_fields and key not in refused_by(kind())
    try:
        kind(**{key: value})
    except ValidationError:
        return False
    return True


def resolves_moults(p: Mapping[str, Any], tags: Tags) -> bool:
    """Whether a moult is clearly more than rounding, which makes sizes rise in steps too."""
    return bool(p["increment"].min() > 2.5 * tags.rounding)


def has_implausible_errors(p: Mapping[str, Any], tags: Tags) -> bool:
    """Whether measurement error is over a twentieth of the size, as nobody's is."""
    return bool(p["measurement_sd"].max() > 0.05 * np.median(tags.release_size))


def cuts_off(p: Mapping[str, Any], tags: Tags) -> bool:
    """Whether few animals came back from below the edge of the gear."""
    return bool((tags.recapture_size < p["legal_size"].min()).mean() < 0.1)


class Finding(NamedTuple):
    """One row of `found.csv`, with its words."""

    term: str
    evidence: float  # the log Bayes factor for it, given the other terms that are used
    used: bool
    effect: float  # the percentage of a matrix row that it moves
    words: str = ""  # if it is used


class Screening(NamedTuple):
    """What the screen found and chose. It is empty for a named estimator."""

    findings: tuple[Finding, ...] = ()
    members: tuple[str, ...] = ()  # those that were started
    not_started: Mapping[str, str] = {}  # with the reasons
    doubtful: tuple[str, ...] = ()  # terms that the mechanistic member goes without
    untried: str = ""  # what the file could not show

    @property
    def terms(self) -> list[str]:
        return [each.term for each in self.findings if each.used]

    def terms_of(self, member: str) -> list[str]:
        """The terms that one member is given as options."""
        spared = (MOULTS, *self.doubtful) if member == MECHANISTIC else (MOULTS,)
        return [term for term in self.terms if term not in spared]

    @property
    def columns(self) -> list[str]:
        """The columns that were tried."""
        terms = (each.term for each in self.findings)
        return [term.removeprefix(COLUMN) for term in terms if term.startswith(COLUMN)]

    @classmethod
    def restored(cls, saved: Mapping[str, Any]) -> Self:
        """From the JSON of `_asdict`."""
        found = cls(**saved)
        findings = tuple(Finding(*each) for each in found.findings)
        return found._replace(
            findings=findings, members=tuple(found.members), doubtful=tuple(found.doubtful)
        )


_MANY = 0.1  # of the animals


def plain_misfit(estimator: Estimator, tags: Tags) -> str | None:
    """What the increments alone show that this estimator cannot describe, if anything."""
    if estimator.timing.moults or (isinstance(estimator, Flexible) and estimator.no_growth):
        return None
    grown = np.abs(tags.increment[tags.time_at_liberty > 0])
    same = (grown < 1e-9).mean()
    # Rounding repeats a size too, but no more often than it gives the sizes beside it.
    next_to = ((grown >= 1e-9) & (grown < 1.5 * tags.rounding)).mean()
    if same <= _MANY + 2 * next_to:
        return None
    return (
        f"{same:.0%} of the animals did not grow at all, and model {estimator.name} expects each "
        "to grow"
    )
