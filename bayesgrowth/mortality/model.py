"""One choice of which rates differ by year: what the table can tell of it, and its PyMC model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from scipy.linalg import null_space

from bayesgrowth.errors import InputError
from bayesgrowth.model.declaring import declare
from bayesgrowth.mortality.cells import (
    cell_probabilities,
    entry_shares,
    exploitation,
    log_likelihood,
)
from bayesgrowth.mortality.study import PARAMETERS, RATES, Choice, Study
from bayesgrowth.numerics.tensor import Tensor, in_batches
from bayesgrowth.options import option

_TYPICAL = {"F": 0.1, "M": 0.05, "recovery_rate": 0.05, "reporting_rate": 0.5}
_ENTRIES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Model:
    study: Study
    by_year: Choice

    @property
    def free(self) -> list[str]:
        return [name for name, each in self.study.priors.items() if each.prior.fixed is None]

    def probabilities(self, values: Mapping[str, Tensor], entry: Tensor, start: Tensor) -> Tensor:
        """(..., cohort, year), from each free parameter in every year (..., year)."""
        study, ones = self.study, pt.ones_like(entry[(0,) * (entry.ndim - 1)])
        rates = {name: values.get(name, x.prior.fixed) * ones for name, x in study.priors.items()}
        if "reporting_rate" in rates:
            caught = exploitation(rates["F"], rates["M"], study.fishery, pt)
            rates["recovery_rate"] = study.tag_survival * rates["reporting_rate"] * caught
        return cell_probabilities(rates["F"], rates["M"], rates["recovery_rate"], entry, start)

    def probabilities_of(
        self, draws: Mapping[str, np.ndarray], recruited: np.ndarray
    ) -> np.ndarray:
        """(draw, cohort, year), with one row of `recruited` for each draw."""
        table = self.study.table
        entry = entry_shares(table, recruited)
        return in_batches(
            lambda values: self.probabilities(values, values["entry"], pt.constant(table.start)),
            {**draws, "entry": entry},
            _ENTRIES_AT_ONCE // (entry[0].size * len(table.years)),
        )

    def case_log_likelihoods(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """(draw, case), for each case of how soon sublegal animals recruit."""
        table = self.study.table
        entry = entry_shares(table, self.study.recruitment.recruited)

        def build(values: dict[str, Tensor]) -> Tensor:
            by_case = {name: value[:, None] for name, value in values.items()}
            probabilities = self.probabilities(
                by_case, pt.constant(entry), pt.constant(table.start)
            )
            return log_likelihood(probabilities, table.recovered, table.released)

        with np.errstate(invalid="ignore"):  # in some cases the probabilities may sum to over 1
            found = in_batches(build, draws, _ENTRIES_AT_ONCE // (entry.size * len(table.years)))
        return np.where(np.isnan(found), -np.inf, found)

    @cached_property
    def _reach(self) -> dict[str, np.ndarray]:
        """For each rate (2, years or 1): whether it moves any cell, and is told from the others.

        A rate is identified if no change in the rates that leaves every cell alone involves it.
        That must hold if all recruit in a year too, so that no estimate rests on a few stragglers.
        """
        table, rng = self.study.table, np.random.default_rng(0)
        count, names = len(table.years), [name for name in self.free if name in RATES]
        sizes = [count if name in self.by_year else 1 for name in names]
        # At a point with nothing special about it, one nudge up and one down for each number.
        nudges = np.exp(1e-4 * np.vstack([np.eye(sum(sizes)), -np.eye(sum(sizes))]))
        points = np.split(nudges * rng.uniform(0.5, 2, sum(sizes)), np.cumsum(sizes)[:-1], axis=1)
        draws = {name: np.full((len(nudges), count), _TYPICAL[name]) for name in self.free}
        draws |= {name: draws[name] * point for name, point in zip(names, points, strict=True)}
        used, identified = np.zeros(sum(sizes), bool), np.ones(sum(sizes), bool)
        for case in (np.ones(1), self.study.recruitment.recruited.mean(0)):
            cells = self.probabilities_of(draws, np.tile(case, (len(nudges), 1)))
            up, down = np.split(np.log(cells[:, table.possible] + 1e-300), 2)
            lengths = np.linalg.norm(up - down, axis=1)
            used |= (moves := lengths > 1e-12)
            slopes = (up - down) * (moves / np.maximum(lengths, 1e-12))[:, None]
            identified &= np.linalg.norm(null_space(slopes.T, rcond=1e-7), axis=1) < 1e-4
        pieces = np.split(np.array([used, identified]), np.cumsum(sizes)[:-1], axis=1)
        return dict(zip(names, pieces, strict=True))

    def identified(self, name: str) -> np.ndarray:
        """By year, or one value for a constant. The reporting rate rests on its own prior."""
        return self._reach[name][1] if name in RATES else np.ones(1, bool)

    def refuse_if_blind(self) -> None:
        rates = [name for name in ("F", "M") if name in self.free]
        if not rates:
            raise InputError("F and M are both fixed, so there is no mortality to estimate.")
        if not any(self.identified(name).any() for name in rates):
            raise InputError(
                "This table cannot tell fishing from natural mortality. That takes legal and "
                "sublegal releases in one year and recoveries in the next, or else a known "
                f"{option('reporting_rate')} and enough years."
            )

    def positions(self, name: str) -> np.ndarray:
        """Each year's index into what is sampled. A year that moves no cell is not sampled."""
        if name not in self.by_year:
            return np.zeros(len(self.study.table.years), int)
        return np.maximum(self._reach[name][0].cumsum() - 1, 0)

    def build(self) -> pm.Model:
        study, table = self.study, self.study.table
        coords = {f"{x}_index": np.arange(self.positions(x).max() + 1) for x in self.free}
        with pm.Model(coords=coords) as model:
            values = {}
            for name, (prior, _) in study.priors.items():
                if name in self.free:
                    sampled = declare(PARAMETERS[name]._replace(dims={f"{name}_index": ()}), prior)
                    values[name] = sampled[pm.Data(f"{name}_position", self.positions(name))]
                elif name in RATES:
                    declare(PARAMETERS[name], prior)  # refuses a value out of range
            if "recovery_rate" in values and study.priors["recovery_rate"].source == "default":
                # So that a cohort's probabilities sum to under 1, however low mortality starts.
                low = np.full(len(coords["recovery_rate_index"]), 0.5 / len(table.years))
                model.set_initval(model["recovery_rate"], low)
            entry = pm.Data("entry", entry_shares(table, study.recruitment.recruited))
            by_case = log_likelihood(
                self.probabilities(values, entry, pm.Data("start", table.start)),
                pm.Data("recovered", table.recovered.astype(float)),
                pm.Data("released", table.released.astype(float)),
            )
            # The cases are draws from a growth fit, so summing over them carries its uncertainty.
            peak = disconnected_grad(by_case.max())
            pm.Potential("recoveries", peak + pt.log(pt.exp(by_case - peak).mean()))
        return model
