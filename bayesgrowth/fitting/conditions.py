"""What a matrix is for: the values of covariates, the levels of factors, and the areas."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayesgrowth.errors import InputError, unknown
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.model.columns import Factors, labels_in
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.text import harmless

At = Mapping[str, Any]


class Conditions(NamedTuple):
    """The conditions that growth is for. The defaults are those of all the tagged animals."""

    covariates: np.ndarray | float = 0  # standardised
    factors: Factors | None = None
    area: str | None = None
    year: float | str = 0  # in sds from the average year, or one of the fit's years
    series: Mapping[str, float] = {}  # those that are held at one value
    sites: tuple[int, ...] | None = None  # a level of each column; None is all, by their tags


class Stratum(NamedTuple):
    """Some of the animals, which stay where they are."""

    share: float
    conditions: Conditions


def strata(spec: Specification, at: At) -> list[Stratum]:
    """A stratum for each site, and for each level of a factor or area that `at` weights."""
    effects, levels = spec.estimator.effects, level_weights(spec, at)
    covariates, found = spec.structure.standardised(covariate_values(spec, at)), []
    held, sites = series_values(spec, at), site_shares(spec, at)
    factors = {name: x for name, x in levels.items() if name in _levels(spec)}
    for cell in itertools.product(*(each.items() for each in factors.values())):
        chosen = {name: level for name, (level, _) in zip(factors, cell, strict=True)}
        area = next((chosen[name] for name in effects.areas.levels if name in chosen), None)
        share = math.prod(weight for _, weight in cell)
        conditions = Conditions(covariates, effects.factors.at(chosen), area, series=held)
        found += [Stratum(share * y, conditions._replace(sites=x)) for x, y in sites.items()]
    return found


def level_weights(spec: Specification, at: At) -> dict[str, dict[str, float]]:
    """The weight of each level, for each factor, area, site or group column that `at` names."""
    known = _levels(spec) | {x: tag_shares(spec.tags, x) for x in _columns(spec) if x in at}
    return {name: _weights(name, at[name], known[name]) for name in known if name in at}


def site_shares(spec: Specification, at: At) -> dict[tuple[int, ...] | None, float]:
    """The share of the tags at each combination of sites, reweighted as `at` asks."""
    sites = spec.structure.site_effects
    if not sites:
        return {None: 1.0}
    cells, counts = np.unique(sites.index(spec.tags), axis=0, return_counts=True)
    shares, asked = counts / counts.sum(), level_weights(spec, at)
    for column, (name, levels) in zip(cells.T, sites.levels.items(), strict=True):
        if name in asked:
            wanted = np.array([asked[name].get(level, 0) for level in levels])
            shares *= (wanted / np.bincount(column, shares).clip(1e-300))[column]
    if not shares.any():
        raise InputError(f"No animal was tagged at the sites that {option('at')} names.")
    return {tuple(x): y / shares.sum() for x, y in zip(cells.tolist(), shares, strict=True) if y}


def tag_shares(tags: Tags, column: str) -> dict[str, float]:
    """The share of the recaptures at each level of a column."""
    levels, counts = np.unique(labels_in(tags, column), return_counts=True)
    return dict(zip(levels.tolist(), (counts / len(tags)).tolist(), strict=True))


def with_own_names(spec: Specification, at: At) -> At:
    """`at`, with its columns named as the fit has them, and not as the file or the user does."""
    known = {spec.tags.columns.get(x, x).lower(): x for x in _columns(spec)}
    known |= {x.lower(): x for x in _columns(spec)} | {x: x for x in _columns(spec)}
    return {known.get(name) or known.get(name.lower(), name): x for name, x in at.items()}


def tagged_areas(spec: Specification) -> dict[str, dict[str, float]]:
    """Each area's share of the recaptures, under the name of their column."""
    return {name: tag_shares(spec.tags, name) for name in spec.estimator.effects.areas.levels}


def covariate_values(spec: Specification, at: At) -> np.ndarray:
    """The value of each covariate: the one in `at`, or else its mean."""
    structure, levels = spec.structure, [*_levels(spec), *_columns(spec)]
    values = dict(zip(structure.covariates, structure.covariate_means, strict=True))
    for name in (x for x in at if x not in (*levels, *structure.series_names)):
        if not (values or levels or structure.series_names):
            raise InputError(
                f"{option('at')} gives the value of a covariate, and this fit has none."
            )
        if name not in values:
            raise unknown("covariate", name, [*values, *levels, *structure.series_names])
        values[name] = _finite(at, name)
    return np.array(list(values.values()))


def series_values(spec: Specification, at: At) -> dict[str, float]:
    """The series that `at` holds at one value."""
    return {name: _finite(at, name) for name in spec.structure.series_names if name in at}


def _finite(at: At, name: str) -> float:
    value = _number(at[name])
    if not math.isfinite(value):
        raise InputError(f"In {option('at')}, {name} must be a number, not '{at[name]}'.")
    return value


def extrapolations(spec: Specification, at: At) -> list[str]:
    """A warning for each value in `at` that lies beyond those of the tagged animals."""
    structure, asked = spec.structure, series_values(spec, at)
    seen: dict[str, Any] = dict(structure.calendar.series) if structure.calendar else {}
    if names := structure.covariates:
        seen |= zip(names, structure.conditions(spec.tags)["covariates"].T, strict=True)
        asked |= zip(names, structure.standardised(covariate_values(spec, at)), strict=True)
    return [
        harmless(f"No animal was seen at this {name}, so these matrices are an extrapolation.")
        for name, value in asked.items()
        if not np.min(seen[name]) <= value <= np.max(seen[name])
    ]


def _levels(spec: Specification) -> dict[str, dict[str, float]]:
    return spec.estimator.effects.factors.levels | spec.estimator.effects.areas.levels


def _columns(spec: Specification) -> list[str]:
    """The columns of groups and sites, and those in which the screen found no difference."""
    return [*spec.structure.by, *spec.structure.sites, *spec.screening.columns]


def _weights(name: str, given: Any, known: Mapping[str, float]) -> dict[str, float]:
    """Weights that sum to 1, from one level, a mapping, or text such as `north:70,south:30`."""
    if not isinstance(given, Mapping):
        text = str(given)
        pairs = [each.rpartition(":") for each in text.split(",")]
        is_level = text in known or ":" not in text
        given = {text: 1} if is_level else {level.strip(): x for level, _, x in pairs}
    for level in given:
        if str(level) not in known:
            raise unknown(f"level of {name}", str(level), known)
    weights = {str(level): _number(x) for level, x in given.items()}
    total = sum(weights.values())
    if not (0 < total < math.inf and min(weights.values()) >= 0):
        raise InputError(
            f"In {option('at')}, the weights of {name} must be numbers of zero or more, and not "
            "all zero."
        )
    return {level: x / total for level, x in weights.items() if x}


def _number(given: Any) -> float:
    try:
        return float(str(given))
    except ValueError:
        return math.nan
