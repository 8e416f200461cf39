"""One stock's figures, as tables of medians and 90% intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesgrowth.risk.figures import Figures, Questions
from bayesgrowth.risk.reference_points import CURVES
from bayesgrowth.risk.variance import split_variance

_QUANTILES = {"median": 0.5, "lower": 0.05, "upper": 0.95}


def summaries(found: Figures, asked: Questions) -> dict[str, pd.DataFrame]:
    cells = {"state": ["unfished", "fished"], "season": asked.calendar.labels}
    cells = {name: x for name, x in cells.items() if x is not None}
    by_size, options = {"minimum_size": asked.sizes}, {"option": list(asked.rules)}
    depletion, landed, fishing = (_by_path(found, x) for x in ("depletion", "landed", "fishing"))
    courses = np.stack([depletion, landed * asked.scenario.recruitment.number, fishing], 2)
    years = range(depletion.shape[-1])
    below = depletion[..., 1:] < asked.scenario.projection.limit
    risk = {"chance_below": below, "chance_ever_below": np.logical_or.accumulate(below, -1)}
    last = {name: x[..., -1] for name, x in risk.items()}
    last["chance_short"] = _by_path(found, "short").any(-1)
    decisions = [
        _summary(x.reshape(-1, len(asked.rules)), options).add_prefix(f"{name}_")
        for name, x in _outcomes(found, asked).items()
    ]
    tables = {
        "decisions": pd.concat([*decisions, _probabilities(last, options)], axis=1),
        "equilibrium": _summary(found.structure, cells | {"size": asked.edges[:-1]}),
        "per_recruit": _summary(
            found.curves, by_size | {"fishing_mortality": asked.rates, "quantity": CURVES}
        ),
        "reference_points": _summary(found.references, by_size | {"quantity": asked.quantities}),
        "trajectory": _summary(
            courses,
            options | {"quantity": ["depletion", "yield", "fishing_mortality"], "year": years},
        ),
        "risk": _probabilities(risk, options | {"year": years[1:]}),
    }
    if not asked.scenario.options:  # then F is as the scenario gives it
        tables["trajectory"] = tables["trajectory"].drop("fishing_mortality", level="quantity")
        tables |= {name: tables[name].droplevel("option") for name in ("trajectory", "risk")}
    return tables


def variance_table(
    runs: list[Figures], asked: Questions, members: np.ndarray, natural: np.ndarray
) -> pd.DataFrame:
    """From the three runs that `split_variance` takes."""
    place, count, rows = asked.sizes.index(asked.scenario.fishing.minimum_size), len(members), {}
    first, *_ = asked.rules
    for number, name in enumerate(asked.quantities):
        values = [np.resize(x.references[:, place, number], (count, 1)) for x in runs]
        rows[first, name] = split_variance(values, members, natural)
    for number, option in enumerate(asked.rules):
        outcomes = [_outcomes(x, asked) for x in runs]
        for name in outcomes[0]:
            values = [x[name][..., number].reshape(count, -1) for x in outcomes]
            rows[option, name] = split_variance(values, members, natural)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["option", "quantity"])


def _outcomes(found: Figures, asked: Questions) -> dict[str, np.ndarray]:
    """(draw, path, option): the mean yield of a year, and the depletion in the last."""
    return {
        "yield": found.of_paths("landed")[..., 1:].mean(-1) * asked.scenario.recruitment.number,
        "depletion": found.of_paths("depletion")[..., -1],
    }


def _by_path(found: Figures, field: str) -> np.ndarray:
    """(draw and path, option, year)"""
    return np.concatenate(found.of_paths(field))


def _probabilities(events: dict[str, np.ndarray], labels: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({name: x.mean(0).ravel() for name, x in events.items()}, _index(labels))


def _summary(draws: np.ndarray, labels: Mapping[str, Any]) -> pd.DataFrame:
    # With no interpolation, so that a reference point may be infinite.
    found = np.quantile(draws, list(_QUANTILES.values()), axis=0, method="inverted_cdf")
    return pd.DataFrame(found.reshape(len(_QUANTILES), -1).T, _index(labels), list(_QUANTILES))


def _index(labels: Mapping[str, Any]) -> pd.MultiIndex:
    return pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
