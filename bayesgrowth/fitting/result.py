"""A fit: posteriors with weights. A named estimator's has one.

Each draw of a fit is a draw of one of them, picked by the weights.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import AUTO
from bayesgrowth.fitting.draws import Group, evenly, predict
from bayesgrowth.fitting.members import leader
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.fitting.terms import COHORT, SLIGHT, Finding
from bayesgrowth.inference.convergence import Diagnostics, summarise
from bayesgrowth.inference.cross_validation import Influence, Loo, influence
from bayesgrowth.model.seasons import Period
from bayesgrowth.numerics.tensor import Values
from bayesgrowth.options import option
from bayesgrowth.tags import Tags

INCREMENT = "increment"  # the variable of an average that means the same in all its members


@dataclass(frozen=True, eq=False)
class Result:
    """A fit: posteriors with weights. A named estimator's has one."""

    model: str  # as the user would name it
    posteriors: dict[str, Posterior]
    weights: dict[str, float]
    idata: xr.DataTree
    left_out: dict[str, str] = field(default_factory=dict)  # members that failed, with the reasons

    @classmethod
    def of(cls, posterior: Posterior) -> Self:
        name = posterior.model
        return cls(name, {name: posterior}, {name: 1.0}, posterior.idata)

    @property
    def is_average(self) -> bool:
        """Whether `auto` made it. Then parameters and checks go by their members' names."""
        return self.model == AUTO

    @cached_property
    def specification(self) -> Specification:
        """One member's, which stands for the data, groups, seasons and classes of them all."""
        return leader([each.specification for each in self.posteriors.values()])

    def only(self, name: str) -> Self:
        """The same fit, with all of the weight on one member."""
        return replace(self, posteriors={name: self.posteriors[name]}, weights={name: 1.0})

    @cached_property
    def for_life(self) -> Self:
        """The fit by which to follow animals through a life, or to describe a whole stock.

        In one cohort the large animals are the fast growers, and not what the small will become.
        Only a member that has the cohort's ages can tell those apart. While the evidence of a
        cohort is slight, the others stay, so that the intervals carry the doubt.
        """
        findings = self.specification.screening.findings
        if any(each.term == COHORT and each.evidence < SLIGHT for each in findings):
            return self
        for name, each in self.posteriors.items():
            if len(self.posteriors) > 1 and each.specification.estimator.memory.ages == "cohort":
                return self.only(name)
        return self

    @property
    def versions(self) -> dict[str, str]:
        return next(iter(self.posteriors.values())).versions

    @property
    def found(self) -> pd.DataFrame:
        """What the screen tried, as in `found.csv`."""
        table = pd.DataFrame(self.specification.screening.findings, columns=Finding._fields)
        return table.drop(columns="words").round(2)

    # Draws

    @property
    def draw_count(self) -> int:
        sizes = self.idata["posterior"].sizes
        return sizes["chain"] * sizes["draw"]

    def spread(self, count: int | None = None) -> np.ndarray:
        """The positions of up to `count` draws, evenly spaced."""
        return evenly(count, self.draw_count)

    def sources(self, picks: np.ndarray) -> Values:
        """Each draw's `member`, and its `place` among that member's draws."""
        length, member = self.idata["posterior"].sizes["draw"], np.zeros_like(picks)
        if len(self.posteriors) > 1:
            member = self.idata["sample_stats"]["member"].to_numpy().ravel()[picks]
        chain, draw = np.divmod(picks, length)
        lengths = np.array([x.idata["posterior"].sizes["draw"] for x in self.posteriors.values()])
        return Values(
            member=member, place=chain * lengths[member] + draw * lengths[member] // length
        )

    def groups(self, picks: np.ndarray | None = None) -> list[Group]:
        """Each group, or else the one population, at these draws of the chains laid end to end."""
        sources = self.sources(self.spread() if picks is None else picks)
        first, *others = self.posteriors.values()
        if not others:
            return first.groups(sources.place)
        return [
            MixedGroup(self.specification, same[0].label, same[0].rows, sources, members=same)
            for same in zip(*(each.groups() for each in (first, *others)), strict=True)
        ]

    def log_prior(self) -> np.ndarray:
        """Each draw's log prior, centred in its member so that a power of it moves no weight."""
        found = self.sources(self.spread())
        every = [x.log_prior() for x in self.posteriors.values()]
        every = [x - x.mean() for x in every]
        return np.array([every[x][y] for x, y in zip(found.member, found.place, strict=True)])

    # Tables

    def _joined(self, table: Callable[[Posterior], pd.DataFrame]) -> pd.DataFrame:
        tables = (
            table(x).add_prefix(f"{name}." if self.is_average else "", axis=0)
            for name, x in self.posteriors.items()
        )
        return pd.concat(tables).rename_axis("parameter")

    @cached_property
    def diagnostics(self) -> Diagnostics:
        table = self._joined(lambda x: x.diagnostics.table)
        if self.is_average:
            table = pd.concat([summarise(self.idata["posterior"].to_dataset()[[INCREMENT]]), table])
        diverging = self.idata["sample_stats"]["diverging"]
        return Diagnostics(table, int(diverging.sum()), diverging.size)

    @property
    def units(self) -> dict[str, str]:
        """The unit of each row of the summary."""
        theirs = self._joined(lambda x: pd.DataFrame({"unit": x.units}))["unit"]
        size = self.specification.tags.unit_of("size")
        return {label: theirs.get(label, size) for label in self.diagnostics.table.index}

    @property
    def summary(self) -> pd.DataFrame:
        """`summary.csv`, which has a last column of units if the sizes have one."""
        units = {"unit": self.units} if self.specification.tags.size_unit else {}
        return self.diagnostics.table.assign(**units, **self.caution)

    def prior_table(self) -> pd.DataFrame:
        return self._joined(lambda x: x.prior_table())

    # Predictions

    @property
    def has_pointwise(self) -> bool:
        return all(each.has_pointwise for each in self.posteriors.values())

    @cached_property
    def some_predictions(self) -> np.ndarray:
        """(draw, row): enough recapture measurements for checks and plots."""
        tags, (first, *others) = self.specification.tags, self.posteriors.values()
        if first.has_pointwise and not others:
            return first.some_predictions
        count = int(np.clip(200_000 // len(tags), 100, 1000)) if self.has_pointwise else 50
        return predict(self.groups(self.spread(count)), tags)

    @cached_property
    def loo(self) -> Loo:
        """The mixture's cross-validation, with the importance weights of its heaviest member."""
        each = [x.loo for x in self.posteriors.values()]
        weights = np.array([*self.weights.values()])
        return each[weights.argmax()]._replace(
            elpd=logsumexp([x.elpd for x in each], 0, weights[:, None]),
            effective_parameters=weights @ [x.effective_parameters for x in each],
        )

    @cached_property
    def influence(self) -> Influence:
        return influence(self.idata) if self.is_average else self.posteriors[self.model].influence

    # Convergence

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self.posteriors.values())

    @property
    def is_quick(self) -> bool:
        return bool(self.caution)

    @property
    def caution(self) -> dict[str, str]:
        """A quick fit's warning, for the attributes or columns of each of its files."""
        return {key: x for each in self.posteriors.values() for key, x in each.caution.items()}


def reference_sizes(tags: Tags) -> np.ndarray:
    """The sizes at which mean growth is quoted: near the 10% and 90% quantiles of the releases."""
    return np.unique([float(f"{x:.3g}") for x in np.quantile(tags.release_size, [0.1, 0.9])])


@dataclass(frozen=True, eq=False)
class MixedGroup(Group):
    """One group's draws from several estimators, each of which works on its own.

    Its `draws` say only which `member` each is from, and its `place` there.
    """

    members: tuple[Group, ...] = ()

    def every_member(self) -> list[tuple[np.ndarray, Group]]:
        found, ours = [], self.spec.estimator.effects
        has_usual_factors = self.conditions.factors in (None, ours.factors)
        is_at_one_level = self.conditions.area is not None or not has_usual_factors
        for number, group in enumerate(self.members):
            theirs, conditions = group.spec.estimator.effects, self.conditions
            if (theirs.factors, theirs.areas) != (ours.factors, ours.areas):
                if is_at_one_level:  # its draws would be labelled as what they are not
                    column = next(iter(ours.factors.levels | ours.areas.levels))
                    raise InputError(
                        f"The member {group.spec.estimator.name} has no factors, so this average "
                        f"has no matrix at one level. Refit with {option('by', column)}."
                    )
                conditions = conditions._replace(factors=None)
            places = np.flatnonzero(self.draws.member == number)
            found.append((places, group.at_draws(self.draws.place[places]).under(conditions)))
        return found

    def matrices(self, edges: np.ndarray, period: Period, **options: Any) -> np.ndarray:
        return self._gathered(lambda group: group.matrices(edges, period, **options))

    def increment_moments(self, sizes: np.ndarray, period: Period) -> np.ndarray:
        return self._gathered(lambda group: group.increment_moments(sizes, period))

    def mean_increments(self, size: float, times: np.ndarray) -> np.ndarray:
        return self._gathered(lambda group: group.mean_increments(size, times))

    def predict(self, tags: Tags, rng: np.random.Generator) -> np.ndarray:
        return self._gathered(lambda group: group.predict(tags, rng))

    def _gathered(self, work: Callable[[Group], np.ndarray]) -> np.ndarray:
        pieces = [work(member) for _, member in self.by_member()]
        return np.concatenate(pieces)[np.argsort(np.argsort(self.draws.member, kind="stable"))]
