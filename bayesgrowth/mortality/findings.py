"""Tables that follow from the recoveries and the draws."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bayesgrowth.mortality.table import Recoveries


def moment_estimates(table: Recoveries) -> pd.DataFrame:
    """Equations 5 to 7, pooled over later years. They assume that all recruit in one year."""
    rows: dict[str, tuple[float, float]] = {}
    cohorts = {
        key: row for row, key in enumerate(zip(table.release_year, table.sublegal, strict=True))
    }

    def log_ratio(name: str, year: int, more: tuple[int, bool], fewer: tuple[int, bool]) -> None:
        if more in cohorts and fewer in cohorts:
            pair = [cohorts[more], cohorts[fewer]]
            later, released = (
                table.recovered[pair][:, table.years > year].sum(1),
                table.released[pair],
            )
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
    seen, binomial = (
        table.recovered[cohort, year],
        stats.binom(table.released[cohort], probabilities.mean(0)[cohort, year]),
    )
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


def misfit_p_value(table: Recoveries, probabilities: np.ndarray, predicted: np.ndarray) -> float:
    """How often the model's own tables lie further from it (Freeman–Tukey) than the real one."""
    expected = np.sqrt(probabilities * table.released[:, None])
    real, made = (
        np.square(np.sqrt(x) - expected).sum((1, 2)) for x in (table.recovered, predicted)
    )
    return float(np.mean(made >= real))


def changes(fishing: np.ndarray, years: np.ndarray) -> pd.DataFrame:
    """For `fishing` (draw, year): each year against the last, and from then on against before."""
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
    columns = "kind before after mean sd lower upper chance_rose chance_fell".split()  # noqa: SIM905
    return pd.DataFrame(rows, columns=columns).sort_values("kind", kind="stable", ignore_index=True)


def _span(years: np.ndarray) -> str:
    return str(years[0]) if len(years) == 1 else f"{years[0]}-{years[-1]}"
