"""Caribbean spiny lobsters, from Table 1 of Zhang & Yao 2018. Sizes are in mm and times in days."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from bayesgrowth.simulate.animals import lognormal, measure, moult_in_cycles

ANIMALS = 6891
# The paper gives none of these three.
MEASUREMENT_SD, PERIOD_CV, SPREAD = 0.5, 0.3, 0.45

# Females, then males, under the paper's letters.
LIKELIHOOD = {
    "a": (28.952, 23.325), "b": (0.0278, 0.0234), "c": (-0.00408, -0.00447), "d": (2.199, 2.227),
    "phi": (-0.00233, 0.00283), "psi": (-0.662, -0.97),
}  # fmt: skip
DOUBLE = {"e": (33.48, 38.2), "g": (0.0193, 0.0114), "h": (0.963, 0.949), "o": (10.144, 11.289)}
# The constant, then the effects of size, days at liberty, the upper Keys, winter and being male.
MOULTING = (1.578, -0.0641, 0.0631, -0.31, -1.25, 0.543)
INCREMENT = (2.285, -0.00965, 0.00658, -0.072, -0.244, 0.12)


def _released(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Like the paper's. Days at liberty have its mean of 23, and its 2.5% over 120."""
    return pd.DataFrame(
        {
            "size": rng.normal(73.78, 11.27, count).clip(20),
            "days": np.ceil(lognormal(np.full(count, 22.83), 1.25, rng)).clip(1, 1000),
            "male": rng.random(count) < 0.5,
            "upper": rng.random(count) < 0.54,
            "winter": rng.random(count) < 0.33,
        }
    )


def _table(
    lobsters: pd.DataFrame, recapture: np.ndarray, sd: float, rng: np.random.Generator
) -> pd.DataFrame:
    table = measure(lobsters["size"].to_numpy(), recapture, lobsters["days"].to_numpy(), sd, rng)
    return table.rename(columns={"time_at_liberty": "days_at_liberty"}).assign(
        days_at_liberty=lobsters["days"].to_numpy(dtype=int),
        sex=np.where(lobsters["male"], "M", "F"),
        zone=np.where(lobsters["upper"], "upper", "lower"),
        season=np.where(lobsters["winter"], "winter", "summer"),
    )


def _cyclic(
    by_sex: Mapping[str, tuple[float, float]], period: Any, increment: Any, animals: int,
    sd: float, rng: np.random.Generator,
) -> pd.DataFrame:  # fmt: skip
    lobsters = _released(animals, rng)
    own = {name: np.where(lobsters["male"], m, f) for name, (f, m) in by_sex.items()}
    size, days = lobsters["size"].to_numpy(), lobsters["days"].to_numpy()
    size, _ = moult_in_cycles(size, days, own | {"period_cv": PERIOD_CV}, period, increment, rng)
    return _table(lobsters, size, sd, rng)


def intermoult(
    rng: np.random.Generator, animals: int = ANIMALS, measurement_sd: float = MEASUREMENT_SD
) -> pd.DataFrame:
    """Tags from the paper's likelihood model: equations 1, 3 and 5."""

    def period(own: Mapping[str, Any], size: np.ndarray) -> np.ndarray:
        return own["a"] * np.exp(own["b"] * size)

    def increment(own: Mapping[str, Any], size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_sd = np.exp(own["phi"] * size + own["psi"])
        return np.exp(own["c"] * size + own["d"] + log_sd**2 / 2), log_sd

    return _cyclic(LIKELIHOOD, period, increment, animals, measurement_sd, rng)


def double_regression(
    rng: np.random.Generator, animals: int = ANIMALS, measurement_sd: float = MEASUREMENT_SD
) -> pd.DataFrame:
    """Tags from the paper's equations 8 and 9."""

    def period(own: Mapping[str, Any], size: np.ndarray) -> np.ndarray:
        return own["e"] * np.exp(own["g"] * size)

    def increment(own: Mapping[str, Any], size: np.ndarray) -> tuple[np.ndarray, float]:
        return np.maximum(own["h"] * size + own["o"] - size, 0.1), SPREAD

    return _cyclic(DOUBLE, period, increment, animals, measurement_sd, rng)


def moult_regression(
    rng: np.random.Generator, animals: int = ANIMALS, measurement_sd: float = MEASUREMENT_SD
) -> pd.DataFrame:
    """Tags from equations 6 and 7, applied to each part of up to 120 days."""
    lobsters = _released(animals, rng)
    size, parts = lobsters["size"].to_numpy(), np.ceil(lobsters["days"].to_numpy() / 120)
    others = [lobsters["days"] / parts, *(lobsters[x] for x in ("upper", "winter", "male"))]
    for part in range(int(parts.max())):
        terms = np.column_stack([np.ones(animals), size, *others]).astype(float)
        moults = (rng.random(animals) < expit(terms @ MOULTING)) & (part < parts)
        size = size + moults * rng.lognormal(terms @ INCREMENT, SPREAD)
    return _table(lobsters, size, measurement_sd, rng)
