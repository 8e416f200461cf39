"""What the estimators on size classes share: their classes, options for each, and figures."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from bayesgrowth.errors import InputError
from bayesgrowth.growth.class_steps import class_of
from bayesgrowth.matrix.grid import default_edges, parse_edges
from bayesgrowth.model import Estimator
from bayesgrowth.model.columns import split_at_commas
from bayesgrowth.model.findings import Axis, Panel
from bayesgrowth.model.parameters import ChosenPriors
from bayesgrowth.options import option
from bayesgrowth.tags import Tags


def _even(value: Any) -> tuple[float, ...] | None:
    if value is None:
        return None
    edges = parse_edges(value)
    if not np.allclose(np.diff(edges), edges[1] - edges[0], rtol=1e-6, atol=0):
        raise InputError(f"This model needs classes of equal width: {option('edges', '25:55:1')}.")
    return tuple(edges.tolist())


OwnEdges = Annotated[
    tuple[float, ...] | None,
    BeforeValidator(_even),
    Field(description="the model's own classes, of equal width; else from the data"),
]


class SizeClasses:
    """Classes of equal width: their `edges`, `middles`, `width` and `count`."""

    def __init__(self, edges: tuple[float, ...] | None) -> None:
        if edges is None:
            raise InputError("This model needs its own class edges.")
        self.edges, self.width = np.array(edges), edges[1] - edges[0]
        self.middles, self.count = self.edges[:-1] + self.width / 2, len(edges) - 1

    def of(self, measured: np.ndarray) -> np.ndarray:
        """Each size's class. One written as an edge is above it, however the edge was rounded."""
        return class_of(measured + 1e-9 * self.width, self.edges)

    def moves(self, tags: Tags) -> tuple[np.ndarray, np.ndarray]:
        """Each row's classes at release and at recapture. One that shrank stays in its class."""
        start = self.of(tags.release_size)
        return start, np.maximum(self.of(tags.recapture_size), start)

    def cautions(self, edges: np.ndarray) -> list[str]:
        """Doubts about a matrix on other `edges`, unless each of them is one of these."""
        place = (edges - self.edges[0]) / self.width
        inside = place[0] > -1e-6 and place[-1] < self.count + 1e-6
        message = (
            f"The model was fitted to classes of {self.width:g} from {self.edges[0]:g} to "
            f"{self.edges[-1]:g}, and knows nothing of other sizes or of growth within a class. "
            f"Refit with these {option('edges')}."
        )
        return [] if inside and np.allclose(place, np.round(place), atol=1e-6) else [message]


class OnClasses(Estimator):
    """An estimator that sees only an animal's class, and takes that as exact."""

    edges: OwnEdges = None

    @property
    def classes(self) -> tuple[float, ...] | None:
        return self.edges

    @property
    def size_classes(self) -> SizeClasses:
        """Its own classes, once the `edges` are settled."""
        return SizeClasses(self.edges)

    def accept(self, priors: ChosenPriors, tags: Tags, is_plain: bool) -> ChosenPriors:
        return without_error(self.name, priors)

    def matrix_cautions(self, tags: Tags, edges: np.ndarray, step: float) -> list[str]:
        return self.size_classes.cautions(edges)


def without_error(model: str, priors: ChosenPriors) -> ChosenPriors:
    """The priors, less any of measurement error, which a model of classes cannot take."""
    if "measurement_sd" in priors and priors["measurement_sd"].prior.fixed != 0:
        raise InputError(
            f"Model {model} cannot take a measurement_sd above 0: it takes each class as exact."
        )
    return {name: prior for name, prior in priors.items() if name != "measurement_sd"}


def edges_for(tags: Tags) -> tuple[float, ...]:
    """Edges around the sizes if they look like the midpoints of classes, and else the default."""
    sizes = np.unique([tags.release_size, tags.recapture_size])
    width = np.diff(sizes, append=np.inf).min()
    steps = (sizes - sizes[0]) / width
    if not (np.allclose(steps, steps.round()) and 2 <= steps[-1] < 40):
        return tuple(default_edges(sizes[0], sizes[-1]).tolist())
    if width == 1 and sizes[0] <= 3:
        raise InputError(f"{tags.source} seems to have class numbers. Give the {option('edges')}.")
    return tuple((sizes[0] + width * (np.arange(round(steps[-1]) + 2) - 0.5)).tolist())


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else split_at_commas(value)


Shares = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1)], ...], BeforeValidator(_as_list), Field(min_length=1)
]


def one_for_each(name: str, shares: Any, edges: tuple[float, ...] | None) -> None:
    """Refuse the option `name` unless it has one of its `shares` for each class."""
    if edges is None:
        raise InputError(f"{name} has a value for each class, so it needs the {option('edges')}.")
    if len(shares) != len(edges) - 1:
        raise InputError(
            f"{name} has {len(shares)} values, and needs one for each of the {len(edges) - 1} "
            f"classes from {edges[0]:g} to {edges[-1]:g}."
        )


def recapture_panels(
    middles: np.ndarray, start: np.ndarray, end: np.ndarray, ends: np.ndarray
) -> list[Panel]:
    """Recaptures by class and by increment, against the predicted classes `ends` (draw, animal)."""
    return [
        count_panel("Size at recapture", middles, end, ends),
        count_panel("Increment", middles - middles[0], end - start, ends - start),
    ]


def count_panel(name: str, sizes: np.ndarray, found: np.ndarray, predicted: np.ndarray) -> Panel:
    """The numbers `found` in each class, against those `predicted` (draw, animal)."""
    shown = slice(found.min(), max(found.max(), int(np.quantile(predicted, 0.999))) + 2)
    counts = np.array([np.bincount(x, minlength=len(sizes)) for x in (found, *predicted)])
    curves, bars = {"predicted": counts[1:, shown]}, ("found", counts[0, shown])
    return Panel(Axis(name, "size"), Axis("Recaptures"), sizes[shown], curves, bars)
