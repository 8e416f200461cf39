"""The records that look wrong, in one table for the whole fit."""

import numpy as np
import pandas as pd

from bayesgrowth.errors import listed
from bayesgrowth.estimators.measurement import OUTLIER
from bayesgrowth.fitting.posterior import once_for_each_fit
from bayesgrowth.fitting.result import Result
from bayesgrowth.model.findings import Check
from bayesgrowth.tags import Tags

NAME = "Suspect records"
GROSS_ERROR = "likely a gross error, so it has little weight in the fit"
FAR_OUT = "far from its prediction, and it bends the fit"
INFLUENTIAL = "the fit leans on it (high Pareto k)"
_FAR = 4.5  # predictive sds
_MANY = 0.05  # of the records
_SHOWN = (
    "tag",
    "release_size",
    "recapture_size",
    "release_date",
    "recapture_date",
    "time_at_liberty",
)


@once_for_each_fit
def suspect_records(result: Result) -> pd.DataFrame:
    """Each record that looks wrong: its `line`, its sizes and dates, and the `reason`."""
    spec, tags = result.specification, result.specification.tags
    reasons = np.full(len(tags), "", dtype=object)
    if result.has_pointwise and result.converged:
        reasons[result.influence.is_high[tags.animal_index]] = INFLUENTIAL
    name = f"animal_{OUTLIER}"
    mixtures = {x: y.latents[name] for x, y in result.posteriors.items() if name in y.latents}
    if mixtures:
        each = [draws.mean(("chain", "draw")) for draws in mixtures.values()]
        reasons[np.average(each, 0, [result.weights[x] for x in mixtures]) > 0.5] = GROSS_ERROR
    elif result.has_pointwise:
        reasons[far_out(tags, result.some_predictions, spec.estimator.timing.moults)] = FAR_OUT
    shown = [x for x in (*_SHOWN, *spec.structure.by) if x in tags.table]
    table = tags.table[shown].assign(reason=reasons)[reasons != ""]
    if not tags.has_times:
        table = table.drop(columns="time_at_liberty")
    return table.rename_axis("line").reset_index(allow_duplicates=True)


def far_out(tags: Tags, predicted: np.ndarray, moults: bool) -> np.ndarray:
    """(row,): whether each recapture lies far from its predictions (draw, row)."""
    is_far = np.abs(tags.recapture_size - predicted.mean(0)) > _FAR * predicted.std(0)
    if not moults:
        return is_far
    # A rare moult is many sds out, so it must also pass all that is predicted at similar times.
    for rows in np.array_split(np.argsort(tags.time_at_liberty), 5):
        grown, found = predicted[:, rows] - tags.release_size[rows], tags.increment[rows]
        is_far[rows] &= (found < grown.min()) | (found > grown.max())
    return is_far


def suspects_check(table: pd.DataFrame, count: int) -> Check:
    """The verdict on those among `count` records. A few that are discounted are no warning."""
    if table.empty:
        return Check(NAME, "pass", "No record looks wrong.")
    far = table.iloc[:, 0][table["reason"] == FAR_OUT]
    if len(far):
        message = (
            f"Recapture sizes lie over {_FAR} sd from their prediction on line {listed(far)}, and "
            "bend the fit. Check them in the report's table, and remove any that are wrong."
        )
        return Check(NAME, "warn", message)
    gross = (table["reason"] == GROSS_ERROR).sum()
    if gross > _MANY * count:
        message = (
            f"{gross:,} of {count:,} records are taken for gross errors. If they are real, growth "
            "varies more than the matrices say. Check the report's table against the field sheets."
        )
        return Check(NAME, "warn", message)
    return Check(NAME, "pass", f"The report's table lists {len(table):,} of the {count:,} records.")
