"""Everything that defines a mortality fit: the table, the options and the priors."""

import itertools
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.fitting.request import validated
from bayesgrowth.fitting.result import Result
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.model.parameters import ChosenPrior, Parameter
from bayesgrowth.mortality.recruitment import Recruitment, from_growth, from_numbers
from bayesgrowth.mortality.table import Recoveries
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.provenance import Recipe, plain

RATES = ("F", "M", "recovery_rate")
GROWTH_FOLDER = "GROWTH"  # stands for the growth fit, in the command that repeats a fit
_SHARE = 0, 1
PARAMETERS = {
    each.name: each
    for each in (
        Parameter("F", "fishing mortality, per year", Prior("HalfNormal", {"sigma": 2})),
        Parameter(
            "M", "natural mortality, per year", Prior("HalfNormal", {"sigma": 1}), may_be_zero=True
        ),
        Parameter(
            "recovery_rate",
            "probability that a legal animal alive at the start of a year "
            "is caught and reported in it",
            Prior("Beta", {"alpha": 1, "beta": 2}),
            limits=_SHARE,
        ),
        Parameter(
            "reporting_rate",
            "probability that a caught tag is reported",
            Prior("Beta", {"alpha": 1, "beta": 1}),
            limits=_SHARE,
        ),
    )
}
Choice = tuple[str, ...]  # the rates that differ by year


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    by_year: Any = None
    compare: bool = False
    fishery: Literal["continuous", "pulse"] = "continuous"
    reporting_rate: float | str | None = None
    tag_survival: float = Field(default=1, gt=0, le=1)
    g: Any = None
    legal_size: float | None = Field(default=None, gt=0)
    smallest_tagged: float | None = Field(default=None, ge=0)
    group: str | None = None


@dataclass(frozen=True, eq=False)
class Study:
    table: Recoveries
    choices: list[Choice]  # more than one, if they are compared and averaged
    fishery: str
    tag_survival: float
    priors: dict[str, ChosenPrior]  # F, M, and the recovery rate or else the reporting rate
    recruitment: Recruitment
    sampling: Sampling
    recipe: Recipe | None = None


def plan_study(
    table: Recoveries,
    growth: Result | None,
    priors: Mapping[str, str | float],
    options: Mapping[str, Any],
) -> Study:
    """An option that is None is not given."""
    options = {key: value for key, value in options.items() if value is not None}
    known = [*Options.model_fields, *Sampling.model_fields]
    for key in options.keys() - set(known):
        raise unknown("option", key, [*known, "growth", "priors"])
    asked = validated(Options, options)
    sampling = validated(Sampling, {"seed": secrets.randbelow(2**31)} | options)
    chosen = _priors(priors, asked.reporting_rate)
    choices = _choices(asked, chosen)
    recruitment = _recruitment(table, growth, asked, sampling.seed)
    flags = asked.model_dump(exclude_defaults=True) | sampling.model_dump(exclude_unset=True)
    flags |= {"priors": priors or None, "growth": growth and GROWTH_FOLDER}
    recipe = table.file and Recipe([table.file], plain(flags))
    return Study(
        table, choices, asked.fishery, asked.tag_survival, chosen, recruitment, sampling, recipe
    )


def in_words(choice: Choice) -> str:
    return f"{', '.join(choice)} by year" if choice else "all constant"


def _priors(
    given: Mapping[str, str | float], reporting: float | str | None
) -> dict[str, ChosenPrior]:
    texts = dict(given)
    if reporting is not None and texts.setdefault("reporting_rate", reporting) != reporting:
        raise InputError("reporting_rate is given twice. Choose one.")
    if texts.keys() >= {"recovery_rate", "reporting_rate"}:
        raise InputError("With a reporting rate, recovery_rate follows from F and has no prior.")
    names = ("F", "M", "reporting_rate" if "reporting_rate" in texts else "recovery_rate")
    chosen = {name: ChosenPrior(PARAMETERS[name].default, "default") for name in names}  # type: ignore[arg-type]
    for name, text in texts.items():
        if name not in PARAMETERS:
            raise unknown("parameter", name, PARAMETERS)
        try:
            chosen[name] = ChosenPrior(Prior.parse(text), "given by the user")
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if "reporting_rate" in chosen:
        rate = chosen["reporting_rate"].prior.fixed
        if rate is not None and not 0 < rate <= 1:
            raise InputError(
                f"{option('reporting_rate')} must be above 0 and at most 1, not {rate:g}."
            )
    return chosen


def _choices(asked: Options, priors: Mapping[str, ChosenPrior]) -> list[Choice]:
    free = [name for name in RATES if name in priors and priors[name].prior.fixed is None]
    if asked.by_year is None:
        yearly = [name for name in free if asked.compare or name != "M"]
    else:
        given = asked.by_year.split(",") if isinstance(asked.by_year, str) else asked.by_year
        names = [str(x).strip() for x in (given if isinstance(given, Sequence) else [given])]
        names = [] if names == ["none"] else names
        for name in names:
            if name not in RATES:
                raise unknown(f"rate for {option('by_year')}", name, RATES)
            if name not in free:
                raise InputError(
                    f"{option('by_year', name)}: it is fixed, or follows from the other rates."
                )
        yearly = [name for name in RATES if name in names]
    if not asked.compare:
        return [tuple(yearly)]
    if not yearly:
        raise InputError(f"{option('compare')} needs at least one rate that may differ by year.")
    return [x for size in range(len(yearly) + 1) for x in itertools.combinations(yearly, size)]


def _recruitment(
    table: Recoveries, growth: Result | None, asked: Options, seed: int | None
) -> Recruitment:
    smallest, legal = asked.smallest_tagged, asked.legal_size
    if not table.sublegal.any() and (growth or asked.g is not None):
        raise InputError(
            f"{option('g')} and {option('growth')} are about sublegal releases, "
            "and the table has none."
        )
    if growth is None:
        if (smallest, legal, asked.group) != (None, None, None):
            raise InputError(
                f"{option('legal_size')}, {option('smallest_tagged')} and {option('group')} "
                f"need {option('growth')}."
            )
        return from_numbers(asked.g)
    if asked.g is not None:
        raise InputError(f"Give {option('g')} or {option('growth')}, not both.")
    if smallest is None or legal is None or smallest >= legal:
        raise InputError(
            f"{option('growth')} needs {option('legal_size')}, "
            f"and a {option('smallest_tagged')} that is below it."
        )
    return from_growth(growth, smallest, legal, asked.group, len(table.years), seed)
