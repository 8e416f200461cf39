"""Everything that defines a mortality fit: the table, options, priors and growth to legal size."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from bayesgrowth.derived.matrices import matrices_of
from bayesgrowth.errors import InputError, unknown
from bayesgrowth.fitting.request import validated
from bayesgrowth.fitting.result import Result
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.matrix.grid import default_edges
from bayesgrowth.model.findings import Check
from bayesgrowth.model.parameters import ChosenPrior, Parameter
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


class MortalityOptions(BaseModel):
    """The options of `fit_mortality`, other than the sampler's."""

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


class LegalShares(NamedTuple):
    """How soon sublegal animals reach legal size. Each case is one draw of a growth fit."""

    recruited: np.ndarray  # (case, years after release): the share that is legal by then
    source: str
    by_size: dict[str, list[float]] | None = None  # the first year's share, from each size
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True, eq=False)
class MortalitySpecification:
    """All that a mortality fit needs, checked and ready to sample."""

    table: Recoveries
    choices: list[Choice]  # more than one, if they are compared and averaged
    fishery: str
    tag_survival: float
    priors: dict[str, ChosenPrior]  # F, M, and the recovery rate or else the reporting rate
    recruitment: LegalShares
    sampling: Sampling
    recipe: Recipe | None = None


def specify_mortality(
    table: Recoveries,
    growth: Result | None,
    priors: Mapping[str, str | float],
    options: Mapping[str, Any],
) -> MortalitySpecification:
    """Check the options and settle the priors. An option that is None is not given."""
    options = {key: value for key, value in options.items() if value is not None}
    known = [*MortalityOptions.model_fields, *Sampling.model_fields]
    strange = [key for key in options if key not in known]
    if strange:
        raise unknown("option", strange[0], [*known, "growth", "priors"])
    asked = validated(MortalityOptions, options)
    sampling = validated(Sampling, options).seeded()
    chosen = _priors(priors, asked.reporting_rate)
    choices = _choices(asked, chosen)
    recruitment = _recruitment(table, growth, asked, sampling.seed)
    flags = asked.model_dump(exclude_defaults=True) | sampling.model_dump(exclude_unset=True)
    flags |= {"priors": priors or None, "growth": growth and GROWTH_FOLDER}
    recipe = table.file and Recipe([table.file], plain(flags))
    return MortalitySpecification(
        table, choices, asked.fishery, asked.tag_survival, chosen, recruitment, sampling, recipe
    )


def in_words(choice: Choice) -> str:
    """A model's name, such as "F, M by year"."""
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


def _choices(asked: MortalityOptions, priors: Mapping[str, ChosenPrior]) -> list[Choice]:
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
    table: Recoveries, growth: Result | None, asked: MortalityOptions, seed: int | None
) -> LegalShares:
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


# How soon sublegal animals reach legal size: the appendix's g, from numbers or a growth fit.

_DRAWS = 200  # of the growth fit
_NEARLY_ALL = 0.95


def from_numbers(g: float | str | Sequence[float] | None) -> LegalShares:
    """The shares that are legal after one year, two years and so on. The rest take one more."""
    if g is None:
        return LegalShares(np.ones((1, 1)), "every sublegal animal is legal after one year")
    try:
        shares = np.array(g.split(",") if isinstance(g, str) else g, dtype=float).ravel()
    except (TypeError, ValueError):
        shares = np.array([])
    if not (len(shares) and shares[0] > 0 and (np.diff(shares, append=1) >= 0).all()):
        raise InputError(
            f"{option('g')} must be the share that is legal after one year, above 0 and up to 1, "
            "or the shares after each of several years, never falling, such as 0.5,0.9. "
            f"It is '{g}'."
        )
    return LegalShares(np.append(shares, 1)[None], f"g = {', '.join(f'{x:g}' for x in shares)}")


def from_growth(
    result: Result, smallest: float, legal: float, group: str | None, years: int, seed: int | None
) -> LegalShares:
    """The shares that are legal after each year, of animals from `smallest` to `legal` size.

    Each year's share comes from one long step, since fast growers stay fast.
    """
    spec, count = result.specification, min(_DRAWS, result.draw_count)
    groups = spec.structure.groups
    spec.refuse_without_time("this")
    if spec.tags.time_unit is None:
        raise InputError(
            f"The growth fit has no time unit. Fit it again with {option('time_unit')}."
        )
    if groups and group is None:
        raise InputError(
            f"The growth fit has groups. Give {option('group')}, one of: {', '.join(groups)}."
        )
    if group is not None and group not in groups:
        raise unknown("group", group, groups) if groups else InputError("The fit has no groups.")
    tags = next(each.tags for each in result.groups(result.spread(1)) if each.label == group)

    def reaching(lower_edges: np.ndarray, years: int) -> np.ndarray:
        edges = np.append(lower_edges, [legal, 2 * legal - lower_edges[-1]])
        built = matrices_of(result, edges, f"{years}y", count, seed)
        return (built if group is None else built.sel(group=group)).to_numpy()[:, :-1, -1]

    shares = [reaching(np.array([smallest]), 1)]
    if shares[0].mean() < 0.01:
        raise InputError(
            f"By the growth fit, hardly any animal from {smallest:g} to {legal:g} is legal a year "
            "later. Check that these sizes are in the unit of its tag file."
        )
    while len(shares) < years - 1 and shares[-1].min() < 0.999:
        shares.append(reaching(np.array([smallest]), len(shares) + 1))
    recruited = np.maximum.accumulate(np.hstack(shares), axis=1).clip(1e-9, 1)

    tagged = legal - smallest
    span = min(max(legal - tags.release_size.min(), tagged), 3 * tagged, legal)
    width = np.diff(default_edges(0, span))[0]
    sizes = (legal - width * np.arange(int(span / width + 1e-9), 0, -1)).round(9).clip(0)
    lower, median, upper = np.quantile(reaching(sizes, 1), [0.05, 0.5, 0.95], axis=0).tolist()
    by_size = {"size": sizes.tolist(), "lower": lower, "median": median, "upper": upper}

    checks = []
    if not result.converged:
        checks.append(Check("Growth fit", "fail", "The growth fit that gives g has NOT converged."))
    if smallest < tags.release_size.min() or legal > tags.release_size.max():
        message = (
            f"The growth fit has releases from {tags.release_size.min():.4g} to "
            f"{tags.release_size.max():.4g} only, so g is an extrapolation."
        )
        checks.append(Check("Growth fit", "warn", message))
    whose = "" if group is None else f", group {group}"
    source = (
        f"growth from {smallest:g} or more to {legal:g}, by model {result.model} of "
        f"{spec.tags.source}{whose}"
    )
    return LegalShares(recruited, source, by_size, tuple(checks))


def smallest_to_tag(by_size: dict[str, list[float]]) -> float | None:
    """The size from which 95% are legal a year later, with 95% certainty, if there is one."""
    sure = np.logical_and.accumulate(np.array(by_size["lower"][::-1]) >= _NEARLY_ALL).sum()
    return by_size["size"][-sure] if sure else None
