"""Which animals a set of matrices is for, and how the matrices say so."""

import math
from numbers import Real
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from bayesgrowth.derived.platoons import (
    Bands,
    refuse_unless_persistent,
    shared_bands,
    synthesis_settings,
)
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.conditions import (
    At,
    covariate_values,
    level_weights,
    series_values,
    strata,
    tag_shares,
)
from bayesgrowth.fitting.draws import Group
from bayesgrowth.model.columns import Factors
from bayesgrowth.options import option
from bayesgrowth.units import MOULT

TAGGED_COHORT, UNWEIGHTED = "the tagged cohort only", "unweighted mean"
_FEW_DRAWS = slice(20)


class TargetPopulation(NamedTuple):
    """The animals that matrices are for. By default, those like the tagged ones."""

    at: At = MappingProxyType({})
    given_moult: bool = False
    bands: Bands | None = None  # of platoons
    stock_mortality: float | None = None
    years: tuple[str, ...] = ()  # if each has its own

    @property
    def are_a_stock(self) -> bool:
        return self.bands is not None or self.stock_mortality is not None

    @property
    def platoons(self) -> int:
        return math.prod(self.bands or ())

    def checked(self, groups: list[Group]) -> Self:
        """This population as the fit can give it, or an error if the fit has no such animals."""
        refuse_unless_persistent(groups, self.bands or (1,))
        lacking = [each.name for each in groups[0].estimators if not each.timing.moults]
        if self.given_moult and lacking and len(groups[0].estimators) > 1:
            raise InputError(
                f"The member {lacking[0]} does not tell moults from growth, so this average has no "
                f"{option('given_moult')}. Fit only models of moults."
            )
        rate = self.stock_mortality
        is_number = isinstance(rate, Real) and not isinstance(rate, bool)
        if rate is not None and not (is_number and 1e-9 <= float(rate) <= 1e6):
            raise InputError(
                f"{option('stock_mortality')} must be a rate above zero, not {rate!r}."
            )
        return self._replace(
            bands=self.bands and shared_bands(groups, self.bands),
            given_moult=self.given_moult and not groups[0].spec.estimator.timing.given_moult,
        )

    def of(self, group: Group) -> Group:
        """One estimator's draws, with the ages of these animals."""
        if not self.are_a_stock:
            return group
        whole = group.spec.whole_period()
        return group.in_stock(self.stock_mortality, group.growth_time(whole) / whole.length)

    def described(self, groups: list[Group], edges: np.ndarray) -> dict[str, str]:
        """Attributes that tell a reader of the matrices which animals they are for."""
        spec, weights = groups[0].spec, level_weights(groups[0].spec, self.at)
        pairs = [*zip(spec.structure.covariates, covariate_values(spec, self.at), strict=True)]
        pairs += series_values(spec, self.at).items()
        factors = {x: weights.get(x, y) for x, y in spec.estimator.effects.factors.levels.items()}
        found = {
            "covariates": ", ".join(f"{name} = {value:.6g}" for name, value in pairs),
            "factors": str(Factors(factors)),
            "population": self._population(groups),
        }
        merged = {x: tag_shares(spec.tags, x) for x in spec.structure.sites}
        merged |= {x: y for x, y in weights.items() if x in (*merged, *spec.structure.by)}
        found["stock"] = str(Factors(merged))
        if spec.structure.calendar and not self.years:
            found["years"] = f"the average of {spec.years[0]} to {spec.years[-1]}"
        for name in spec.estimator.effects.areas.levels:
            found["areas"] = str(Factors({name: weights[name]})) if name in weights else UNWEIGHTED
        if self.platoons > 1:
            settings = {
                x.label: synthesis_settings(self._few(x), self.platoons, edges) for x in groups
            }
            named = {f"{x}: " if x else "": own for x, own in settings.items()}
            found["stock_synthesis"] = "; ".join(x + text for x, (text, _) in named.items())
            found["stock_synthesis_cv_factor"] = "; ".join(
                f"{x}{n:.2f}" for x, (_, n) in named.items()
            )
        return {name: text for name, text in found.items() if text}

    def _population(self, groups: list[Group]) -> str:
        if not self.are_a_stock:
            ages = {each.memory.ages for each in groups[0].estimators}
            return TAGGED_COHORT if ages & {"tagged", "cohort"} else ""
        members = [member for group in groups for member in self._few(group)]
        if not members:
            return "any stock, since growth in this model does not depend on ages"
        unit = groups[0].spec.tags.time_unit or "time unit"
        if self.stock_mortality:
            return f"a steady stock with total mortality {self.stock_mortality:g} per {unit}"
        rate = np.median(np.concatenate([each.draws.stock_mortality for each in members]))
        return (
            f"a steady stock with total mortality guessed from the tags, near {rate:.2g} per {unit}"
        )

    def _few(self, group: Group) -> list[Group]:
        """Some draws of each estimator whose animals differ for life."""
        group = group.under(strata(group.spec, self.at)[0].conditions)
        members = (x.at_draws(_FEW_DRAWS) for _, x in group.by_member())
        return [self.of(x) for x in members if x.spec.estimator.memory.persistent_traits]


TAGGED = TargetPopulation()  # all animals like those that were tagged


def population_notes(matrices: xr.DataArray) -> list[str]:
    """What a reader must know of the animals that the matrices are for."""
    attrs, notes = matrices.attrs, []
    if attrs.get("population") == TAGGED_COHORT:
        notes.append(
            "These matrices describe only the tagged cohort, with the ages that it had. For a "
            f"stock, give its total mortality with {option('stock_mortality')}."
        )
    elif "population" in attrs:
        notes.append(f"These matrices are for {attrs['population']}.")
    if attrs.get("time_unit") == MOULT:
        notes.append(
            "These matrices are growth given a moult. For whole ones, fit with the share of "
            f"animals that moult in a year, as in {option('moult_probability', 0.8)}."
        )
    if "stock" in attrs:
        notes.append(
            f"These matrices are for one stock, with {attrs['stock']}. For other weights, give "
            f"{option('at', {'COLUMN': 'north:70,south:30'})} for the matrices."
        )
    if "years" in attrs:
        notes.append(f"These matrices are for {attrs['years']}.")
    if attrs.get("areas") == UNWEIGHTED:
        notes.append(
            "These matrices count every area alike. To weight areas by their catch, give "
            f"{option('at', {'COLUMN': 'north:70,south:30'})}."
        )
    if "stock_synthesis" in attrs:
        notes.append(
            f"For Stock Synthesis: {attrs['stock_synthesis']}. Multiply its CVs of growth by "
            f"{attrs['stock_synthesis_cv_factor']}, since platoons narrow its spread of sizes."
        )
    return notes
