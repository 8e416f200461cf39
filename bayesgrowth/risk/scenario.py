"""A scenario file: the biology that tags do not give, and the fishing to try."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from scipy.special import expit, logit

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.fitting.request import read_model_file
from bayesgrowth.model.findings import Check
from bayesgrowth.mortality import result as mortality
from bayesgrowth.priors import Prior
from bayesgrowth.units import DAYS, unit_named

BASELINE = "baseline"  # the option that the table `fishing` describes
Amount = Annotated[float, Field(ge=0, le=1e9)]
Amounts = Annotated[list[Amount], Field(min_length=1, max_length=200)]


class ScenarioTable(BaseModel):
    """A table of a scenario file, which refuses unknown keys and values of the wrong type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise unknown("key", str(key), cls.model_fields)
        return given


class Weight(ScenarioTable):
    """An animal's weight, as a × size ** b."""

    a: float = Field(gt=0, le=1e9)
    b: float = Field(ge=0, le=10)

    def at(self, sizes: np.ndarray) -> np.ndarray:
        return self.a * sizes**self.b


class Logistic(ScenarioTable):
    """A share that rises with size, through 50% at `l50` and 95% at `l95`."""

    l50: Amount
    l95: Amount

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.l95 <= self.l50:
            raise InputError("l95 must be above l50.")
        return self

    def at(self, sizes: np.ndarray) -> np.ndarray:
        return expit(np.log(19) * (sizes - self.l50) / (self.l95 - self.l50))

    def size_at(self, share: float) -> float:
        return self.l50 + (self.l95 - self.l50) * logit(share) / np.log(19)


class Seasonal(ScenarioTable):
    """A table that may give a relative weight to each season."""

    seasons: Amounts | None = None

    @field_validator("seasons")
    @classmethod
    def _not_all_zero(cls, weights: list[float] | None) -> list[float] | None:
        if weights is not None and not any(weights):
            raise InputError("At least one season must be above zero.")
        return weights


class Recruitment(Seasonal):
    """The recruits' sizes and number, and how that varies by year and with spawning."""

    size: Amount | None = None
    size_sd: Amount = 0
    cv: float = Field(default=0.66, ge=0, le=10)  # an sd of 0.6 in the logs
    autocorrelation: float = Field(default=0, gt=-1, lt=1)
    steepness: float = Field(default=0.7, gt=0.2, le=1)
    number: float = Field(default=1, gt=0, le=1e18)

    def of(self, depletion: np.ndarray) -> np.ndarray:
        """Beverton and Holt: recruitment from spawning biomass, both relative to unfished."""
        h = self.steepness
        if h == 1:
            return np.ones_like(depletion)
        return 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)

    def at_equilibrium(self, spawning_ratio: np.ndarray) -> np.ndarray:
        """The same, from spawning biomass per recruit relative to unfished."""
        h = self.steepness
        if h == 1:
            return np.ones_like(spawning_ratio)
        surplus = np.maximum(4 * h * spawning_ratio - (1 - h), 0)
        return surplus / ((5 * h - 1) * np.maximum(spawning_ratio, 1e-300))


class Fishing(Seasonal):
    """The baseline fishery."""

    mortality: Amount
    minimum_size: Amount = 0
    discard_mortality: float = Field(default=0, ge=0, le=1)


class Option(Seasonal):
    """Another way to fish. Whatever it leaves out is as in `Fishing`."""

    name: str = Field(min_length=1, max_length=100)
    mortality: Amount | None = None
    catch: float | None = Field(default=None, ge=0, le=1e27)
    trigger: float | None = Field(default=None, gt=0, le=1)
    cutoff: float = Field(default=0, ge=0)
    minimum_size: Amount | None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.cutoff and self.cutoff >= (self.trigger or 0):
            raise InputError(f"In '{self.name}', cutoff needs a trigger above it.")
        return self


class Sex(ScenarioTable):
    """One sex's group and biology. Whatever it leaves out is as in the scenario."""

    group: str | None = None
    weight: Weight | None = None
    selectivity: Logistic | None = None
    minimum_size: Amount | None = None


class Sexes(ScenarioTable):
    """Both sexes, which are both caught though only females spawn."""

    females: Sex = Sex()
    males: Sex = Sex()
    female_share: float = Field(default=0.5, gt=0, lt=1)

    @model_validator(mode="after")
    def _one_follows_the_fishery(self) -> Self:
        if None not in (self.females.minimum_size, self.males.minimum_size):
            raise InputError("Give one sex's minimum size as fishing.minimum_size.")
        return self


class PerRecruitRanges(ScenarioTable):
    """The fishing mortalities and minimum sizes of the per-recruit tables."""

    fishing_mortalities: Amounts | None = None
    minimum_sizes: Amounts | None = None


class Horizon(ScenarioTable):
    """How long a projection runs, where it starts, and its limit reference point."""

    years: int = Field(default=20, ge=1, le=1000)
    initial_fishing_mortality: Amount | None = None
    limit: float = Field(default=0.2, gt=0, lt=1)


class Scenario(ScenarioTable):
    """A whole scenario file. Rates are in its `time_unit`, and sizes in the fit's unit."""

    time_unit: str
    natural_mortality: Any
    edges: Any = None
    max_size: Amount | None = None
    step: Any = None
    platoons: Any = None
    group: str | None = None
    sexes: Sexes | None = None
    at: dict[str, Any] = {}
    weight: Weight
    maturity: Logistic
    selectivity: Logistic | None = None
    recruitment: Recruitment = Recruitment()
    fishing: Fishing
    options: list[Option] = Field(default=[], max_length=20)
    per_recruit: PerRecruitRanges = PerRecruitRanges()
    projection: Horizon = Horizon()

    _known_unit = field_validator("time_unit")(unit_named)

    @model_validator(mode="after")
    def _agrees(self) -> Self:
        names = [BASELINE, *(each.name for each in self.options)]
        if len({*names}) < len(names):
            raise InputError(f"each option needs a name of its own, other than '{BASELINE}'.")
        if self.sexes and self.group is not None:
            raise InputError("sexes name their own groups, so leave out group.")
        for name, values in self.at.items():
            if isinstance(values, list) and not (values and all(map(np.isscalar, values))):
                raise InputError(f"at.{name} must list one number or level for each season.")
        return self

    @property
    def season_counts(self) -> dict[str, int]:
        """The length of every list by season, under its key."""
        lists = {
            "fishing.seasons": self.fishing.seasons,
            "recruitment.seasons": self.recruitment.seasons,
            **{f"at.{name}": x for name, x in self.at.items()},
            **{f"The option '{x.name}'": x.seasons for x in self.options},
        }
        return {key: len(x) for key, x in lists.items() if isinstance(x, list)}

    @property
    def sizes(self) -> dict[str, float]:
        """The sizes that must lie within the classes, under their keys."""
        return {
            "recruitment.size": self.recruitment.size or 0,
            "maturity.l50": self.maturity.l50,
            "selectivity.l50": self.selectivity.l50 if self.selectivity else 0,
            "fishing.minimum_size": self.fishing.minimum_size,
            "per_recruit.minimum_sizes": max(self.per_recruit.minimum_sizes or [0]),
            "options.minimum_size": max((x.minimum_size or 0 for x in self.options), default=0),
        }


def read_scenario(source: str | Path | Mapping[str, Any]) -> Scenario:
    """The scenario in a TOML file or a mapping, or an `InputError` that names its first fault."""
    if isinstance(source, Mapping):
        name, given = "the scenario", dict(source)
    else:
        name, given = Path(source).name, read_model_file(Path(source), "scenario file")
    try:
        return Scenario.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(part for part in problem["loc"] if isinstance(part, str))
        if problem["type"] == "missing":
            reason = f"{key} is missing."
        elif problem["type"] == "value_error":
            reason = str(problem["ctx"]["error"])
            if key:
                reason = f"{key}: {reason}"
        elif key == "options" and problem["type"] in ("list_type", "model_type"):
            reason = "each option must be a table that starts with the line [[options]]."
        elif problem["type"] == "model_type":
            reason = f"{key} must be a table that starts with the line [{key}]."
        else:
            rule = problem["msg"].replace("Input should", "it must")
            reason = f"{key} cannot be {problem['input']!r}: {rule}."
        raise InputError(f"In {name}, {reason}") from None


# Natural mortality

_YEARLY_RANGE = 1e-9, 1e3  # beyond it, the equilibrium cannot be solved or holds no animals


class NaturalMortality(NamedTuple):
    """Draws of natural mortality, and where they came from in words."""

    draws: np.ndarray  # in the scenario's time unit; only one, if it is known
    source: str
    checks: tuple[Check, ...] = ()


def natural_mortality(
    scenario: Scenario, folder: Path, count: int, rng: np.random.Generator
) -> NaturalMortality:
    """`count` draws from a number, a prior or a mortality fit, whose path starts from `folder`."""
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
    path = given.get("fit")
    if len(given) > 1 or not isinstance(path, str | Path):
        raise InputError('For a mortality fit, write natural_mortality = { fit = "PATH" }.')
    fitted = mortality.load(folder / path)
    if not fitted.has("M"):
        raise InputError(f"The mortality fit {path} has no estimate of M.")
    draws = fitted.draws("M")[0].mean(1)
    failed = Check("Mortality fit", "fail", "The mortality fit that gives M has NOT converged.")
    return NaturalMortality(
        np.resize(rng.permutation(draws), count),
        f"the mortality fit of {fitted.spec.table.source}",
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
    return NaturalMortality(draws, f"{prior}, cut at zero" if negative else str(prior))
