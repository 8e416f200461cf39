"""Whether the deviations of years look independent."""

import numpy as np

from bayesgrowth.checks import Check

_FEWEST_PAIRS = 4


def autocorrelation_check(years: np.ndarray, deviations: np.ndarray) -> list[Check]:
    """Compares the draws (draw, year) with independent years, in which it is a little below 0."""
    follows = np.diff(years) == 1
    if follows.sum() < _FEWEST_PAIRS or not deviations.any():
        return []

    def lag_one(x: np.ndarray) -> np.ndarray:
        x = x - x.mean(1, keepdims=True)
        return (x[:, 1:] * x[:, :-1])[:, follows].sum(1) / (x**2).sum(1)

    found = lag_one(deviations)
    independent = np.sort(lag_one(np.random.default_rng(0).normal(size=(4000, len(years)))))
    share = np.searchsorted(independent, found).mean() / len(independent)
    lower, upper = np.quantile(found, [0.05, 0.95])
    figure = (
        f"The autocorrelation of one year's deviation with the next is {found.mean():.2f} "
        f"(90% interval {lower:.2f} to {upper:.2f})"
    )
    if 0.025 < share < 0.975:
        return [Check("Years", "pass", f"{figure}, as independent years could give.")]
    advice = "The model takes years as independent, so their average may not hold in years to come."
    return [Check("Years", "warn", f"{figure}, which independent years seldom give. {advice}")]
