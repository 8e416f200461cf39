"""Whether the tags can bear a matrix at all, whatever is fitted to them."""

import numpy as np

from bayesgrowth.errors import listed
from bayesgrowth.fitting.specification import Specification
from bayesgrowth.model.findings import Check
from bayesgrowth.options import option
from bayesgrowth.tags import Tags
from bayesgrowth.tags.notices import is_impossible_growth
from bayesgrowth.tags.table import FEW_ANIMALS
from bayesgrowth.units import describe, describe_span

_MANY = 0.05  # of the rows


def data_checks(groups: dict[str | None, Tags]) -> list[Check]:
    """Whether each group's tags can bear a matrix. Each doubt is said once, with its groups."""
    doubts = {
        _are_few: f"There are fewer than {FEW_ANIMALS} animals, so the priors and the model's form "
        "shape the matrices as much as the data do. Add tags, or give priors from another study.",
        _hardly_grew: "The animals hardly grew: the mean increment cannot be told from zero, so "
        "the matrices rest largely on the priors. Add smaller animals, or longer times at liberty.",
        _are_of_one_size: "The animals were released at almost a single size, so growth at any "
        "other size is an extrapolation. Trust only the rows of the matrix near that size.",
    }
    found = []
    for is_true_of, message in doubts.items():
        if labels := [label for label, tags in groups.items() if is_true_of(tags)]:
            whose = "" if None in labels else f"In group {listed(labels)}: "
            found.append(Check("Data", "warn", whose + message))
    return found


def _are_few(tags: Tags) -> bool:
    return bool(tags.tag_index.max() + 1 < FEW_ANIMALS)


def _hardly_grew(tags: Tags) -> bool:
    return bool(abs(tags.increment.mean()) < 3 * tags.increment.std() / np.sqrt(len(tags)))


def _are_of_one_size(tags: Tags) -> bool:
    sizes = tags.release_size
    return bool(np.ptp(np.quantile(sizes, [0.05, 0.95])) < 0.1 * np.median(sizes))


def reading_checks(tags: Tags) -> list[Check]:
    """The reader's doubts, and the rows that it could not use.

    Whether single records call for a warning is for `suspects.py`, which knows the fit.
    """
    found = [Check("Data", "warn", x) for x in tags.warnings if not is_impossible_growth(x)]
    if faulty := sum(not row.is_routine for row in tags.set_aside):
        rows = "row was" if faulty == 1 else "rows were"
        message = f"{faulty:,} {rows} set aside, each listed with its reason."
        if faulty > _MANY * (faulty + len(tags)):
            advice = " If they are not a fair sample, growth is biased. Mend them, and fit again."
            found.append(Check("Data", "warn", message + advice))
        else:
            found.append(Check("Data", "pass", message))
    if later := len(tags.later):
        message = f"Only each animal's first recapture is used, which leaves out {later:,}."
        found.append(Check("Data", "pass", message))
    return found


def step_checks(spec: Specification) -> list[Check]:
    """A warning if times have no unit, and the default step is far from them."""
    tags = spec.tags
    if spec.step or tags.time_unit or not tags.has_times:
        return []
    if tags.shortest_informed <= 1 <= 2 * tags.longest_informed:
        return []
    least, most = np.quantile(tags.time_at_liberty, [0.05, 0.95])
    message = (
        f"The matrices are for {describe(1, None)}, but nine animals in ten were at liberty for "
        f"{describe_span(least, most, None)}. Give {option('time_unit')}, or a "
        f"{option('step')} nearer those times."
    )
    return [Check("Step", "warn", message)]
