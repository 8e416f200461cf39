"""What the saved differences between two fits say: a second opinion, or an average's members."""

import numpy as np
import xarray as xr

from bayesgrowth.estimators import AUTO
from bayesgrowth.fitting.second_opinion import GROUP, MEMBERS_GROUP
from bayesgrowth.fitting.terms import REGRESSION
from bayesgrowth.inference.cross_validation import standard_error
from bayesgrowth.model.findings import Check
from bayesgrowth.options import option
from bayesgrowth.tags import Tags

_MOST, _MANY = 0.5, 1 / 3  # of the entries
_FAR_APART = 15  # percent of a row
_CLEAR = 2  # in elpd, and in its standard errors


def opinion_checks(tree: xr.DataTree, tags: Tags) -> list[Check]:
    """Whether the second opinion predicts better, or gives other matrices."""
    if GROUP not in tree:
        return []
    opinion, who = tree[GROUP].to_dataset(), f"Model {REGRESSION}, which assumes less,"
    if not opinion:
        message = f"{who} could not be fitted to these data, so nothing has checked the model."
        return [Check("Second opinion", "pass", message)]
    gain, apart = opinion["elpd_gain"].to_numpy(), _apart(opinion)
    total, error = gain.sum(), float(standard_error(gain))
    score = f"its elpd is {abs(total):.1f} ± {error:.1f} {'higher' if total > 0 else 'lower'}"
    is_better = total > _CLEAR * max(error, 1)
    theirs, ours = _shares_outside(opinion)
    is_outside = theirs > _MOST and ours > _MANY  # it can also be outside by being vague
    if not (is_better or is_outside):
        message = f"{who} finds nothing amiss: {apart}, and {score}."
        return [Check("Second opinion", "pass", message)]
    findings = []
    if is_outside:
        findings.append(f"puts {theirs:.0%} of the matrix's entries outside these intervals")
    if is_better:
        findings.append("predicts these animals clearly better")
    message = (
        f"{who} {', and '.join(findings)}: {apart}, and {score}. {_where(opinion, tags)} The "
        f"intervals here are likely too narrow. Refit with {option('model', AUTO)}."
    )
    return [Check("Second opinion", "warn", message)]


def agreement_checks(tree: xr.DataTree, tags: Tags) -> list[Check]:
    """Whether an average's two heaviest members agree, and how precise its matrices are."""
    if MEMBERS_GROUP not in tree:
        return []
    opinion = tree[MEMBERS_GROUP].to_dataset()
    first, second = opinion.attrs["members"]
    if not opinion:
        message = f"{first} and {second} were not compared, since some draws give no matrix."
        return [Check("Agreement", "pass", message)]
    if not opinion["distance"].count():
        return [_agreement(opinion, tags)]
    return [_agreement(opinion, tags), _precision(opinion)]


def _agreement(opinion: xr.Dataset, tags: Tags) -> Check:
    (first, second), (fewer, more) = opinion.attrs["members"], sorted(_shares_outside(opinion))
    if fewer <= _MANY and more <= _MOST:
        message = f"The intervals of {first} and {second} overlap: {_apart(opinion)}."
        return Check("Agreement", "pass", message)
    message = (
        f"The members {first} and {second} disagree by more than their own intervals allow: "
        f"{_apart(opinion)}. {_where(opinion, tags, second)}"
    )
    # The average's intervals span both, so in the studies such fits cover about as well as others.
    if not opinion["distance"].mean() > _FAR_APART:
        return Check("Agreement", "pass", message)
    advice = (
        "The mean matrix lies between them and may be far out, so use the draws. To see whether "
        f"your advice depends on the model, fit each alone, as with {option('model', second)}."
    )
    return Check("Agreement", "warn", f"{message} {advice}")


def _precision(opinion: xr.Dataset) -> Check:
    spread = float(opinion["spread"].where(opinion["distance"].notnull()).mean())
    message = (
        f"Expect the mean matrix to have about {spread:.1f}% of a row in the wrong class, even "
        "where animals inform it. Use the draws and not their mean. Wider classes or more animals "
        "would lower this."
    )
    return Check("Precision", "pass", message)


def _shares_outside(opinion: xr.Dataset) -> list[float]:
    """The share of the second fit's entries outside the first's intervals, and the reverse."""
    entries = max(int(opinion["entries"].sum()), 1)
    return [int(opinion[x].sum()) / entries for x in ("theirs_outside", "ours_outside")]


def _apart(opinion: xr.Dataset) -> str:
    distance = opinion["distance"]
    if not distance.count():
        return "too few animals inform any row to compare the matrices"
    return f"the matrices differ by {float(distance.mean()):.0f}% of a row that animals inform"


def _where(opinion: xr.Dataset, tags: Tags, who: str = "it") -> str:
    """The run of classes around the row that differs most."""
    distance, outside = opinion["distance"].fillna(0).to_numpy(), opinion["ours_outside"].values > 0
    group, row = np.unravel_index((distance + 100 * outside).argmax(), distance.shape)
    runs = np.cumsum(distance[group] < distance[group, row] / 2)
    rows = np.flatnonzero((runs == runs[row]) & (distance[group] >= distance[group, row] / 2))
    lower, upper = opinion.attrs["edges"][[rows[0], rows[-1] + 1]]
    whose = f" of group {opinion['group'].values[group]}" if "group" in opinion.coords else ""
    mean, sd = opinion["ratio"][group, :, rows].mean("size_from").to_numpy()
    unit = f" {tags.size_unit}" if tags.size_unit else ""
    return (
        f"They differ most at sizes {lower:g} to {upper:g}{unit}{whose}, where {who} finds "
        f"{mean:.2f} times the mean growth and {sd:.2f} times its sd."
    )
