"""The probability of each cell of the table, what a table can identify, and the PyMC model.

Equations are those of Latour et al. 2003. Rates are by year on the last axis, and broadcast.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from scipy.linalg import null_space

from bayesgrowth.errors import InputError
from bayesgrowth.model.declaring import declare
from bayesgrowth.mortality.specification import PARAMETERS, RATES, Choice, MortalitySpecification
from bayesgrowth.mortality.table import Recoveries
from bayesgrowth.numerics.tensor import Tensor, in_batches
from bayesgrowth.options import option

_TYPICAL = {"F": 0.1, "M": 0.05, "recovery_rate": 0.05, "reporting_rate": 0.5}
_ENTRIES_AT_ONCE = 2_000_000


def exploitation(fishing: Any, natural: Any, fishery: str, maths: Any = np) -> Any:
    """The share of the animals alive at the start of a year that are caught in it (equation 8)."""
    if fishery == "pulse":
        return -maths.expm1(-fishing)
    return fishing / (fishing + natural) * -maths.expm1(-fishing - natural)


def entry_shares(table: Recoveries, recruited: np.ndarray) -> np.ndarray:
    """(case, cohort, year): the share of a cohort that is first of legal size in each year.

    `recruited` (case, years after release) is the share of sublegal animals that is legal by then.
    """
    count = len(table.years)
    padded = np.pad(recruited, ((0, 0), (0, count)), mode="edge")
    by_delay = np.diff(np.pad(padded, ((0, 0), (2, 0))))  # none in the year of release
    delay = np.arange(count) - table.start[:, None]
    return np.where(table.sublegal[:, None], by_delay[:, np.maximum(delay, 0)], delay == 0)


def cell_probabilities(
    fishing: Tensor, natural: Tensor, recovery: Tensor, entry: Tensor, start: Tensor
) -> Tensor:
    """The probability of each recovery (..., cohort, year), by equations 2 and A1.

    An animal meets natural mortality from its release, and fishing from its `entry`.
    """
    before_f, before_m = (pt.cumsum(rate, axis=-1) - rate for rate in (fishing, natural))
    year = pt.arange(entry.shape[-1])
    since_entry = before_f[..., None, :] - before_f[..., :, None]  # (entry, year)
    since_release = before_m[..., None, :] - before_m[..., start][..., None]  # (cohort, year)
    entered, released = year >= year[:, None], year >= start[:, None]
    unfished = entered * pt.exp(-since_entry * entered)
    uncaught = (entry[..., None] * unfished[..., None, :, :]).sum(-2)
    return uncaught * pt.exp(-since_release * released) * recovery[..., None, :]


def log_likelihood(probabilities: Tensor, recovered: Tensor, released: Tensor) -> Tensor:
    """(...,): the product multinomial of equation 10, without its constant."""
    seen = recovered * pt.log(probabilities + pt.eq(recovered, 0))  # 0 · log 0 has no gradient
    never = (released - recovered.sum(-1)) * pt.log1p(-probabilities.sum(-1))
    return (seen.sum(-1) + never).sum(-1)


@dataclass(frozen=True, eq=False)
class RecoveryModel:
    """The model of a table, with one choice of which rates differ by year."""

    spec: MortalitySpecification
    by_year: Choice

    @property
    def free(self) -> list[str]:
        """The names of the parameters that are estimated."""
        return [name for name, each in self.spec.priors.items() if each.prior.fixed is None]

    def probabilities(self, values: Mapping[str, Tensor], entry: Tensor, start: Tensor) -> Tensor:
        """Each cell's probability (..., cohort, year), from the free parameters (..., year)."""
        spec, ones = self.spec, pt.ones_like(entry[(0,) * (entry.ndim - 1)])
        rates = {name: values.get(name, x.prior.fixed) * ones for name, x in spec.priors.items()}
        if "reporting_rate" in rates:
            caught = exploitation(rates["F"], rates["M"], spec.fishery, pt)
            rates["recovery_rate"] = spec.tag_survival * rates["reporting_rate"] * caught
        return cell_probabilities(rates["F"], rates["M"], rates["recovery_rate"], entry, start)

    def probabilities_of(
        self, draws: Mapping[str, np.ndarray], recruited: np.ndarray
    ) -> np.ndarray:
        """Each cell's probability (draw, cohort, year). `recruited` has a row for each draw."""
        table = self.spec.table
        entry = entry_shares(table, recruited)
        return in_batches(
            lambda values: self.probabilities(values, values["entry"], pt.constant(table.start)),
            {**draws, "entry": entry},
            _ENTRIES_AT_ONCE // (entry[0].size * len(table.years)),
        )

    def case_log_likelihoods(self, draws: Mapping[str, np.ndarray]) -> np.ndarray:
        """The log likelihood (draw, case) under each case of how soon sublegal animals recruit."""
        table = self.spec.table
        entry = entry_shares(table, self.spec.recruitment.recruited)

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
    def _identification(self) -> dict[str, np.ndarray]:
        """For each rate (2, years or 1): whether it moves any cell, and is told from the others.

        A rate is identified if no change in the rates that leaves every cell alone involves it.
        That must hold if all recruit in a year too, so that no estimate rests on a few stragglers.
        """
        table, rng = self.spec.table, np.random.default_rng(0)
        count, names = len(table.years), [name for name in self.free if name in RATES]
        sizes = [count if name in self.by_year else 1 for name in names]
        # At a point with nothing special about it, one nudge up and one down for each number.
        nudges = np.exp(1e-4 * np.vstack([np.eye(sum(sizes)), -np.eye(sum(sizes))]))
        points = np.split(nudges * rng.uniform(0.5, 2, sum(sizes)), np.cumsum(sizes)[:-1], axis=1)
        draws = {name: np.full((len(nudges), count), _TYPICAL[name]) for name in self.free}
        draws |= {name: draws[name] * point for name, point in zip(names, points, strict=True)}
        used, identified = np.zeros(sum(sizes), bool), np.ones(sum(sizes), bool)
        for case in (np.ones(1), self.spec.recruitment.recruited.mean(0)):
            cells = self.probabilities_of(draws, np.tile(case, (len(nudges), 1)))
            up, down = np.split(np.log(cells[:, table.possible] + 1e-300), 2)
            lengths = np.linalg.norm(up - down, axis=1)
            moves = lengths > 1e-12
            used |= moves
            slopes = (up - down) * (moves / np.maximum(lengths, 1e-12))[:, None]
            identified &= np.linalg.norm(null_space(slopes.T, rcond=1e-7), axis=1) < 1e-4
        pieces = np.split(np.array([used, identified]), np.cumsum(sizes)[:-1], axis=1)
        return dict(zip(names, pieces, strict=True))

    def identified(self, name: str) -> np.ndarray:
        """Whether the table identifies a parameter: by year, or one value for a constant.

        The reporting rate rests on its own prior.
        """
        return self._identification[name][1] if name in RATES else np.ones(1, bool)

    def refuse_if_unidentified(self) -> None:
        """Raise an `InputError` unless the table identifies some F or M."""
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
            return np.zeros(len(self.spec.table.years), int)
        return np.maximum(self._identification[name][0].cumsum() - 1, 0)

    def build(self) -> pm.Model:
        """The PyMC model."""
        spec, table = self.spec, self.spec.table
        coords = {f"{x}_index": np.arange(self.positions(x).max() + 1) for x in self.free}
        with pm.Model(coords=coords) as model:
            values = {}
            for name, (prior, _) in spec.priors.items():
                if name in self.free:
                    sampled = declare(PARAMETERS[name]._replace(dims={f"{name}_index": ()}), prior)
                    values[name] = sampled[pm.Data(f"{name}_position", self.positions(name))]
                elif name in RATES:
                    declare(PARAMETERS[name], prior)  # refuses a value out of range
            if "recovery_rate" in values and spec.priors["recovery_rate"].source == "default":
                # So that a cohort's probabilities sum to under 1, however low mortality starts.
                low = np.full(len(coords["recovery_rate_index"]), 0.5 / len(table.years))
                model.set_initval(model["recovery_rate"], low)
            entry = pm.Data("entry", entry_shares(table, spec.recruitment.recruited))
            by_case = log_likelihood(
                self.probabilities(values, entry, pm.Data("start", table.start)),
                pm.Data("recovered", table.recovered.astype(float)),
                pm.Data("released", table.released.astype(float)),
            )
            # The cases are draws from a growth fit, so summing over them carries its uncertainty.
            peak = disconnected_grad(by_case.max())
            pm.Potential("recoveries", peak + pt.log(pt.exp(by_case - peak).mean()))
        return model
