"""Where the variance of a result comes from.

Every result is worked out three times, with the same natural mortality and the same luck: in full,
with the mean matrices, and with those in years that are all alike. The differences between these
are the effects of growth and of its years, so any interaction counts with them.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

SOURCES = ("growth", "growth_model", "growth_years", "natural_mortality", "recruitment")


def split_variance(
    runs: list[np.ndarray], members: np.ndarray, natural: np.ndarray
) -> dict[str, float]:
    """The sd, and each source's share of the variance. The three `runs` are (draw, path)."""
    full, mean, steady = runs
    if not np.isfinite(runs).all():
        return dict.fromkeys(("sd", *SOURCES), np.nan)
    # What natural mortality explains is a smooth curve through the draws.
    logs = np.log(np.resize(natural, len(full)))
    terms = legvander((logs - logs.mean()) / (logs.std() or 1) / 3, min(len(natural) // 10, 4))

    def by_mortality(values: np.ndarray) -> np.ndarray:
        return terms @ np.linalg.lstsq(terms, values.mean(1, keepdims=True))[0]

    growth = full - mean - by_mortality(full - mean)
    by_model = np.array([growth[members == x].mean() for x in members])[:, None]
    effects = (
        growth - by_model,
        by_model,
        mean - steady,
        by_mortality(full),
        (steady - by_mortality(steady)) * (full.shape[1] > 1),
    )
    variances = np.array([x.var() for x in effects])
    variances[variances < 1e-20 * np.mean(full**2)] = 0  # rounding
    shares = variances / (variances.sum() or np.nan)
    return {"sd": full.std(), **dict(zip(SOURCES, shares, strict=True))}
