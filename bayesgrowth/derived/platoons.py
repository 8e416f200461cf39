"""A transition matrix for each platoon: a band of the recruits, each with an equal share."""

import math
import re

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.fitting.draws import Group
from bayesgrowth.growth.platoons import Platoons, normal_scores
from bayesgrowth.matrix.binning import on_classes, on_points, without_shrinkage
from bayesgrowth.matrix.summaries import equilibrium
from bayesgrowth.model.seasons import Period
from bayesgrowth.options import option
from bayesgrowth.threads import in_threads

MAX_PLATOONS = 100
Bands = tuple[int, ...]  # their number, or the numbers of k and of L∞
_KINDS = {1: 60, 2: 200}  # at least so many are pooled into the bands, for one trait and for two
_ENTRIES_AT_ONCE = 1_000_000
# Stock Synthesis takes 3 or 5 platoons, and these are its own shares.
_SYNTHESIS = {3: (0.15, 0.7, 0.15), 5: (0.031, 0.237, 0.464, 0.237, 0.031)}


def parse_bands(given: int | str, name: str = "") -> Bands:
    """The numbers of bands, from a number or from text such as `3x5`."""
    match = re.fullmatch(r"([0-9]{1,4})(?:\s*[x×]\s*([0-9]{1,4}))?", str(given).strip().lower())
    bands = tuple(int(x) for x in match.groups() if x) if match else (0,)
    if not 1 <= math.prod(bands) <= MAX_PLATOONS:
        raise InputError(
            f"{name or option('platoons')} must be a number from 1 to {MAX_PLATOONS}, or bands of "
            f"k and of L∞ that make no more, such as 3x5, not '{given}'."
        )
    return bands


def refuse_unless_persistent(groups: list[Group], bands: Bands) -> None:
    estimators = groups[0].estimators
    if math.prod(bands) > 1 and not any(each.memory.persistent_traits for each in estimators):
        raise InputError(
            f"In model {estimators[0].name}, animals of one size do not differ for life, so there "
            f"are no platoons. Leave them out, or fit {option('model', 'auto')}."
        )


def shared_bands(groups: list[Group], bands: Bands) -> Bands:
    """The bands that mean the same in every draw. For a grid, all members need both traits."""
    traits = {each.memory.persistent_traits for each in groups[0].estimators}
    return bands if traits <= {0, 2} else (math.prod(bands),)


def band_matrices(
    group: Group, bands: Bands, edges: np.ndarray, period: Period, keep_shrinkage: bool
) -> np.ndarray:
    """(draw, platoon, from, to), for one estimator's steady stock with recruits in the first class.

    Many kinds of animal are pooled in each band, by their numbers in each class at equilibrium.
    """
    count, traits = math.prod(bands), group.spec.estimator.memory.persistent_traits
    if count == 1 or not traits:
        single = group.matrices(edges, period, keep_shrinkage=keep_shrinkage)
        return np.repeat(single[:, None], count, 1)
    many, entry = count * math.ceil(_KINDS[traits] / count), edges[:2].mean()
    recruits = np.eye(len(edges) - 1)[0]

    def pooled(some: Group) -> np.ndarray:
        kinds, life = some.platoons(many, entry, edges[-1]), 1 / some.draws.stock_mortality
        is_grid = len(bands) == traits == 2
        order = _in_grid(many, *bands) if is_grid else _slowest_first(kinds, entry, life)
        # Long steps would leave some classes empty, by skipping them.
        brief = on_classes(kinds.moves(edges, life / 200), edges)
        numbers = equilibrium(brief, np.exp(-1 / 200), recruits).clip(1e-12)[..., None]
        matrices = on_classes(kinds.moves(edges, some.growth_time(period)), edges)
        flows = np.take_along_axis(numbers * matrices, order[..., None, None], 1)
        flows = flows.reshape(some.count, count, -1, *flows.shape[2:]).sum(2)
        return flows / flows.sum(-1, keepdims=True)

    at_once = max(_ENTRIES_AT_ONCE // (many * len(edges) ** 2), 1)
    pieces = [group.at_draws(slice(x, x + at_once)) for x in range(0, group.count, at_once)]
    built = np.concatenate([pooled(pieces[0]), *in_threads(pooled, pieces[1:])])
    return built if keep_shrinkage else without_shrinkage(built)


def synthesis_settings(members: list[Group], platoons: int, edges: np.ndarray) -> tuple[str, float]:
    """Stock Synthesis's platoons, for the sizes that animals have a mean life after recruiting.

    It puts them one nominal sd apart whatever their shares, so they spread less than it says. The
    ratio makes up for that, and so does the factor, also returned, on its CVs of size at age.
    """
    shares, ratios = np.array(_SYNTHESIS[3 if platoons < 5 else 5]), []
    sizes = np.linspace(edges[0], 1.25 * edges[-1], 60)
    for member in members:
        kinds = member.platoons(
            _KINDS[member.spec.estimator.memory.persistent_traits], edges[0], edges[-1]
        )
        life = 1 / member.draws.stock_mortality
        rows = np.linalg.matrix_power(on_points(kinds.moves(sizes, life / 8), sizes), 8)
        means, squares = (rows[:, :, 0] @ sizes**power for power in (1, 2))
        # The share of each kind of animal, from the smallest up, that falls in each platoon.
        places = np.linspace(0, 1, means.shape[1] + 1)[:, None]
        overlap = np.diff(np.diff(np.minimum(places, np.cumsum([0, *shares])), axis=0))
        between = (np.sort(means) @ overlap / shares) ** 2 @ shares - means.mean(1) ** 2
        total = squares.mean(1) - means.mean(1) ** 2
        ratios += [*np.sqrt(np.maximum(total - between, 0) / np.maximum(between, 1e-12))]
    if not ratios:
        return "1 platoon", 1
    spread = np.sqrt(shares @ np.square(np.arange(len(shares)) - len(shares) // 2))
    ratio = np.median(ratios) * spread
    settings = f"{len(shares)} platoons, within/between sd ratio {ratio:.2f}"
    factor = np.hypot(ratio, 1) / np.hypot(ratio, spread)
    return f"{settings}, shares {' '.join(map(str, shares))}", float(factor)


def _in_grid(many: int, of_k: int, of_linf: int) -> np.ndarray:
    """The kinds of animal in bands of k, and within each in bands of L∞."""
    by_linf = np.arange(many).reshape(of_linf, -1)
    by_k = np.take_along_axis(by_linf, normal_scores(many)[by_linf, 1].argsort(1), 1)
    return by_k.reshape(of_linf, of_k, -1).swapaxes(0, 1).reshape(1, -1)


def _slowest_first(kinds: Platoons, entry: float, time: np.ndarray) -> np.ndarray:
    after, probability = kinds.moves(np.array([entry]), time)
    return (after * probability).sum((-2, -1)).argsort(1)
