"""What a study asks of an operating model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from bayesgrowth.checks.agreement import opinion_checks
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.posterior import Posterior
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.run import draw, fit_estimator, fit_members, weigh
from bayesgrowth.fitting.second_opinion import add_second_opinion
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.inference.convergence import Diagnostics
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.matrix.builder import keeps_shrinkage
from bayesgrowth.study.candidate import Candidate, maximum_likelihood
from bayesgrowth.study.scores import Estimate, TrueGrowth, estimates, growth_scores

OF_MEMBERS = ("weight", "matrix_error", "matrix_coverage", "second_opinion")
FEWEST = 2000  # simulated animals in a class, or else it is not scored


class Scoring(NamedTuple):
    matrices: int  # how many draws go through the builder
    shrinkage: str


class Outcome(NamedTuple):
    converged: bool
    figures: dict[str, float]  # scores and diagnostics
    estimates: list[Estimate]


class StudyScenario(BaseModel, ABC):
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
    specifications: list[Specification]  # one, or the members of an average
    parameters: dict[str, float]  # the true ones, by their labels in the fit
    growth: Callable[[bool], TrueGrowth]  # given whether animals may shrink


class GrowthScenario(StudyScenario):
    @abstractmethod
    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate: ...

    def attempt(self, candidate: Candidate, scoring: Scoring, rng: np.random.Generator) -> Outcome:
        specs, parameters, growth = self.prepare(candidate, rng)
        sampling, tags = seeded(specs[0].sampling, rng), specs[0].tags
        specs = [replace(each, sampling=sampling) for each in specs]
        truth = growth(keeps_shrinkage(scoring.shrinkage))
        figures: dict[str, float] = {"recaptures": len(tags), "set_aside": len(tags.set_aside)}
        asks = candidate.options.get("second_opinion", False)

        def scores(result: Result | Posterior) -> dict[str, float]:
            groups = result.groups(result.spread(scoring.matrices))
            return growth_scores(groups, truth, scoring.shrinkage)

        if candidate.point:
            point, converged = maximum_likelihood(specs[0])
            found = {label: x for label, _, x in point.estimated()}
            return Outcome(converged, figures | scores(point), estimates(found, parameters))
        if len(specs) == 1 and not specs[0].screening.members:
            own = fit_estimator(specs[0]) if asks else draw(specs[0])[0]
            found = {label: x for label, _, x in own.estimated()}
            figures |= diagnostic_figures(own.diagnostics) | _opinion(own) | scores(own)
            return Outcome(own.converged, figures, estimates(found, parameters))

        members, failures = fit_members(specs)
        result = weigh(members, failures)
        figures["average.warned"] = float(any(x.status == "warn" for x in checks_of(result)))
        figures["average.terms"] = len(specs[0].screening.terms)
        figures |= {f"found.{x.term}": float(x.used) for x in specs[0].screening.findings}
        for name, member in members.items():  # each is scored too, which spares fitting it again
            if asks:
                add_second_opinion(member)
            theirs = scores(member) | _opinion(member) | {"weight": result.weights.get(name, 0)}
            figures |= {f"{name}.{x}": theirs[x] for x in OF_MEMBERS if x in theirs}
        figures |= diagnostic_figures(result.diagnostics) | scores(result)
        return Outcome(result.converged, figures, [])


def _opinion(result: Posterior) -> dict[str, float]:
    checks = opinion_checks(result.idata, result.specification.tags)
    return {"second_opinion": float(checks[0].status == "warn")} if checks else {}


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
    before: np.ndarray, after: np.ndarray, edges: np.ndarray, keep_shrinkage: bool, fewest: int = 1,
    weights: np.ndarray | None = None,
) -> np.ndarray:  # fmt: skip
    """The matrix that these animals followed. A row with under `fewest` of them is NaN."""
    inside = (edges[0] <= before) & (before < edges[-1])
    start, end = (np.searchsorted(edges[1:-1], x[inside], side="right") for x in (before, after))
    counts = np.zeros((len(edges) - 1,) * 2)
    cells = start, end if keep_shrinkage else np.maximum(start, end)
    np.add.at(counts, cells, 1 if weights is None else weights[inside])
    enough = np.bincount(start, minlength=len(counts)) >= fewest
    return counts / np.where(enough, counts.sum(1), np.nan)[:, None]
