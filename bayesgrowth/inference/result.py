"""A fit: its specification and draws, and what follows from them."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayesgrowth.checks import Check
from bayesgrowth.errors import InputError
from bayesgrowth.inference import draws as through_law
from bayesgrowth.inference.convergence import Diagnostics, convergence_checks, diagnose
from bayesgrowth.inference.fit_checks import data_checks, predictive_checks, prior_checks
from bayesgrowth.inference.sampler import Round
from bayesgrowth.inference.specification import Specification
from bayesgrowth.matrix.builder import keeps_shrinkage
from bayesgrowth.matrix.grid import Edges, parse_edges
from bayesgrowth.units import duration

MATRIX_DRAWS = 1000
MAX_MATRIX_ENTRIES = 500_000_000  # 4 GB
_PREDICTIVE_DRAWS = 400


@dataclass(frozen=True, eq=False)
class Result:
    specification: Specification
    idata: xr.DataTree
    rounds: list[Round]
    versions: dict[str, str]

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.idata)

    @cached_property
    def checks(self) -> list[Check]:
        """Failures first, then warnings."""
        spec = self.specification
        found = [
            *convergence_checks(self.idata, self.diagnostics, self.rounds[-1].target_accept),
            *data_checks(spec.tags),
            *spec.estimator.checks(self.idata["posterior"].to_dataset(), spec.tags),
            *prior_checks(spec.priors, self.values()),
        ]
        if "posterior_predictive" in self.idata:
            found += predictive_checks(spec.tags, self.predictions)
        return sorted(found, key=lambda check: ("fail", "warn", "pass").index(check.status))

    @property
    def converged(self) -> bool:
        found = self.diagnostics
        return not (found.unmixed or found.short or found.divergences)

    def warn_unless_converged(self) -> None:
        if not self.converged:
            reasons = " ".join(check.message for check in self.checks if check.status == "fail")
            warnings.warn(f"This fit has NOT converged. {reasons}", stacklevel=3)

    @property
    def draw_count(self) -> int:
        sizes = self.idata["posterior"].sizes
        return sizes["chain"] * sizes["draw"]

    @property
    def predictions(self) -> np.ndarray:
        """(draw, animal): predicted recapture measurements."""
        predicted = self.idata["posterior_predictive"]["recapture_size"].to_numpy()
        return predicted.reshape(-1, predicted.shape[-1])

    def values(self, picks: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Every parameter, fixed ones too, at these draws of the chains laid end to end."""
        posterior, picks = self.idata["posterior"], self.spread() if picks is None else picks
        return {
            name: posterior[name].to_numpy().ravel()[picks]
            if prior.fixed is None
            else np.full(len(picks), prior.fixed)
            for name, (prior, _) in self.specification.priors.items()
        }

    def spread(self, count: int | None = None) -> np.ndarray:
        """Up to `count` draws, evenly spaced."""
        count = min(count or self.draw_count, self.draw_count)
        return np.arange(count) * self.draw_count // count

    def prior_table(self) -> pd.DataFrame:
        rows = {
            name: (str(prior), source)
            for name, (prior, source) in self.specification.priors.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "source"])
        return table.rename_axis("parameter")

    def add_predictions(self) -> None:
        """Add `posterior_predictive`: each recapture size given its release size, on some draws."""
        spec, posterior = self.specification, self.idata["posterior"]
        chains, length = posterior.sizes["chain"], posterior.sizes["draw"]
        kept = np.arange(0, length, max(chains * length // _PREDICTIVE_DRAWS, 1))
        picks = (length * np.arange(chains)[:, None] + kept).ravel()
        predicted = through_law.predict_recaptures(
            spec.estimator,
            self.values(picks),
            spec.tags.release_size,
            spec.tags.time_at_liberty,
            np.random.default_rng(spec.sampling.seed),
        ).reshape(chains, len(kept), -1)
        coords = {"chain": np.arange(chains), "draw": kept, "animal": np.arange(len(spec.tags))}
        dataset = xr.Dataset({"recapture_size": (tuple(coords), predicted)}, coords)
        self.idata["posterior_predictive"] = xr.DataTree(dataset)

    def matrices(
        self,
        edges: Edges | None = None,
        step: float | str | None = None,
        draws: int | None = None,
        seed: int | None = None,
        shrinkage: str = "diagonal",
    ) -> xr.DataArray:
        spec = self.specification
        grid = spec.edges if edges is None else parse_edges(edges)
        time = spec.step if step is None else duration(step, spec.tags.time_unit, "--step")
        picks = self._pick(draws, seed, len(grid) - 1)
        built = through_law.matrices(
            spec.estimator, self.values(picks), grid, time, keeps_shrinkage(shrinkage)
        )
        chain, draw = np.divmod(picks, self.idata["posterior"].sizes["draw"])
        return xr.DataArray(
            built,
            name="transition",
            dims=("draw", "size_from", "size_to"),
            coords={
                "draw": np.arange(len(picks)),
                "size_from": grid[:-1],
                "size_to": grid[:-1],
                "posterior_chain": ("draw", chain),
                "posterior_draw": ("draw", draw),
            },
            attrs={
                "description": "The chance of growing from size_from to size_to in one step. "
                "Classes are named by their lower edge; the last is a plus group.",
                "model": spec.estimator.name,
                "edges": grid,
                "step": time,
                "time_unit": spec.tags.time_unit or "as in the tag file",
                "shrinkage": shrinkage,
                "converged": "yes" if self.converged else "no",
            },
        )

    def _pick(self, count: int | None, seed: int | None, classes: int) -> np.ndarray:
        """Random draws. The same seed picks the same ones, whatever the classes and step."""
        count = min(MATRIX_DRAWS, self.draw_count) if count is None else count
        for flag, value, least in (("--draws", count, 1), ("--seed", seed or 0, 0)):
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{flag} must be a whole number, {least} or more, not {value!r}.")
        if count * classes**2 > MAX_MATRIX_ENTRIES:
            raise InputError(
                f"{count:,} matrices of {classes} classes pass the limit of "
                f"{MAX_MATRIX_ENTRIES:,} entries. Ask for fewer --draws or wider classes."
            )
        if count > self.draw_count:
            message = f"The fit has {self.draw_count:,} draws, so the {count:,} matrices repeat."
            warnings.warn(message, stacklevel=4)
        rng = np.random.default_rng(self.specification.sampling.seed if seed is None else seed)
        return np.resize(rng.permutation(self.draw_count), count)
