"""A fit: posteriors with weights. A named estimator's has one.

Each draw of a fit is a draw of one of them, picked by the weights.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from bayesgrowth.estimators import AUTO
from bayesgrowth.fitting.draws import Group, MixedGroup, evenly, predict
from bayesgrowth.fitting.members import leader
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.fitting.terms import COHORT, SLIGHT, Finding
from bayesgrowth.inference.convergence import Diagnostics, summarise
from bayesgrowth.inference.cross_validation import Influence, Loo, influence
from bayesgrowth.numerics.tensor import Values
from bayesgrowth.tags import Tags

INCREMENT = "increment"  # the variable of an average that means the same in all its members


@dataclass(frozen=True, eq=False)
class Result:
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
        """Then its members' parameters and checks go by the members' names."""
        return self.model == AUTO

    @cached_property
    def specification(self) -> Specification:
        """One member's, which stands for the data, groups, seasons and classes of them all."""
        return leader([each.specification for each in self.posteriors.values()])

    def only(self, name: str) -> Self:
        """With all of the weight on one member."""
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
        """As in `found.csv`."""
        table = pd.DataFrame(self.specification.screening.findings, columns=Finding._fields)
        return table.drop(columns="words").round(2)

    # Draws

    @property
    def draw_count(self) -> int:
        sizes = self.idata["posterior"].sizes
        return sizes["chain"] * sizes["draw"]

    def spread(self, count: int | None = None) -> np.ndarray:
        """Up to `count` draws, evenly spaced."""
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
        """Centred within each member, so that a power of it leaves the weights as they are."""
        found, every = (
            self.sources(self.spread()),
            [x.log_prior() for x in self.posteriors.values()],
        )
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
        """Of each row of the summary."""
        theirs = self._joined(lambda x: pd.DataFrame({"unit": x.units}))["unit"]
        size = self.specification.tags.unit_of("size")
        return {label: theirs.get(label, size) for label in self.diagnostics.table.index}

    @property
    def summary(self) -> pd.DataFrame:
        """As it is written, with a last column of units if the sizes have one."""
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
        """Of the mixture, with the importance weights of its heaviest member."""
        each, weights = (
            [x.loo for x in self.posteriors.values()],
            np.array([*self.weights.values()]),
        )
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
        """For the attributes or columns of each of its files."""
        return {key: x for each in self.posteriors.values() for key, x in each.caution.items()}


def reference_sizes(tags: Tags) -> np.ndarray:
    """The sizes at which mean growth is quoted: near the 10% and 90% quantiles of the releases."""
    return np.unique([float(f"{x:.3g}") for x in np.quantile(tags.release_size, [0.1, 0.9])])
