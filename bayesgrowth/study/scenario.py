"""What a study asks of a scenario, and how one data set is fitted and scored."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from bayesgrowth.checks.agreement import opinion_checks
from bayesgrowth.checks.verdict import checks_of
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

_OF_MEMBERS = ("weight", "matrix_error", "matrix_coverage", "second_opinion")


class Scoring(NamedTuple):
    """How a study builds the matrices that it scores."""

    matrices: int  # how many draws go through the builder
    shrinkage: str

    def scores(self, fit: Result | Posterior, truth: TrueGrowth) -> dict[str, float]:
        """How near the fit's matrices come to the true ones."""
        return growth_scores(fit.groups(fit.spread(self.matrices)), truth, self.shrinkage)


class Outcome(NamedTuple):
    """What came of fitting one data set."""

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
        """What the tables call the estimator, if the study names none."""
        return self.own_model

    @property
    def fingerprint(self) -> str:
        """The checksum of any file that the scenario read."""
        return ""


class Replicate(NamedTuple):
    """One simulated data set, ready to fit, with its truth."""

    specifications: list[Specification]  # one, or the members of an average
    parameters: dict[str, float]  # the true ones, by their labels in the fit
    growth: Callable[[bool], TrueGrowth]  # given whether animals may shrink


class GrowthScenario(StudyScenario):
    """A scenario whose data are tags, and whose fits are scored on their matrices."""

    @abstractmethod
    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate: ...

    def attempt(self, candidate: Candidate, scoring: Scoring, rng: np.random.Generator) -> Outcome:
        specs, parameters, growth = self.prepare(candidate, rng)
        sampling, tags = with_seed_from(rng, specs[0].sampling), specs[0].tags
        specs = [replace(each, sampling=sampling) for each in specs]
        truth = growth(keeps_shrinkage(scoring.shrinkage))
        figures: dict[str, float] = {"recaptures": len(tags), "set_aside": len(tags.set_aside)}

        is_average = len(specs) > 1 or specs[0].screening.members
        if is_average and not candidate.point:  # it has no parameters of its own to score
            members, failures = fit_members(specs)
            result = weigh(members, failures)
            figures |= _of_screen_and_members(result, members, candidate, scoring, truth)
            figures |= _of_sampler(result.diagnostics) | scoring.scores(result, truth)
            return Outcome(result.converged, figures, [])

        if candidate.point:
            posterior, converged = maximum_likelihood(specs[0])
        else:
            # The draws alone are enough, unless there is a second opinion to score.
            posterior = fit_estimator(specs[0]) if candidate.wants_opinion else draw(specs[0])[0]
            converged = posterior.converged
            figures |= _of_sampler(posterior.diagnostics) | _of_opinion(posterior)
        draws = {label: x for label, _, x in posterior.estimated()}
        figures |= scoring.scores(posterior, truth)
        return Outcome(converged, figures, estimates(draws, parameters))


def _of_screen_and_members(
    result: Result,
    members: dict[str, Posterior],
    candidate: Candidate,
    scoring: Scoring,
    truth: TrueGrowth,
) -> dict[str, float]:
    """Each member of an average is scored too, which spares fitting it again."""
    screening = result.specification.screening
    figures = {
        "average.warned": float(any(check.status == "warn" for check in checks_of(result))),
        "average.terms": len(screening.terms),
    }
    figures |= {f"found.{each.term}": float(each.used) for each in screening.findings}
    for name, member in members.items():
        if candidate.wants_opinion:
            add_second_opinion(member)
        own = scoring.scores(member, truth) | _of_opinion(member)
        own["weight"] = result.weights.get(name, 0)
        figures |= {f"{name}.{key}": own[key] for key in _OF_MEMBERS if key in own}
    return figures


def _of_opinion(result: Posterior) -> dict[str, float]:
    checks = opinion_checks(result.idata, result.specification.tags)
    return {"second_opinion": float(checks[0].status == "warn")} if checks else {}


def with_seed_from(rng: np.random.Generator, sampling: Sampling) -> Sampling:
    """The sampler's options, with a seed that follows from the study's."""
    return sampling.model_copy(update={"seed": int(rng.integers(2**31))})


def _of_sampler(found: Diagnostics) -> dict[str, float]:
    return {
        "r_hat": float(found.table["r_hat"].max(skipna=False)),
        "ess_bulk": float(found.table["ess_bulk"].min(skipna=False)),
        "divergences": found.divergences,
    }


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
