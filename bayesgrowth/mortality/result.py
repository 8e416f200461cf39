"""A mortality fit, as the tree that `fit.nc` holds, and what follows from it."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from bayesgrowth.errors import InputError
from bayesgrowth.inference.convergence import Diagnostics, summarise
from bayesgrowth.inference.netcdf import ATTRIBUTE, read, restored_settings, settings_record
from bayesgrowth.model.findings import Check
from bayesgrowth.mortality.specification import LegalShares, MortalitySpecification, in_words
from bayesgrowth.mortality.table import Recoveries
from bayesgrowth.options import option
from bayesgrowth.provenance import versions

FORMAT = 1
KIND = "mortality"
_PREDICTIONS = 2000  # draws, at most


@dataclass(frozen=True, eq=False)
class MortalityResult:
    """A mortality fit: one model's draws, or those of several mixed by weight."""

    idata: xr.DataTree
    spec: MortalitySpecification
    models: list[dict[str, Any]]  # each one's choice, sampling and score
    versions: dict[str, str]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The rows of `summary.csv`."""
        return summarise(self.idata["posterior"].to_dataset())

    def draws(self, name: str) -> tuple[np.ndarray, np.ndarray | None]:
        """A parameter's draws (draw, year), and its years, which are None for a constant."""
        values = self.idata["posterior"][name]
        years = values[f"{name}_year"].to_numpy() if values.ndim > 2 else None
        return values.to_numpy().reshape(np.prod(values.shape[:2]), -1), years

    def has(self, name: str) -> bool:
        """Whether this parameter is estimated and identified."""
        return name in self.idata["posterior"]

    def predictions(self, name: str) -> np.ndarray:
        """(draw, cohort, year): each cell's probability (`chance`), or a new `recovered`."""
        values = self.idata["posterior_predictive"][name].to_numpy()
        return values.reshape(-1, *values.shape[2:])

    def diagnostics(self, models: Sequence[dict[str, Any]] = ()) -> Diagnostics:
        """The diagnostics of these `models`, or else of all, with a row for each one's worst."""
        table = pd.DataFrame(models or self.models)
        draws = self.spec.sampling.chains * sum(x[-1]["draws"] for x in table["rounds"])
        return Diagnostics(table[["r_hat", "ess_bulk"]], int(table["divergences"].sum()), draws)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Each model's score, weight and convergence, best first."""
        table = pd.DataFrame(self.models, [in_words(tuple(x["by_year"])) for x in self.models])
        table = table[["elpd", "difference", "se", "weight", "r_hat", "ess_bulk", "divergences"]]
        table = table.assign(converged=[self.diagnostics([x]).converged for x in self.models])
        return table.sort_values("elpd", ascending=False).rename_axis("model")

    @property
    def converged(self) -> bool:
        """Whether every model has converged, and so has any growth fit behind them."""
        failed = any(check.status == "fail" for check in self.spec.recruitment.checks)
        return self.diagnostics().converged and not failed

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """The recoveries in each cell, the number expected, and a standard normal residual."""
        return residuals(self.spec.table, self.predictions("chance"))

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The changes in F. There are none unless it is estimated in several years."""
        fishing, years = self.draws("F") if self.has("F") else (np.empty(0), None)
        return changes(fishing, np.empty(0) if years is None else years)

    @cached_property
    def moments(self) -> pd.DataFrame:
        """The moment estimates, beside the posterior of the same rate."""
        table = moment_estimates(self.spec.table)
        rows = [x if x in self.summary.index else x.split("[")[0] for x in table.index]
        posterior = self.summary.reindex(rows)[["mean", "sd"]].set_axis(table.index)
        return table.join(posterior.add_prefix("posterior_"))


def assemble(
    spec: MortalitySpecification,
    rates: dict[str, xr.DataArray],
    cells: xr.DataArray,
    statistics: xr.Dataset,
    models: list[dict[str, Any]],
    rng: np.random.Generator,
) -> MortalityResult:
    """Put predictions, the data and a description beside the draws, so that they stand alone."""
    table, recruitment = spec.table, spec.recruitment
    coords = {"cohort": np.arange(len(table.released)), "recovery_year": table.years}
    stride = math.ceil(math.prod(cells.shape[:2]) / _PREDICTIONS)
    cells = cells[:, ::stride].assign_coords(coords)
    fates = np.pad(cells.to_numpy(), [(0, 0)] * 3 + [(0, 1)])  # NumPy fills in the last
    predicted = cells.copy(data=rng.multinomial(table.released, fates)[..., :-1])
    constants = {
        "release_year": ("cohort", table.release_year),
        "size_class": ("cohort", table.size_class),
        "released": ("cohort", table.released),
        "recruited": (("case", "years_after_release"), recruitment.recruited),
    }
    # Each rate has its own years, so that no unidentified one appears as a gap.
    own_years = {k: x.rename(year=f"{k}_year") if x.ndim > 2 else x for k, x in rates.items()}
    groups = {
        "posterior": xr.Dataset(own_years),
        "sample_stats": statistics,
        "posterior_predictive": xr.Dataset({"recovered": predicted, "chance": cells}),
        "observed_data": xr.Dataset({"recovered": (tuple(coords), table.recovered)}, coords),
        "constant_data": xr.Dataset(constants, {"cohort": coords["cohort"]}),
    }
    description = {
        "kind": KIND,
        "format": FORMAT,
        "source": table.source,
        "models": models,
        "fishery": spec.fishery,
        "tag_survival": spec.tag_survival,
        "recruitment": {
            "source": recruitment.source,
            "by_size": recruitment.by_size,
            "checks": [check._asdict() for check in recruitment.checks],
        },
        **settings_record(spec.priors, spec.sampling, spec.recipe),
        "versions": versions(),
    }
    tree = xr.DataTree.from_dict(groups)
    tree.attrs[ATTRIBUTE] = json.dumps(description, allow_nan=False)
    return _restore(tree, description)


def load(path: str | Path) -> MortalityResult:
    """Open a saved mortality fit."""
    return read(path, KIND, FORMAT, _restore)


def _restore(tree: xr.DataTree, description: dict[str, Any]) -> MortalityResult:
    data, recovered = tree["constant_data"], tree["observed_data"]["recovered"]
    table = Recoveries(
        description["source"],
        recovered["recovery_year"].to_numpy(),
        data["release_year"].to_numpy(),
        data["size_class"].to_numpy() == "sublegal",
        data["released"].to_numpy(),
        recovered.to_numpy(),
    )
    growth, models = description["recruitment"], description["models"]
    checks = tuple(Check(**each) for each in growth["checks"])
    spec = MortalitySpecification(
        table=table,
        choices=[tuple(each["by_year"]) for each in models],
        fishery=description["fishery"],
        tag_survival=description["tag_survival"],
        recruitment=LegalShares(
            data["recruited"].to_numpy(), growth["source"], growth["by_size"], checks
        ),
        **restored_settings(description),
    )
    result = MortalityResult(tree, spec, models, description["versions"])
    if not (result.has("F") or result.has("M")) or not result.predictions("chance").size:
        raise InputError(
            f"No estimate of F or M is shared by all these models. Narrow {option('by_year')}."
        )
    return result


# Tables that follow from the recoveries and the draws.


def moment_estimates(table: Recoveries) -> pd.DataFrame:
    """Moment estimates by equations 5 to 7, pooled over later years. All must recruit in a year."""
    rows: dict[str, tuple[float, float]] = {}
    cohorts = {
        key: row for row, key in enumerate(zip(table.release_year, table.sublegal, strict=True))
    }

    def log_ratio(name: str, year: int, more: tuple[int, bool], fewer: tuple[int, bool]) -> None:
        if more in cohorts and fewer in cohorts:
            pair = [cohorts[more], cohorts[fewer]]
            later = table.recovered[pair][:, table.years > year].sum(1)
            released = table.released[pair]
            if later.all():
                error = np.sqrt((1 / later - 1 / released).sum())
                rows[f"{name}[{year}]"] = -np.diff(np.log(later / released))[0], error

    for year in table.years:
        log_ratio("F", year, (year, True), (year, False))
    for year in table.years:
        log_ratio("M", year, (year + 1, False), (year, True))
    for row in np.flatnonzero(~table.sublegal):
        rate = table.recovered[row, table.start[row]] / table.released[row]
        error = np.sqrt(rate * (1 - rate) / table.released[row])
        rows[f"recovery_rate[{table.release_year[row]}]"] = rate, error
    found = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "se"])
    return found.rename_axis("parameter")


def residuals(table: Recoveries, probabilities: np.ndarray) -> pd.DataFrame:
    """Each possible cell's mid-quantile under its mean probability, as a standard normal score."""
    cohort, year = np.nonzero(table.possible)
    seen = table.recovered[cohort, year]
    binomial = stats.binom(table.released[cohort], probabilities.mean(0)[cohort, year])
    middle = binomial.cdf(seen) - binomial.pmf(seen) / 2
    columns = {
        "release_year": table.release_year[cohort],
        "size_class": table.size_class[cohort],
        "recovery_year": table.years[year],
        "recovered": seen,
        "expected": binomial.mean(),
        "residual": stats.norm.ppf(middle.clip(1e-15, 1 - 1e-15)),
    }
    return pd.DataFrame(columns)


def changes(fishing: np.ndarray, years: np.ndarray) -> pd.DataFrame:
    """The change in `fishing` (draw, year) at each year: from the last, and between the periods."""
    rows: list[dict[str, Any]] = []
    for split in range(1, len(years)):
        steps = {
            "year": (slice(split - 1, split), slice(split, split + 1)),
            "period": (slice(split), slice(split, None)),
        }
        for kind, (before, after) in steps.items():
            # Rounded, so that a draw from a model with constant F has no change at all.
            change = (fishing[:, after].mean(1) - fishing[:, before].mean(1)).round(12)
            lower, upper = np.quantile(change, [0.05, 0.95])
            rows.append(
                {"kind": kind, "before": _span(years[before]), "after": _span(years[after])}
                | {"mean": change.mean(), "sd": change.std(), "lower": lower, "upper": upper}
                | {"chance_rose": np.mean(change > 0), "chance_fell": np.mean(change < 0)}
            )
    columns = ["kind", "before", "after", "mean", "sd", "lower", "upper"]
    columns += ["chance_rose", "chance_fell"]
    return pd.DataFrame(rows, columns=columns).sort_values("kind", kind="stable", ignore_index=True)


def _span(years: np.ndarray) -> str:
    return str(years[0]) if len(years) == 1 else f"{years[0]}-{years[-1]}"
