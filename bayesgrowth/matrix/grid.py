"""Size classes. n + 1 edges make n classes, closed below and open above."""

import math
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from bayesgrowth.errors import InputError
from bayesgrowth.options import option

MAX_CLASSES = 500
Edges = str | Iterable[float]


def parse_edges(edges: Edges) -> np.ndarray:
    """The edges that `25:55:1` (both ends included), `25,30,40` or a list of numbers gives."""
    try:
        if isinstance(edges, str) and ":" in edges:
            first, last, width = map(float, edges.split(":"))
            values = _evenly(first, last, width)
        else:
            listed: Iterable[Any] = edges.split(",") if isinstance(edges, str) else edges
            values = np.array([float(x) for x in islice(listed, 10**6)])
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"{option('edges')} must be FIRST:LAST:WIDTH, such as 25:55:1, or a list, "
            f"such as 25,30,40, not '{edges}'."
        ) from None
    _check_count(len(values) - 1)
    if not (np.isfinite(values).all() and values[0] >= 0 and (np.diff(values) > 0).all()):
        raise InputError(
            f"{option('edges')} must be sizes of zero or more, each above the one before. For "
            "even classes, give FIRST:LAST:WIDTH, such as 25:55:1."
        )
    return values


def default_edges(smallest: float, largest: float) -> np.ndarray:
    """Up to about 40 classes of a round width, which cover these sizes."""
    least_width = max(largest - smallest, 0.1 * largest) / 40
    power = 10.0 ** math.floor(math.log10(least_width))
    width = next(power * x for x in (1, 2, 5, 10) if power * x >= least_width)
    first = max(math.floor(smallest / width + 1e-9), 0)
    last = max(math.floor(largest / width + 1e-9) + 1, first + 2)
    return np.round(np.arange(first, last + 1) * width, 12)


def refined(edges: np.ndarray, others: Iterable[float]) -> np.ndarray:
    """`edges`, and those of `others` that cut one of their classes."""
    inside = (x for x in others if edges[0] < x < edges[-1])
    return np.union1d(edges, [x for x in inside if not np.isclose(edges, x, 1e-9, 0).any()])


def merged(matrices: np.ndarray, fine: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Matrices on the classes `fine`, brought to `edges`, for animals spread evenly in a class."""
    member = np.eye(len(edges) - 1)[np.digitize(fine[:-1], edges) - 1]  # (fine, class)
    return (member.T * np.diff(fine) / np.diff(edges)[:, None]) @ matrices @ member


def _evenly(first: float, last: float, width: float) -> np.ndarray:
    if not (math.isfinite(last - first) and 0 < width < math.inf and first < last):
        raise InputError(
            f"{option('edges')} FIRST:LAST:WIDTH needs LAST above FIRST and a WIDTH above zero. "
            "The width comes last, as in 25:55:1."
        )
    classes = (last - first) / width
    _check_count(classes)
    if not math.isclose(classes, round(classes), abs_tol=1e-6):
        raise InputError(
            f"{option('edges')}: {first:g} to {last:g} is not a whole number of classes "
            f"of {width:g}. End at {first + math.ceil(classes) * width:g}, or list the edges."
        )
    return np.round(np.linspace(first, last, round(classes) + 1), 12)


def _check_count(classes: float) -> None:
    if not 2 - 1e-6 <= classes <= MAX_CLASSES + 1e-6:
        raise InputError(
            f"{option('edges')} must make 2 to {MAX_CLASSES} classes, not {classes:,.0f}."
        )
