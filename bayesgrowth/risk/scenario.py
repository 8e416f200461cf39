"""A scenario file: the biology that tags do not give, and the fishing to try."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from scipy.special import expit

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.inference.model_file import read_model_file
from bayesgrowth.units import unit_named

Amount = Annotated[float, Field(ge=0, le=1e9)]
Amounts = Annotated[list[Amount], Field(min_length=1, max_length=200)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise unknown("key", str(key), cls.model_fields)
        return given


class Weight(Table):
    """a × size ** b"""

    a: float = Field(gt=0, le=1e9)
    b: float = Field(ge=0, le=10)


class Logistic(Table):
    l50: Amount
    l95: Amount

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.l95 <= self.l50:
            raise InputError("l95 must be above l50.")
        return self

    def at(self, sizes: np.ndarray) -> np.ndarray:
        return expit(np.log(19) * (sizes - self.l50) / (self.l95 - self.l50))


class Seasonal(Table):
    seasons: Amounts | None = None

    @field_validator("seasons")
    @classmethod
    def _not_all_zero(cls, weights: list[float] | None) -> list[float] | None:
        if weights is not None and not any(weights):
            raise InputError("At least one season must be above zero.")
        return weights


class Recruitment(Seasonal):
    size: Amount | None = None
    size_sd: Amount = 0
    cv: float = Field(default=0, ge=0, le=10)
    autocorrelation: float = Field(default=0, gt=-1, lt=1)
    steepness: float = Field(default=1, gt=0.2, le=1)


class Fishing(Seasonal):
    mortality: Amount
    minimum_size: Amount = 0
    discard_mortality: float = Field(default=0, ge=0, le=1)


class Grid(Table):
    fishing_mortalities: Amounts | None = None
    minimum_sizes: Amounts | None = None


class Horizon(Table):
    years: int = Field(default=20, ge=1, le=1000)
    initial_fishing_mortality: Amount | None = None
    limit: float = Field(default=0.2, gt=0, lt=1)


class Scenario(Table):
    time_unit: str
    natural_mortality: Any
    edges: Any = None
    step: Any = None
    group: str | None = None
    at: dict[str, Any] = {}
    weight: Weight
    maturity: Logistic
    selectivity: Logistic | None = None
    recruitment: Recruitment = Recruitment()
    fishing: Fishing
    per_recruit: Grid = Grid()
    projection: Horizon = Horizon()

    _known_unit = field_validator("time_unit")(unit_named)


def read_scenario(source: str | Path | Mapping[str, Any]) -> Scenario:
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
            reason = f"{key}{': ' * bool(key)}{problem['ctx']['error']}"
        elif problem["type"] == "model_type":
            reason = f"{key} must be a table that starts with the line [{key}]."
        else:
            rule = problem["msg"].replace("Input should", "it must")
            reason = f"{key} cannot be {problem['input']!r}: {rule}."
        raise InputError(f"In {name}, {reason}") from None
