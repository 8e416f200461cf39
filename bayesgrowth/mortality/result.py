"""A mortality fit, as the tree that `fit.nc` holds, and what follows from it."""

import json
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.inference.convergence import MAX_R_HAT, MIN_ESS, summarise
from bayesgrowth.inference.netcdf import ATTRIBUTE, read
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.model.findings import Check
from bayesgrowth.model.parameters import ChosenPrior
from bayesgrowth.mortality import findings
from bayesgrowth.mortality.recruitment import Recruitment
from bayesgrowth.mortality.study import Study, in_words
from bayesgrowth.mortality.table import Recoveries
from bayesgrowth.options import option
from bayesgrowth.priors import Prior
from bayesgrowth.provenance import Recipe

FORMAT = 1
KIND = "mortality"
_PREDICTIONS = 2000  # draws, at most


@dataclass(frozen=True, eq=False)
class MortalityResult:
    idata: xr.DataTree
    study: Study
    models: list[dict[str, Any]]  # each one's choice, sampling and score
    versions: dict[str, str]

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(self.idata["posterior"].to_dataset())

    def draws(self, name: str) -> tuple[np.ndarray, np.ndarray | None]:
        """(draw, year) and the years, which are None for a constant."""
        values = self.idata["posterior"][name]
        years = values[f"{name}_year"].to_numpy() if values.ndim > 2 else None
        return values.to_numpy().reshape(np.prod(values.shape[:2]), -1), years

    def has(self, name: str) -> bool:
        return name in self.idata["posterior"]

    def predictions(self, name: str) -> np.ndarray:
        """(draw, cohort, year): each cell's probability (`chance`), or a new `recovered`."""
        values = self.idata["posterior_predictive"][name].to_numpy()
        return values.reshape(-1, *values.shape[2:])

    @cached_property
    def comparison(self) -> pd.DataFrame:
        table = pd.DataFrame(self.models, [in_words(tuple(x["by_year"])) for x in self.models])
        table = table[["elpd", "difference", "se", "weight", "r_hat", "ess_bulk", "divergences"]]
        mixed = (table["r_hat"] <= MAX_R_HAT) & (table["ess_bulk"] >= MIN_ESS)
        table = table.assign(converged=mixed & (table["divergences"] == 0))
        return table.sort_values("elpd", ascending=False).rename_axis("model")

    @property
    def converged(self) -> bool:
        """Every model has, and so has any growth fit behind them."""
        failed = any(check.status == "fail" for check in self.study.recruitment.checks)
        return bool(self.comparison["converged"].all()) and not failed

    @cached_property
    def residuals(self) -> pd.DataFrame:
        return findings.residuals(self.study.table, self.predictions("chance"))

    @cached_property
    def changes(self) -> pd.DataFrame:
        """Empty unless F is estimated in several years."""
        fishing, years = self.draws("F") if self.has("F") else (np.empty(0), None)
        return findings.changes(fishing, np.empty(0) if years is None else years)

    @cached_property
    def moments(self) -> pd.DataFrame:
        """The moment estimates, beside the posterior of the same rate."""
        table = findings.moment_estimates(self.study.table)
        rows = [x if x in self.summary.index else x.split("[")[0] for x in table.index]
        posterior = self.summary.reindex(rows)[["mean", "sd"]].set_axis(table.index)
        return table.join(posterior.add_prefix("posterior_"))


def assemble(
    study: Study, rates: dict[str, xr.DataArray], cells: xr.DataArray, statistics: xr.Dataset,
    models: list[dict[str, Any]], versions: dict[str, str], rng: np.random.Generator,
) -> MortalityResult:  # fmt: skip
    table, recruitment = study.table, study.recruitment
    coords = {"cohort": np.arange(len(table.released)), "recovery_year": table.years}
    cells = cells[:, :: -(-np.prod(cells.shape[:2]) // _PREDICTIONS)].assign_coords(coords)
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
        "fishery": study.fishery,
        "tag_survival": study.tag_survival,
        "priors": {k: asdict(x.prior) | {"source": x.source} for k, x in study.priors.items()},
        "recruitment": {
            "source": recruitment.source,
            "by_size": recruitment.by_size,
            "checks": [check._asdict() for check in recruitment.checks],
        },
        "seed": study.sampling.seed,
        "sampling": study.sampling.model_dump(exclude={"seed"}),
        "recipe": study.recipe and study.recipe._asdict(),
        "versions": versions,
    }
    tree = xr.DataTree.from_dict(groups)
    tree.attrs[ATTRIBUTE] = json.dumps(description, allow_nan=False)
    return _restore(tree, description)


def load(path: str | Path) -> MortalityResult:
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
    study = Study(
        table=table,
        choices=[tuple(each["by_year"]) for each in models],
        fishery=description["fishery"],
        tag_survival=description["tag_survival"],
        priors={
            name: ChosenPrior(Prior(each["family"], each["arguments"]), each["source"])
            for name, each in description["priors"].items()
        },
        recruitment=Recruitment(
            data["recruited"].to_numpy(), growth["source"], growth["by_size"], checks
        ),
        sampling=Sampling(seed=description["seed"], **description["sampling"]),
        recipe=Recipe.restored(description.get("recipe")),
    )
    result = MortalityResult(tree, study, models, description["versions"])
    if not (result.has("F") or result.has("M")) or not result.predictions("chance").size:
        raise InputError(
            f"No estimate of F or M is shared by all these models. Narrow {option('by_year')}."
        )
    return result
