"""Cohort sizes for the mortality model (Latour et al. 2003)."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from bayesgrowth.errors import InputError
from bayesgrowth.mortality.fitting import fit_study
from bayesgrowth.mortality.study import Study, plan_study
from bayesgrowth.mortality.table import read_recoveries
from bayesgrowth.simulate.recoveries import simulate_recoveries
from bayesgrowth.study.candidate import Candidate
from bayesgrowth.study.scenarios.base import (
    Outcome,
    Scenario,
    Scoring,
    refuse_point_estimates,
    seeded,
)
from bayesgrowth.study.scores import estimates


class RecoveryScenario(Scenario):
    own_model = "mortality"

    legal: int = Field(1000, ge=1, le=1_000_000)
    sublegal: int | None = Field(None, ge=1, le=1_000_000)  # else as many as are legal
    years: int = Field(5, ge=3, le=30)
    fishing: float = Field(1, gt=0, le=10)
    natural: float = Field(0.05, gt=0, le=10)
    reporting: float = Field(0.21, gt=0, le=1)

    def prepare(self, candidate: Candidate, rng: np.random.Generator) -> Study:
        refuse_point_estimates(candidate, self.scenario)
        if candidate.model not in (None, self.own_model):
            raise InputError(f"The scenario {self.scenario} takes only the estimator mortality.")
        rates = [self.fishing] * self.years, self.natural, self.reporting
        table = simulate_recoveries(rng, self.legal, *rates, sublegal=self.sublegal)
        study = plan_study(read_recoveries(table), None, candidate.priors, candidate.options)
        return replace(study, sampling=seeded(study.sampling, rng))

    def attempt(self, candidate: Candidate, scoring: Scoring, rng: np.random.Generator) -> Outcome:
        result = fit_study(self.prepare(candidate, rng))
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
