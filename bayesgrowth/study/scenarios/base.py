"""What a study asks of an operating model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from bayesgrowth.errors import InputError
from bayesgrowth.inference.convergence import Diagnostics
from bayesgrowth.inference.point import maximum_likelihood
from bayesgrowth.inference.run import draw
from bayesgrowth.inference.sampling import Sampling
from bayesgrowth.inference.specification import Specification
from bayesgrowth.matrix.builder import keeps_shrinkage
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scores import Estimate, TrueGrowth, estimates, growth_scores


class Scoring(NamedTuple):
    matrices: int  # how many draws go through the builder
    shrinkage: str


class Outcome(NamedTuple):
    converged: bool
    figures: dict[str, float]  # scores and diagnostics
    estimates: list[Estimate]


class Scenario(BaseModel, ABC):
    """An operating model with its settings, which are the fields of the subclass."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    own_model: ClassVar[str]  # fitted if the study names no estimator
    scenario: str

    @abstractmethod
    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> object:
        """Simulate one data set and set up its fit. This raises what is wrong with the options."""

    @abstractmethod
    def attempt(self, candidate: Candidate, scoring: Scoring, rng: np.random.Generator) -> Outcome:
        """Simulate one data set, fit it and score the fit."""

    @property
    def own_label(self) -> str:
        return self.own_model

    @property
    def fingerprint(self) -> str:
        """Of any file that the scenario read."""
        return ""


class Replicate(NamedTuple):
    specification: Specification
    parameters: dict[str, float]  # the true ones, by their labels in the fit
    growth: Callable[[bool], TrueGrowth]  # given whether animals may shrink


class GrowthScenario(Scenario):
    @abstractmethod
    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate: ...

    def attempt(self, candidate: Candidate, scoring: Scoring, rng: np.random.Generator) -> Outcome:
        spec, parameters, growth = self.prepare(candidate, rng)
        spec = replace(spec, sampling=seeded(spec.sampling, rng))
        figures: dict[str, float] = {"recaptures": len(spec.tags)}
        figures["set_aside"] = len(spec.tags.set_aside)
        if candidate.point:
            result, converged = maximum_likelihood(spec)
        else:
            result, _ = draw(spec, progress=False)
            converged, figures = result.converged, figures | diagnostic_figures(result.diagnostics)
        groups = result.groups(result.spread(scoring.matrices))
        truth = growth(keeps_shrinkage(scoring.shrinkage))
        figures |= growth_scores(groups, truth, scoring.shrinkage)
        draws = {label: values for label, _, values in result.estimated()}
        return Outcome(converged, figures, estimates(draws, parameters))


def seeded(sampling: Sampling, rng: np.random.Generator) -> Sampling:
    return sampling.model_copy(update={"seed": int(rng.integers(2**31))})


def diagnostic_figures(found: Diagnostics) -> dict[str, float]:
    return {
        "r_hat": float(found.table["r_hat"].max(skipna=False)),
        "ess_bulk": float(found.table["ess_bulk"].min(skipna=False)),
        "divergences": found.divergences,
    }


def refuse_point_estimates(candidate: Candidate, scenario: str) -> None:
    if candidate.point:
        raise InputError(f'The scenario {scenario} needs a posterior. Remove method = "point".')


def counted_matrix(
    before: np.ndarray, after: np.ndarray, edges: np.ndarray, keep_shrinkage: bool, fewest: int = 1
) -> np.ndarray:
    """The matrix that these animals followed. A row with under `fewest` of them is NaN."""
    inside = (edges[0] <= before) & (before < edges[-1])
    start, end = (np.searchsorted(edges[1:-1], x[inside], side="right") for x in (before, after))
    counts = np.zeros((len(edges) - 1,) * 2)
    np.add.at(counts, (start, end if keep_shrinkage else np.maximum(start, end)), 1)
    totals = counts.sum(1, keepdims=True)
    return counts / np.where(totals >= fewest, totals, np.nan)
