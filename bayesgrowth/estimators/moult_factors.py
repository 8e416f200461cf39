"""What the models of Zhang & Yao 2018 share: a reference size, and factors such as zone."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.estimators.crustacean import Crustacean, labels_in
from bayesgrowth.estimators.moult_error import rounding
from bayesgrowth.model.contract import Draws
from bayesgrowth.model.parameters import REAL, FromData, Parameter
from bayesgrowth.numerics.tensor import Tensor
from bayesgrowth.priors import Prior
from bayesgrowth.tags import Tags

MAX_LEVELS = 20


class WithFactors(Crustacean):
    reference_size: float | None = Field(
        None, gt=0, description="the size that the parameters describe; else the median release"
    )
    factors: tuple[str, ...] = Field(
        (), description="columns, such as zone and season, whose effects on moulting add up"
    )
    # For each factor, the weight of each level in the law. The first level has no effect.
    levels: dict[str, dict[str, float]] = Field({})

    def for_data(self, tags: Tags) -> Self:
        levels = {}
        for name in (self.column_with_effects(tags, name) for name in self.factors):
            labels, counts = np.unique(labels_in(tags, name), return_counts=True)
            if not 2 <= len(labels) <= MAX_LEVELS:
                raise InputError(
                    f"The factor {name} must have 2 to {MAX_LEVELS} levels, not {len(labels):,}."
                )
            levels[name] = dict(zip(labels.tolist(), (counts / len(tags)).tolist(), strict=True))
        size = self.reference_size or float(f"{np.median(tags.release_size):.2g}")
        return self.model_copy(update={"reference_size": size, "levels": levels})

    def beyond(self, size: Tensor) -> Tensor:
        """Size less the reference size. No curve is followed past four times that size."""
        if self.reference_size is None:
            raise InputError(f"Model {self.name} needs its reference_size.")
        return (size - self.reference_size).clip(-self.reference_size, 3 * self.reference_size)

    def slope(self, name: str, meaning: str, sd: float, *, differs: bool = True) -> Parameter:
        def prior(tags: Tags) -> Prior:
            return Prior("Normal", {"mu": 0.0, "sigma": sd / float(np.median(tags.release_size))})

        rule = FromData(f"normal, mean 0, sd {sd:g} / the median release size", prior)
        meaning = f"change in {meaning} for one unit of size"
        return Parameter(name, meaning, rule, None, REAL, differs=differs)

    def effect(self, name: str, meaning: str, sd: float) -> tuple[Parameter, ...]:
        meaning, prior = f"change in {meaning} from a factor's first level", f"Normal(0, {sd})"
        effect = Parameter(name, meaning, Prior.parse(prior), None, REAL, dims=("level",))
        return (effect,) if self.levels else ()

    @property
    def _contrasts(self) -> list[tuple[str, str]]:
        return [(name, x) for name, levels in self.levels.items() for x in list(levels)[1:]]

    @property
    def coords(self) -> dict[str, list[str]]:
        return {"level": [f"{name}={x}" for name, x in self._contrasts]} if self.levels else {}

    def design(self, tags: Tags) -> np.ndarray:
        """(row, level): 1 where the row has the level."""
        columns = [labels_in(tags, name) == level for name, level in self._contrasts]
        return np.array(columns, dtype=float).reshape(-1, len(tags)).T

    @property
    def mix(self) -> np.ndarray:
        """(level,): the design that the law is for."""
        return np.array([self.levels[name][level] for name, level in self._contrasts])

    def shift(self, values: Mapping[str, Tensor], effect: str, design: Tensor) -> Tensor:
        return (values[effect] * design).sum(-1) if self.levels else 0

    def at(self, given: Mapping[str, Any]) -> tuple[Self, Mapping[str, Any]]:
        levels = dict(self.levels)
        for name in given.keys() & levels.keys():
            if (chosen := str(given[name])) not in levels[name]:
                raise unknown(f"level of {name}", chosen, levels[name])
            levels[name] = {level: float(level == chosen) for level in levels[name]}
        rest = {name: value for name, value in given.items() if name not in levels}
        return self.model_copy(update={"levels": levels}), rest

    @property
    def matrix_attributes(self) -> dict[str, str]:
        def shown(weights: dict[str, float]) -> str:
            return " + ".join(x if w == 1 else f"{w:.0%} {x}" for x, w in weights.items() if w)

        text = ", ".join(f"{name} = {shown(weights)}" for name, weights in self.levels.items())
        return {"factors": text} if text else {}

    def by_level(self) -> dict[str, np.ndarray]:
        """Designs to draw: each level in turn, with the other factors as among the tags."""
        pairs = [(name, level) for name, levels in self.levels.items() for level in levels]
        return {f"{x} = {y}": self.at({x: y})[0].mix for x, y in pairs} or {"all": self.mix}


def as_columns(draws: Draws) -> Draws:
    """With a new second axis, for rows or sizes."""
    return {name: values[:, None] for name, values in draws.items()}


def released_sizes(tags: Tags) -> np.ndarray:
    return np.linspace(tags.release_size.min(), tags.release_size.max(), 40)


def noise(tags: Tags) -> float:
    """The rough sd of the error in an increment, from the animals that seem to have shrunk."""
    losses = tags.increment[tags.increment < 0]
    return max(1.5 * float(np.median(-losses)) if len(losses) else 0, rounding(tags) / 2)


def rough_moult(tags: Tags) -> float:
    """The increment of one moult: that of the animals that plainly grew, and in the least time."""
    grew = tags.increment > 3 * noise(tags)
    if not grew.any():
        return float(np.abs(tags.increment).mean())
    soon = tags.time_at_liberty <= np.median(tags.time_at_liberty[grew])
    return float(np.median(tags.increment[grew & soon]))


def increment_parameter(meaning: str) -> Parameter:
    prior = FromData.lognormal("the rough increment of one moult", 0.7, rough_moult)
    return Parameter("increment", meaning, prior, "size", differs=True)
