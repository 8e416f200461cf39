"""Random variables for the generative form of a model, from a density and a NumPy simulation."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from pytensor.graph import ancestors
from pytensor.raise_op import CheckAndRaise

from bayesgrowth.compat import with_replacements
from bayesgrowth.model.recaptures import Recaptures
from bayesgrowth.numerics.tensor import Tensor, Values


def custom_variable(
    name: str, family: str, value: Tensor, logp: Tensor, given: Values,
    random: Callable[[Values, Generator], np.ndarray], start: Tensor = 0, bound: Tensor = 0,
    **options: Any,
) -> Tensor:  # fmt: skip
    """`logp` is its log density at `value`, and `random` draws it from the arrays of `given`.

    A sampler begins at `start`. `bound` is its last input, which a transform may use.
    """
    import pymc as pm  # here, so that listing the estimators does not wait for it

    named, start = list(pm.modelcontext(None).named_vars.values()), pt.as_tensor(start)
    parents = [x for x in ancestors([logp, start], [value, *named]) if x in named]
    inputs = [*parents, *map(pt.as_tensor, given.values())]

    def own_axes(found: tuple[Any, ...]) -> list[Any]:
        """PyMC gives each input the variable's axes too."""
        return [x[(0,) * (x.ndim - like.ndim)] for x, like in zip(found, inputs, strict=False)]

    def of_inputs(graph: Tensor, found: tuple[Tensor, ...], at: Tensor) -> Tensor:
        pairs = zip([value, *parents], [at, *own_axes(found)], strict=False)
        return with_replacements(graph, dict(pairs))

    def draw(*found: np.ndarray, rng: Generator, size: Any) -> np.ndarray:
        arrays = own_axes(tuple(map(np.asarray, found)))[len(parents) :]
        return random(Values(zip(given, arrays, strict=True)), rng)

    axes = (",".join(f"n{i}_{j}" for j in range(x.ndim)) for i, x in enumerate(inputs))
    return pm.CustomDist(
        name, *inputs, bound, random=draw, class_name=family,
        logp=lambda at, *found: of_inputs(logp, found, at),
        support_point=lambda at, _, *found: of_inputs(start, found, at) + pt.zeros_like(at),
        signature="".join(f"({each})," for each in axes) + "()->()", **options,
    )  # fmt: skip


def observe_recaptures(
    family: str, p: Values, data: Recaptures, logp: Tensor, predict: Callable[..., np.ndarray],
    own_data_only: bool, name: str = "recapture_size", dim: str = "animal",
) -> None:  # fmt: skip
    """The observed `recapture_size`, from an estimator's `logp` and `predict`."""
    if own_data_only:
        refusal = CheckAndRaise(ValueError, f"Model {family} must be built again for other sizes.")
        logp = refusal(logp, pt.eq(data.recapture, data.tags.recapture_size).all())

    def random(given: Values, rng: Generator) -> np.ndarray:
        tags, sizes = data.tags, np.empty(len(data.tags))
        for group in np.unique(data.group_index):
            rows = data.group_index == group
            draw = Values({x: given[x][[group % len(given[x])]] for x in p})
            sizes[rows] = predict(draw, tags.rows(rows), given.time[None, rows], rng)[0]
        return sizes

    given = p | {"time": data.time}
    custom_variable(
        name, family, data.recapture, logp, given, random,
        observed=data.tags.recapture_size, dims=dim,
    )  # fmt: skip
