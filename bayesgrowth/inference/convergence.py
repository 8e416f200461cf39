"""The summary of the draws, and whether they can be trusted. nutpie checks nothing itself."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats

MAX_R_HAT = 1.01
MIN_ESS = 400
AMPLE_ESS = 500  # in the bulk and in the tails, to end a round early
INTERVAL = 0.9
ANIMAL_DRAW = "animal_draw"  # in place of `draw`, where only some of the animals' draws are kept


def population(tree: xr.DataTree) -> xr.Dataset:
    """The draws of the population's parameters, without those of single animals."""
    return tree["posterior"].to_dataset().drop_dims(["animal", ANIMAL_DRAW], errors="ignore")


def latents(tree: xr.DataTree) -> xr.Dataset:
    """(chain, draw, animal): the draws that were kept of single animals' values."""
    found = tree["posterior"].to_dataset().drop_vars(population(tree).data_vars)
    if ANIMAL_DRAW in found.dims:
        return found.drop_dims("draw").rename({ANIMAL_DRAW: "draw"})
    return found


def summarise(draws: xr.Dataset) -> pd.DataFrame:
    """The columns of `summary.csv`. Intervals and the tail ESS are at 5% and 95%.

    By ArviZ's functions of arrays, since its `summary` takes the tails from the user's settings.
    """
    each = [x.transpose("chain", "draw", ...) for x in draws.data_vars.values()]
    labels = [label for x in each for label in element_labels(x)]
    values = np.concatenate([x.to_numpy().reshape(*x.shape[:2], -1) for x in each], -1)
    tails = (0.5 - INTERVAL / 2, 0.5 + INTERVAL / 2)
    lower, upper = np.quantile(values, tails, axis=(0, 1))
    with np.errstate(divide="ignore", invalid="ignore"):  # stuck chains have no variance
        columns = {
            "mean": values.mean((0, 1)),
            "sd": values.std((0, 1), ddof=1),
            "lower": lower,
            "upper": upper,
            "ess_bulk": array_stats.ess(values, 0, 1, method="bulk"),
            "ess_tail": array_stats.ess(values, 0, 1, method="tail", prob=tails),
            "r_hat": array_stats.rhat(values, 0, 1),
        }
    return pd.DataFrame(columns, labels, dtype=float).rename_axis("parameter")


def element_labels(draws: xr.DataArray) -> list[str]:
    """A label such as `k[F]` for each number in one draw."""
    cells = itertools.product(*(map(str, draws[dim].to_numpy()) for dim in draws.dims[2:]))
    return [f"{draws.name}[{', '.join(cell)}]" if cell else str(draws.name) for cell in cells]


def is_ample(summary: pd.DataFrame) -> bool:
    """Whether these draws are enough to end a round early."""
    sizes = summary[["ess_bulk", "ess_tail"]].to_numpy()
    return bool((summary["r_hat"] <= MAX_R_HAT).all() and (sizes >= AMPLE_ESS).all())


class Diagnostics(NamedTuple):
    """The summary of a run's draws, and its divergences."""

    table: pd.DataFrame
    divergences: int
    draws: int

    # A figure that could not be worked out counts against the fit.
    @property
    def unmixed(self) -> list[str]:
        return list(self.table.index[~(self.table["r_hat"] <= MAX_R_HAT)])

    @property
    def short(self) -> list[str]:
        return list(self.table.index[~(self.table["ess_bulk"] >= MIN_ESS)])

    @property
    def converged(self) -> bool:
        return not (self.unmixed or self.short or self.divergences)

    @property
    def is_far_off(self) -> bool:
        """Whether it is so poor that more draws alone would not mend it."""
        return bool(self.table["r_hat"].max() > 1.2 or self.divergences > 0.01 * self.draws)

    def __str__(self) -> str:
        return (
            f"largest R-hat {self.table['r_hat'].max():.3f}, lowest bulk ESS "
            f"{self.table['ess_bulk'].min():,.0f}, {self.divergences:,} divergences"
        )


def diagnose(tree: xr.DataTree) -> Diagnostics:
    diverging = tree["sample_stats"]["diverging"]
    return Diagnostics(summarise(population(tree)), int(diverging.sum()), diverging.size)
