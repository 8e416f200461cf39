"""How soon sublegal animals reach legal size: the appendix's g, from numbers or a growth fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesgrowth.derived.matrices import matrices_of
from bayesgrowth.errors import InputError, unknown
from bayesgrowth.fitting.result import Result
from bayesgrowth.matrix.grid import default_edges
from bayesgrowth.model.findings import Check
from bayesgrowth.options import option

_DRAWS = 200
_NEARLY_ALL = 0.95


class Recruitment(NamedTuple):
    recruited: np.ndarray  # (case, years after release): the share that is legal by then
    source: str
    by_size: dict[str, list[float]] | None = None  # the first year's share, from each size
    checks: tuple[Check, ...] = ()


def from_numbers(g: float | str | Sequence[float] | None) -> Recruitment:
    """The shares that are legal after one year, two years and so on. The rest take one more."""
    if g is None:
        return Recruitment(np.ones((1, 1)), "every sublegal animal is legal after one year")
    try:
        shares = np.array(g.split(",") if isinstance(g, str) else g, dtype=float).ravel()
    except (TypeError, ValueError):
        shares = np.array([])
    if not (len(shares) and shares[0] > 0 and (np.diff(shares, append=1) >= 0).all()):
        raise InputError(
            f"{option('g')} must be the share that is legal after one year, above 0 and up to 1, "
            "or the shares after each of several years, never falling, such as 0.5,0.9. "
            f"It is '{g}'."
        )
    return Recruitment(np.append(shares, 1)[None], f"g = {', '.join(f'{x:g}' for x in shares)}")


def from_growth(
    result: Result, smallest: float, legal: float, group: str | None, years: int, seed: int | None
) -> Recruitment:
    """Each year's share comes from one long step, since fast growers stay fast."""
    spec, count = result.specification, min(_DRAWS, result.draw_count)
    groups = spec.structure.groups
    spec.refuse_without_time("this")
    if spec.tags.time_unit is None:
        raise InputError(
            f"The growth fit has no time unit. Fit it again with {option('time_unit')}."
        )
    if groups and group is None:
        raise InputError(
            f"The growth fit has groups. Give {option('group')}, one of: {', '.join(groups)}."
        )
    if group is not None and group not in groups:
        raise unknown("group", group, groups) if groups else InputError("The fit has no groups.")
    tags = next(each.tags for each in result.groups(result.spread(1)) if each.label == group)

    def reaching(lower_edges: np.ndarray, years: int) -> np.ndarray:
        edges = np.append(lower_edges, [legal, 2 * legal - lower_edges[-1]])
        built = matrices_of(result, edges, f"{years}y", count, seed)
        return (built if group is None else built.sel(group=group)).to_numpy()[:, :-1, -1]

    shares = [reaching(np.array([smallest]), 1)]
    if shares[0].mean() < 0.01:
        raise InputError(
            f"By the growth fit, hardly any animal from {smallest:g} to {legal:g} is legal a year "
            "later. Check that these sizes are in the unit of its tag file."
        )
    while len(shares) < years - 1 and shares[-1].min() < 0.999:
        shares.append(reaching(np.array([smallest]), len(shares) + 1))
    recruited = np.maximum.accumulate(np.hstack(shares), axis=1).clip(1e-9, 1)

    span = min(
        max(legal - tags.release_size.min(), legal - smallest), 3 * (legal - smallest), legal
    )
    width = np.diff(default_edges(0, span))[0]
    sizes = (legal - width * np.arange(int(span / width + 1e-9), 0, -1)).round(9).clip(0)
    lower, median, upper = np.quantile(reaching(sizes, 1), [0.05, 0.5, 0.95], axis=0).tolist()
    by_size = {"size": sizes.tolist(), "lower": lower, "median": median, "upper": upper}

    checks = []
    if not result.converged:
        checks.append(Check("Growth fit", "fail", "The growth fit that gives g has NOT converged."))
    if smallest < tags.release_size.min() or legal > tags.release_size.max():
        message = (
            f"The growth fit has releases from {tags.release_size.min():.4g} to "
            f"{tags.release_size.max():.4g} only, so g is an extrapolation."
        )
        checks.append(Check("Growth fit", "warn", message))
    whose = "" if group is None else f", group {group}"
    source = (
        f"growth from {smallest:g} or more to {legal:g}, by model {result.model} of "
        f"{spec.tags.source}{whose}"
    )
    return Recruitment(recruited, source, by_size, tuple(checks))


def smallest_to_tag(by_size: dict[str, list[float]]) -> float | None:
    """From this size up, 95% are legal a year later, with 95% certainty."""
    sure = np.logical_and.accumulate(np.array(by_size["lower"][::-1]) >= _NEARLY_ALL).sum()
    return by_size["size"][-sure] if sure else None
