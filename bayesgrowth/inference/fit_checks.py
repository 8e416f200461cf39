"""Checks of a fit that hold for any estimator: the data and the predictions."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from bayesgrowth.checks import Check
from bayesgrowth.errors import listed
from bayesgrowth.estimators import AUTO
from bayesgrowth.inference.reweighting import ties_below
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.tags.table import FEW_ANIMALS

_SURPRISING = 0.01  # two-sided posterior predictive p-value
_GROSS = 4.5  # predictive sds


def data_checks(tags: Tags) -> list[Check]:
    messages = []
    if (animals := tags.tag_index.max() + 1) < FEW_ANIMALS:
        messages.append(
            f"There are only {animals} animals. With fewer than {FEW_ANIMALS}, the "
            "priors and the model's form shape the matrices as much as the data do."
        )
    if abs(tags.increment.mean()) < 3 * tags.increment.std() / np.sqrt(len(tags)):
        messages.append(
            "The animals hardly grew: the mean increment cannot be told from zero. The matrices "
            "rest largely on the priors."
        )
    if np.ptp(np.quantile(tags.release_size, [0.05, 0.95])) < 0.1 * np.median(tags.release_size):
        messages.append(
            "The animals were released at almost a single size, so growth at any other size is "
            "an extrapolation. Trust only the rows of the matrix near that size."
        )
    return [Check("Data", "warn", message) for message in messages]


def reading_checks(tags: Tags) -> list[Check]:
    """The reader's warnings, and the rows that it could not use. Routine ones are only noted."""
    found = [Check("Data", "warn", message) for message in tags.warnings]
    routine = sum(row.is_routine for row in tags.set_aside)
    if faulty := len(tags.set_aside) - routine:
        rows = "row was" if faulty == 1 else "rows were"
        found.append(
            Check("Data", "warn", f"{faulty:,} {rows} set aside, each listed with its reason.")
        )
    if later := len(tags.later):
        message = f"Only each animal's first recapture is used, which leaves out {later:,}."
        found.append(Check("Data", "pass", message))
    return found


def extension_checks(added: list[str]) -> list[Check]:
    message = (
        f"The model was extended with {listed(added)}. The draws reflect that, but the priors, "
        "predictions and matrices here are those of the estimator alone."
    )
    return [Check("Own model", "pass", message)] * bool(added)


def member_checks(
    weights: Mapping[str, float], left_out: Mapping[str, str], not_started: Mapping[str, str]
) -> list[Check]:
    heaviest = sorted(weights.items(), key=lambda pair: -pair[1])
    shares = ", ".join(f"{name} {weight:.0%}" for name, weight in heaviest)
    notes = [f" {name} was not started, since {why}." for name, why in not_started.items()]
    found = [
        Check("Members", "pass", f"Cross-validation gives the weights {shares}.{''.join(notes)}")
    ]
    for name, reason in left_out.items():
        found.append(Check("Members", "warn", f"{name} is left out, since {reason}."))
    return found


def stop_checks(stopped: str | None, misfit: str | None, model: str) -> list[Check]:
    """For a fit that has not converged. `model` is what the user asked for."""
    found = []
    if stopped == "quick":
        found.append(
            f"Its short chains are not checked. Fit again without {option('quick', True)}."
        )
    elif stopped == "time":
        found.append(f"The sampler was stopped at {option('max_minutes')}. Allow it longer.")
    elif stopped:
        found.append(
            "The sampler stopped early, since this fit was plainly not going to converge. To make "
            f"it go on, set {option('target_accept', 0.95)}."
        )
    if misfit:
        found.append(f"The likely cause: {misfit}.")
    elif stopped == "hopeless":
        found.append(
            "Most often the animals do not grow as the model assumes, or a prior or a fixed value "
            "is in the wrong unit."
        )
    if (misfit or stopped == "hopeless") and model != AUTO:
        found.append(f"Try {option('model', AUTO)}.")
    return [Check("Convergence", "fail", " ".join(found))] * bool(found)


def residuals(observed: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Quantile residuals: standard normal if the predictions (draw, animal) are right."""
    below = (predicted < observed).sum(0) + ties_below(observed, predicted).sum(0)
    return stats.norm.ppf((below + 0.5) / (len(predicted) + 1))


def pattern_check(
    tags: Tags, predicted: np.ndarray, model: str = "", yearly: bool = False, among: int = 1
) -> Check:
    """Are the residuals of the data like those of data that the fitted model made?

    No average suits the data of a model of `yearly` or single moults. `among` so many groups, each
    is held to a stricter limit.
    """
    everything = np.vstack([tags.recapture_size, predicted]) - tags.release_size
    if everything[1:].all():  # the model never repeats a size, as rounded measurements often do
        everything[np.abs(everything) < 1.5 * tags.rounding] = 0
    scores = stats.norm.ppf((stats.rankdata(everything, axis=0) - 0.5) / len(everything))
    size, time = (_centred_ranks(x) for x in (tags.release_size, tags.time_at_liberty))
    # Each pattern: its statistic, then what a high value and a low value mean.
    patterns = [
        (scores.mean(1), "animals grew more", "animals grew less"),
        (scores.std(1), "growth varied more", "growth varied less"),
        (scores @ size, "large animals grew more, and small ones less,",
         "small animals grew more, and large ones less,"),
        (scores @ (size**2 - np.mean(size**2)), "mid-sized animals grew less",
         "mid-sized animals grew more"),
        (scores @ time, "animals long at liberty grew more", "animals long at liberty grew less"),
        (np.abs(scores) @ time, "growth varied more over long times, and less over short ones,",
         "growth varied more over short times, and less over long ones, as with process error,"),
        (np.abs(scores) @ size, "growth varied more in large animals, and less in small ones,",
         "growth varied more in small animals, and less in large ones,"),
    ]  # fmt: skip
    misfits, limit = [], _SURPRISING / 2 / among
    for statistic, high, low in patterns:
        if (statistic[1:] >= statistic[0]).mean() < limit:
            misfits.append(high)
        elif (statistic[1:] <= statistic[0]).mean() < limit:
            misfits.append(low)
    if misfits:
        found = "; ".join(f"{misfit} than it predicts" for misfit in misfits)
        advice = "groups or covariates" if model == AUTO else option("model", AUTO)
        advice = "groups, or the model's other options" if yearly else advice
        message = (
            f"The model misses part of the data: {found}. The intervals do not allow for this. "
            f"See the residuals, and try {advice}."
        )
        return Check("Fit to the data", "warn", message)
    message = "Residuals show no clear pattern by size or by time at liberty."
    return Check("Fit to the data", "pass", message)


def group_patterns(
    tags: Tags,
    predicted: np.ndarray,
    groups: dict[str | None, np.ndarray],
    model: str,
    yearly: bool,
) -> list[Check]:
    """Of all the rows, and then of each group's, whose misfit can hide among the rest."""
    whole, apart = pattern_check(tags, predicted, model, yearly), []
    for label, rows in groups.items():
        if whole.status == "pass" and FEW_ANIMALS <= len(rows) < len(tags):
            own = pattern_check(tags.rows(rows), predicted[:, rows], model, yearly, len(groups))
            apart += in_group(label, [own])
    return [check for check in apart if check.status != "pass"] or [whole]


def in_group(label: str | None, checks: list[Check]) -> list[Check]:
    prefix = "" if label is None else f"In group {label}: "
    return [check._replace(message=prefix + check.message) for check in checks]


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    return (stats.rankdata(values) - (len(values) + 1) / 2) / len(values)


def gross_error_check(tags: Tags, predicted: np.ndarray, moults: bool = False) -> list[Check]:
    odd = np.abs(tags.recapture_size - predicted.mean(0)) > _GROSS * predicted.std(0)
    # A rare moult is many sds out, so it must also pass all that is predicted at similar times.
    for rows in np.array_split(np.argsort(tags.time_at_liberty), 5) if moults else ():
        grown, found = predicted[:, rows] - tags.release_size[rows], tags.increment[rows]
        odd[rows] &= (found < grown.min()) | (found > grown.max())
    lines = tags.table.index[odd]
    if lines.empty:
        return []
    message = (
        f"Recapture sizes lie over {_GROSS} sd from their prediction on line {listed(lines)}. "
        "Check these rows for recording errors, which can bend the growth curve."
    )
    return [Check("Odd animals", "warn", message)]
