"""Scenarios whose truth is one of the stocks in `simulate`."""

from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bayesgrowth.errors import InputError
from bayesgrowth.estimators import AUTO, estimator_named
from bayesgrowth.estimators.increments.methods_f_to_h import SpecifiedSd
from bayesgrowth.fitting.terms import MECHANISTIC
from bayesgrowth.model.seasons import Period, periods
from bayesgrowth.mortality.fitting import fit_recoveries
from bayesgrowth.mortality.specification import MortalitySpecification, specify_mortality
from bayesgrowth.mortality.table import read_recoveries
from bayesgrowth.simulate.agency import Programme
from bayesgrowth.simulate.animals import grow
from bayesgrowth.simulate.departures import DEPARTURES, Departure
from bayesgrowth.simulate.prawns import (
    MORTALITY,
    SCENARIOS,
    SMALLEST_TAGGED,
    Prawns,
    selectivity,
    times,
)
from bayesgrowth.simulate.rock_lobsters import (
    NEW_ZEALAND,
    PROGRAMME_YEARS,
    Selective,
    moult_increments,
    run_programme,
    simulate_recoveries,
)
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scenario import (
    GrowthScenario,
    Outcome,
    Replicate,
    Scoring,
    StudyScenario,
    counted_matrix,
    with_seed_from,
)
from bayesgrowth.study.scores import Trajectory, TrueGrowth, estimates
from bayesgrowth.tags import Tags, read_tags

PRAWN_EDGES = np.arange(25.0, 56)
_PRAWNS, _ANIMALS = 4_000_000, 1_000_000  # behind a true matrix
_FEWEST = 2000  # of them in a class, or else it is not scored
_POPULATIONS: dict[str, dict[str, Any]] = {
    "Logn": {"family": "lognormal"},
    "CoCV": {"family": "truncated-normal"},
    "All20": {"age_mean": 20, "age_cv": 0},
}
_PROCESS_ERRORS = {"Prc-1": 0.05, "Prc-2": 0.1}
_LOBSTER_EDGES = np.arange(44.0, 81, 2)
_SHARES = r"^\d+(\.\d+)?(, *\d+(\.\d+)?)*$"
_APRIL = 90 / 365


class PrawnScenario(GrowthScenario):
    """The scenarios and sensitivity cases of Punt et al. 2009 (Tables 2 and 3)."""

    own_model = MECHANISTIC

    case: Literal["base", "Obs", "Prc-1", "Prc-2", "Logn", "CoCV", "All20", "NoSel"] = "base"
    animals: int = Field(350, ge=5, le=1_000_000)
    measurement_sd: float | None = Field(None, ge=0, le=3)  # else 1 in Obs, and 0 otherwise
    process_error_of: Literal["linf", "increment"] = "linf"
    # Whose matrix is the true one: of all the animals, of a steady stock if they are a cohort, or
    # of those that are recaptured.
    truth: Literal["population", "steady", "recaptured"] = "population"
    midpoints: bool = False  # F to H start each animal at the middle of its class, as in the paper

    @property
    def prawns(self) -> Prawns:
        """The scenario's prawns, as its case changes them."""
        population = SCENARIOS[self.scenario]._replace(**_POPULATIONS.get(self.case, {}))
        return Prawns(population, _PROCESS_ERRORS.get(self.case, 0), self.process_error_of)

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        error = float(self.case == "Obs") if self.measurement_sd is None else self.measurement_sd
        table = self.prawns.tag(self.animals, error, self.case != "NoSel", rng)
        tags = Tags(table, "week", "mm", "the simulated tags")
        specs = candidate.specify(tags, self.own_model, {"edges": PRAWN_EDGES, "step": 1})
        prawns = self.prawns
        means = {"k": prawns.population.k, "linf": prawns.population.linf}
        if self.truth == "steady" and self.case == "All20":
            prawns = prawns._replace(population=SCENARIOS[self.scenario])
        by_gear = self.truth == "recaptured" and self.case != "NoSel"
        midpoints = self.midpoints and isinstance(specs[0].estimator, SpecifiedSd)

        def growth(keep_shrinkage: bool) -> TrueGrowth:
            return true_prawn_growth(prawns, keep_shrinkage, by_gear)._replace(midpoints=midpoints)

        return Replicate(specs, means, growth)


@lru_cache(maxsize=64)
def true_prawn_growth(prawns: Prawns, keep_shrinkage: bool, by_gear: bool = False) -> TrueGrowth:
    """A week's growth. `by_gear` counts each prawn by its probability of being caught twice."""
    rng = np.random.default_rng(0)
    pool = prawns.population.draw(_PRAWNS, rng)
    after = prawns.grow(pool, np.ones(_PRAWNS), rng)
    size, weights = pool["size"].to_numpy(), None
    if by_gear:
        weights = selectivity(size) * selectivity(prawns.grow(pool, times(_PRAWNS, rng), rng))
    matrix = counted_matrix(size, after, PRAWN_EDGES, keep_shrinkage, _FEWEST, weights)
    small = pool[np.abs(pool["size"] - SMALLEST_TAGGED) < 0.25].assign(size=SMALLEST_TAGGED)
    weeks = np.arange(10.0, 71, 10)
    later = Trajectory(SMALLEST_TAGGED, weeks, np.array([grow(small, x).mean() for x in weeks]))
    return TrueGrowth(PRAWN_EDGES, periods((), 1, "week"), matrix, later, np.exp(-MORTALITY))


class DepartureScenario(GrowthScenario):
    """Stocks that break the assumptions of `individual`."""

    own_model = MECHANISTIC

    strength: int = Field(2, ge=1, le=3)
    animals: int = Field(350, ge=5, le=1_000_000)
    measurement_sd: float | None = Field(None, ge=0, le=3)
    selective: bool = False
    truth: Literal["population", "steady"] = "population"  # they differ only for cohorts

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        stock = DEPARTURES[self.scenario](self.strength)
        table = stock.tag(self.animals, self.measurement_sd, self.selective, rng)
        tags = Tags(table, stock.time_unit, "mm", "the simulated tags")
        specs = candidate.specify(tags, self.own_model, {"edges": stock.edges, "step": stock.step})
        return Replicate(specs, {}, partial(true_departure_growth, stock, self.truth == "steady"))


@lru_cache(maxsize=64)
def true_departure_growth(stock: Departure, steady: bool, keep_shrinkage: bool) -> TrueGrowth:
    """One step's growth of the animals in the sea, whether or not the gear would take them."""
    rng = np.random.default_rng(0)
    pool = stock.population(_ANIMALS, rng, steady=steady)
    later = stock.grow(pool, np.full(_ANIMALS, float(stock.step)), rng)
    before, after = pool["size"].to_numpy(), later["size"].to_numpy()
    matrix = counted_matrix(before, after, stock.edges, keep_shrinkage, _FEWEST)
    return TrueGrowth(stock.edges, periods((), stock.step, stock.time_unit), matrix)


class _AgencySample(GrowthScenario):
    """The settings that come before a programme's effects in a study's tables."""

    animal: Literal["fish", "lobster"] = "fish"
    animals: int = Field(400, ge=5, le=100_000)


class AgencyScenario(Programme, _AgencySample):
    """Tagging programmes as agencies run them, scored on a year's growth of untagged animals."""

    own_model = AUTO

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        tags = read_tags(self.tag(self.animals, rng), size_unit="mm")
        specs = candidate.specify(tags, self.own_model, {"edges": self.edges, "step": 1})
        # The other effects change the tags, and not the stock.
        stock = Programme(**self.model_dump(include={"animal", "seasons", "sexes", "sites"}))
        return Replicate(specs, {}, partial(true_agency_growth, stock))


@lru_cache(maxsize=32)
def true_agency_growth(stock: Programme, keep_shrinkage: bool) -> TrueGrowth:
    """The growth of females and of males, from 1 January of an average year."""
    rng = np.random.default_rng(0)
    pool = stock.population(_ANIMALS, rng, 0)
    before, after = (x["size"].to_numpy() for x in (pool, stock.grow(pool, 0, 1, rng)))
    sexes = [(pool["sex"] == sex).to_numpy() for sex in "FM"]
    matrices = [
        counted_matrix(before[x], after[x], stock.edges, keep_shrinkage, _FEWEST) for x in sexes
    ]
    return TrueGrowth(stock.edges, [Period(None, 0, 1)], np.array(matrices))


class ProgrammeScenario(GrowthScenario):
    """Programmes to tag New Zealand's rock lobsters for growth (Bentley et al. 2002)."""

    own_model = "seasonal-moult"

    tags: int = Field(1000, ge=10, le=200_000)
    every: int = Field(1, ge=1, le=PROGRAMME_YEARS)
    catches: str = Field("1", pattern=_SHARES)
    shares: str | None = Field(None, pattern=_SHARES)  # else as the catches
    selective: Selective = "neither"
    retention: bool = False

    @property
    def by_area(self) -> list[np.ndarray]:
        """Each area's share of the tags, and each area's catch."""
        return [np.array(x.split(","), float) for x in (self.shares or self.catches, self.catches)]

    @model_validator(mode="after")
    def _same_areas(self) -> Self:
        shares, catches = self.by_area
        if len(shares) != len(catches) or not (shares.any() and catches.any()):
            raise InputError("shares and catches need a number for each area, and not all zero.")
        return self

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Replicate:
        shares, catches = self.by_area
        table = run_programme(
            rng, self.tags, self.every, shares, catches, self.selective, self.retention
        )
        defaults = {"by": "sex", "edges": _LOBSTER_EDGES, "step": 1}
        truth: dict[str, float] = {}
        model = candidate.model or self.own_model
        if model.lower() != AUTO and estimator_named(model).name == self.own_model:
            defaults |= {"alpha": 50, "beta": 80, "years": False}
            for name, given in (("g_alpha", "d50"), ("g_beta", "d80")):
                female, male = np.array(NEW_ZEALAND[given]).tolist()
                truth |= {f"{name}[F]": female, f"{name}[M]": male}
        specs = candidate.specify(read_tags(table), self.own_model, defaults)
        return Replicate(specs, truth, true_lobster_growth)


@cache
def true_lobster_growth(keep_shrinkage: bool) -> TrueGrowth:
    """Each sex's growth over a year's two moults, in the average area and year."""
    rng, matrices = np.random.default_rng(0), []
    before = rng.uniform(_LOBSTER_EDGES[0], _LOBSTER_EDGES[-1], 2_000_000)
    for male in np.arange(2)[:, None]:
        after = before + moult_increments(before, male, 0, rng)
        after += moult_increments(after, male, 0, rng)
        matrices.append(counted_matrix(before, after, _LOBSTER_EDGES, keep_shrinkage))
    return TrueGrowth(_LOBSTER_EDGES, [Period(None, _APRIL, 1)], np.array(matrices))


class RecoveryScenario(StudyScenario):
    """Numbers of releases for the mortality model (Latour et al. 2003)."""

    own_model = "mortality"

    legal: int = Field(1000, ge=1, le=1_000_000)
    sublegal: int | None = Field(None, ge=1, le=1_000_000)  # else as many as are legal
    years: int = Field(5, ge=3, le=30)
    fishing: float = Field(1, gt=0, le=10)
    natural: float = Field(0.05, gt=0, le=10)
    reporting: float = Field(0.21, gt=0, le=1)

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> MortalitySpecification:
        candidate.refuse_point_estimate(f"The scenario {self.scenario}")
        if candidate.model not in (None, self.own_model):
            raise InputError(f"The scenario {self.scenario} takes only the estimator mortality.")
        rates = [self.fishing] * self.years, self.natural, self.reporting
        table = simulate_recoveries(rng, self.legal, *rates, sublegal=self.sublegal)
        spec = specify_mortality(read_recoveries(table), None, candidate.priors, candidate.options)
        return replace(spec, sampling=with_seed_from(rng, spec.sampling))

    def attempt(self, candidate: Candidate, scoring: Scoring, rng: np.random.Generator) -> Outcome:
        result = fit_recoveries(self.prepare(candidate, rng))
        truth: dict[str, float] = {}
        draws: dict[str, np.ndarray] = {}
        for name, true in {"F": self.fishing, "M": self.natural}.items():
            if result.has(name):
                values, years = result.draws(name)
                labels = [name] if years is None else [f"{name}[{year}]" for year in years]
                truth |= dict.fromkeys(labels, true)
                draws |= dict(zip(labels, values.T, strict=True))
        models = result.comparison
        figures = {
            "r_hat": float(models["r_hat"].max()),
            "ess_bulk": float(models["ess_bulk"].min()),
            "divergences": float(models["divergences"].sum()),
        }
        return Outcome(result.converged, figures, estimates(draws, truth))
