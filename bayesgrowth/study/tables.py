"""A study's records as tables. A fit that did not converge is scored like any other."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesgrowth.study.scores import SCORES, Estimate
from bayesgrowth.study.trial import StudyTrial, TrialRecord

STATUSES = ("converged", "unconverged", "failed")
FAR_R_HAT = 1.1  # beyond this, even a posterior mean is in doubt
CELL = ["condition", "estimator"]
_DIAGNOSTICS = ("recaptures", "set_aside", "r_hat", "ess_bulk", "divergences")

# Table 4 of Punt et al. 2009: the mean ranks of methods A to H, at 350 animals.
_PAPER_METHODS = tuple("ABCDEFGH")
_RANKED = ("length_error", "matrix_error", "equilibrium_error")
_PAPER_ANIMALS = 350
# By scenario and case, a row for each of `RANKED`.
_PAPER_RANKS = {
    ("prawn-1", "base"): (
        (6.3, 6.5, 1.1, 2.7, 7.8, 4.7, 2.7, 4.1),
        (2.0, 3.9, 1.1, 3.0, 5.0, 6.9, 6.1, 8.0),
        (4.0, 3.0, 1.1, 5.0, 2.0, 7.0, 6.0, 7.9),
    ),
    ("prawn-2", "base"): (
        (7.0, 3.0, 8.0, 1.0, 3.3, 3.3, 4.9, 5.4),
        (5.8, 2.2, 7.8, 1.0, 3.3, 6.8, 4.1, 5.0),
        (4.8, 1.9, 7.5, 1.1, 3.0, 6.3, 5.6, 5.8),
    ),
    ("prawn-3", "base"): (
        (1.4, 6.9, 3.6, 4.0, 7.9, 2.8, 4.6, 4.7),
        (2.6, 5.3, 4.5, 1.0, 7.3, 7.5, 3.6, 4.2),
        (2.8, 1.0, 5.4, 3.9, 2.8, 6.7, 6.4, 7.1),
    ),
    ("prawn-3", "Prc-1"): (
        (6.6, 7.9, 2.1, 1.0, 3.2, 6.4, 3.7, 5.0),
        (3.8, 3.0, 4.7, 5.9, 1.4, 8.0, 2.4, 7.0),
        (6.2, 1.2, 1.9, 8.0, 5.8, 5.4, 3.1, 4.5),
    ),
    ("prawn-3", "Prc-2"): (
        (8.0, 6.2, 6.6, 1.0, 2.6, 5.1, 2.4, 4.1),
        (4.6, 1.6, 3.8, 4.6, 3.4, 8.0, 3.0, 7.0),
        (4.3, 1.0, 2.0, 8.0, 3.1, 6.8, 4.6, 6.1),
    ),
}


class Tables(NamedTuple):
    """The tables that a study writes, each under the name of its file."""

    results: pd.DataFrame  # a row for each fit, indexed by its key
    parameters: pd.DataFrame  # for each fit and each parameter that has a true value
    summary: pd.DataFrame  # for each condition and estimator
    precision: pd.DataFrame  # for each condition, estimator and parameter
    ranks: pd.DataFrame  # for each condition, score and estimator


def tabulate(trials: list[StudyTrial], records: Mapping[str, TrialRecord]) -> Tables:
    """A study's tables, from the record of each of its fits by key."""
    conditions, fits, parameters = _conditions(trials), {}, []
    for trial in trials:
        record, settings = records[trial.key], trial.scenario.model_dump()
        place = {
            "scenario": trial.scenario.scenario,
            "estimator": trial.estimator,
            "replicate": trial.replicate,
            "condition": conditions[trial.scenario.model_dump_json()],
        }
        fits[trial.key] = {
            **place,
            "method": "point" if trial.candidate.point else "nuts",
            "status": record.status,
            **{name: record.figures.get(name, np.nan) for name in (*SCORES, *_DIAGNOSTICS)},
            **{x: y for x, y in record.figures.items() if "." in x or x == "second_opinion"},
            "message": record.message,
            **settings,
        }
        parameters += [place | each._asdict() for each in record.estimates]
    results = pd.DataFrame(fits.values(), list(fits)).replace([np.inf, -np.inf], np.nan)
    estimates = pd.DataFrame(parameters, columns=[*place, *Estimate._fields])
    return Tables(results, estimates, _summary(results), _precision(estimates), _ranks(results))


def _conditions(trials: list[StudyTrial]) -> dict[str, str]:
    """Each scenario in words: its name, and those of its settings that set it apart."""
    scenarios = {each.scenario.model_dump_json(): each.scenario for each in trials}
    labels = {}
    for key, own in scenarios.items():
        kin = [x.model_dump() for x in scenarios.values() if type(x) is type(own)]
        shown = []
        for name, value in own.model_dump(exclude={"scenario"}, exclude_defaults=True).items():
            if any(other[name] != value for other in kin):
                shown.append(f"{name} {str(value).lower() if isinstance(value, bool) else value}")
        labels[key] = ", ".join([own.scenario, *shown])
    return labels


def _summary(results: pd.DataFrame) -> pd.DataFrame:
    """Each score's mean, and the Monte Carlo error of that mean."""
    flags = {status: results["status"] == status for status in STATUSES}
    flags["far"] = results["r_hat"] > FAR_R_HAT
    cells = results.assign(fits=1, **flags).groupby(CELL, sort=False)
    table = cells[["fits", *STATUSES, "far"]].sum()
    for score in SCORES:
        table[score], table[f"{score}_se"] = cells[score].mean(), cells[score].sem()
    return table.assign(matrix_error_median=cells["matrix_error"].median()).reset_index()


def _precision(estimates: pd.DataFrame) -> pd.DataFrame:
    error = estimates["mean"] - estimates["truth"]
    covered = estimates["truth"].between(estimates["lower"], estimates["upper"])
    cells = estimates.assign(
        error=error, square=error**2, covered=covered.astype(float).where(estimates["sd"].notna())
    ).groupby([*CELL, "parameter"], sort=False)
    columns = {
        "fits": cells.size(),
        "bias": cells["error"].mean(),
        "bias_se": cells["error"].sem(),
        "rmse": cells["square"].mean() ** 0.5,
        "posterior_sd": cells["sd"].mean(),
        "truth_sd": cells["truth"].std(),
        "coverage": cells["covered"].mean(),
        "coverage_se": cells["covered"].sem(),
    }
    return pd.DataFrame(columns).reset_index()


def _ranks(results: pd.DataFrame) -> pd.DataFrame:
    """Mean ranks within each data set that all estimators share. A fit that failed ranks last."""
    found = []
    comparable = results[results["scenario"] != "prior"]  # there, each simulates its own data
    for condition, fits in comparable.groupby("condition", sort=False):
        own = fits[fits["replicate"] <= fits.groupby("estimator")["replicate"].max().min()]
        for score in _RANKED:
            wide = own.pivot(index="replicate", columns="estimator", values=score)
            wide = wide[own["estimator"].unique()]
            if wide.shape[1] > 1 and wide.notna().any(axis=None):
                ranks = wide.rank(axis=1, na_option="bottom")
                table = pd.DataFrame({"rank": ranks.mean(), "rank_se": ranks.sem()})
                table = table.join(_beside_the_paper(wide, own.iloc[0], score))
                found.append(table.reset_index().assign(condition=condition, score=score))
    columns = ["condition", "score", "estimator", "rank", "rank_se", "rank_a_to_h", "published"]
    return pd.concat(found or [pd.DataFrame()]).reindex(columns=columns)


def _beside_the_paper(wide: pd.DataFrame, settings: pd.Series, score: str) -> pd.DataFrame:
    methods = list(_PAPER_METHODS)
    theirs = _PAPER_RANKS.get((settings["scenario"], settings.get("case")))
    if not (theirs and settings["animals"] == _PAPER_ANIMALS and {*methods} <= {*wide}):
        return pd.DataFrame()
    ours = wide[methods].rank(axis=1, na_option="bottom").mean()
    return pd.DataFrame({"rank_a_to_h": ours, "published": theirs[_RANKED.index(score)]})
