"""The posterior of the growth parameters, as priors for an assessment that estimates them."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd

from bayesgrowth.derived.mean_growth import nearest_curve
from bayesgrowth.errors import listed
from bayesgrowth.files import write_table
from bayesgrowth.fitting.result import INCREMENT, Result

NAME, DONE = "priors", "Wrote priors for the growth parameters to {}, as CSV."
_WEAK = 0.3  # a correlation that independent priors can do without


def _draws_and_units(result: Result) -> tuple[pd.DataFrame, dict[str, str]]:
    draws, units = pd.DataFrame(_own_draws(result)), result.units
    tags = result.specification.tags
    for group in result.groups() if tags.has_times else ():
        suffix = "" if group.label is None else f"[{group.label}]"
        curve = zip(("k", "linf"), nearest_curve(group), ("rate", "size"), strict=True)
        for name, values, kind in curve:
            draws[label := f"ordinary_{name}{suffix}"], units[label] = values, tags.unit_of(kind)
    # Where growth need not slow with size, L∞ has no mean.
    return draws.loc[:, np.isfinite(draws).all()], units


def as_priors(result: Result) -> pd.DataFrame:
    """A row for each parameter: its moments, those of its log, and its correlations."""
    return _table(*_draws_and_units(result))


def _table(draws: pd.DataFrame, units: dict[str, str]) -> pd.DataFrame:
    logs = np.log(draws.loc[:, (draws > 0).all()])
    moments = {
        "mean": draws.mean(),
        "sd": draws.std(),
        "log_mean": logs.mean(),
        "log_sd": logs.std(),
    }
    table = pd.DataFrame(moments, draws.columns).assign(unit=[units.get(x, "") for x in draws])
    table = table.join(draws.corr().add_prefix("correlation_"))
    return table.assign(median=np.exp(table["log_mean"])).rename_axis("parameter")


def correlated_pairs(draws: pd.DataFrame) -> str:
    """In words, the pairs of parameters that independent priors would misstate."""
    correlations = draws.loc[:, draws.std() > 1e-9 * draws.mean().abs()].corr()
    pairs = itertools.combinations(correlations, 2)
    strong = [(a, b) for a, b in pairs if abs(correlations[a][b]) > _WEAK]
    strong.sort(key=lambda pair: -abs(correlations.loc[pair]))
    return listed((f"{a} and {b} ({correlations[a][b]:.2f})" for a, b in strong), 6)


def write(result: Result, path: Path) -> list[str]:
    draws, units = _draws_and_units(result)
    table = _table(draws, units)
    write_table((table if result.converged else table.assign(converged=0)).reset_index(), path)
    notes = [
        "An assessment that takes these priors must not also fit these tags.",
        "For a lognormal prior, give GMACS median and log_sd, and Stock Synthesis log_mean and "
        "log_sd.",
    ]
    ordinary = draws.filter(like="ordinary_")
    sets = (ordinary, draws.drop(columns=ordinary.columns))
    if pairs := ", ".join(filter(None, map(correlated_pairs, sets))):
        notes.append(f"Neither takes a correlation, so give a prior to only one of {pairs}.")
    if result.specification.tags.has_times:
        notes.append("Use ordinary_k and ordinary_linf for one von Bertalanffy curve.")
        if ordinary.shape[1] < 2 * len(result.groups(result.spread(1))):
            notes.append(
                "In some draws growth does not slow with size, so ordinary_linf is left out."
            )
    return notes


def _own_draws(result: Result) -> dict[str, np.ndarray]:
    """An average has only mean growth at two sizes, since its members' parameters do not mix."""
    posterior, found = result.idata["posterior"], {}
    names = [x.name for x in result.specification.parameters if x.shapes_growth]
    for name in [INCREMENT] if result.is_average else [x for x in names if x in posterior]:
        draws = posterior[name]
        cells = itertools.product(*(draws[dim].to_numpy() for dim in draws.dims[2:]))
        for cell, column in zip(
            cells, draws.to_numpy().reshape(result.draw_count, -1).T, strict=True
        ):
            found[f"{name}[{', '.join(map(str, cell))}]" if cell else name] = column
    return found
