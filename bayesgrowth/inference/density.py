"""A PyMC model's log density and gradient, as fast functions of a position.

Within one process, a model that differs from a recent one only in its data reuses its gradient's
graph, which takes a second or two to work out.
"""

import copy
import math
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.random import Generator
from pymc.pytensorf import compile as compile_graph
from pytensor.compile.mode import get_mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import graph_inputs, graph_replace
from pytensor.graph.basic import equal_computations

from bayesgrowth.model.build import LIKELIHOOD, is_noncentred
from bayesgrowth.model.declaring import INTERNAL
from bayesgrowth.model.recaptures import UNIFORM
from bayesgrowth.numerics.tape import Function
from bayesgrowth.numerics.tensor import UNSHARING, Tensor, stabilised, tidied
from bayesgrowth.threads import one_at_a_time


class Whitening(NamedTuple):
    """The population's unconstrained parameters = centre + factor · what NUTS samples.

    k, L∞ and age trade off almost perfectly. A diagonal mass matrix cannot follow that, and a full
    one over every animal costs too much, so these few parameters get a linear map of their own.
    """

    centre: np.ndarray
    factor: np.ndarray

    def undo(self, whitened: np.ndarray) -> np.ndarray:
        return self.centre + whitened @ self.factor.T

    def learn(self, draws: np.ndarray) -> Self:
        """The map that decorrelates these unconstrained draws."""
        draws = draws.reshape(-1, len(self.centre))
        deviations = draws - draws.mean(0)
        covariance = deviations.T @ deviations / len(draws)
        # With many parameters for so few draws, most of the correlations are noise.
        doubt = min(len(self.centre) / len(draws), 1) ** 2
        covariance += doubt * (np.diag(np.diag(covariance)) - covariance)
        # A little of the old map keeps the new one whole when the chains have hardly moved.
        covariance += 1e-6 * self.factor @ self.factor.T
        # Chains start within ±1, so this spreads them over ±2 sd, as R-hat needs.
        return type(self)(draws.mean(0), 2 * np.linalg.cholesky(covariance))


class _Graph(NamedTuple):
    """What a model computes, whatever its data."""

    values: list[Tensor]  # the population's, then the animals'
    data: list[SharedVariable]
    outputs: list[Tensor]  # the log density, each row's, and then the recorded variables
    shapes: list[tuple[int, ...]]  # of the population's values

    def matches(self, other: Self) -> bool:
        inputs = [[*each.values, *each.data] for each in (self, other)]
        first, second = ([(x.name, x.type) for x in each] for each in inputs)
        return (
            (first, self.shapes, len(self.outputs)) == (second, other.shapes, len(other.outputs))
            and equal_computations(self.outputs, other.outputs, *inputs)
        )  # fmt: skip


class _Differentiated(NamedTuple):
    graph: _Graph
    inputs: list[Tensor]  # a position, and a whitening's centre and factor
    logp: Tensor
    gradient: Tensor
    rows: Tensor
    recorded: list[Tensor]


_RECENT: deque[_Differentiated] = deque(maxlen=24)


class Density:
    """A model's log density, as a function of a position.

    A position holds the whitened parameters, and then each of the animals' non-centred ones.
    """

    def __init__(self, model: pm.Model) -> None:
        local = [rv for rv in model.free_RVs if is_noncentred(rv)]
        shared = [rv for rv in model.free_RVs if rv not in local]
        values = [model.rvs_to_values[rv] for rv in shared + local]
        start = _initial_point(model)
        points = [start[value.name] for value in values[: len(shared)]]
        centre = np.concatenate([point.ravel() for point in points])
        self.first_whitening = Whitening(centre, 0.3 * np.eye(len(centre)))
        self.noncentred = len(local)  # parameters of each animal
        self.size = sum(start[value.name].size for value in values)
        self.coords = {dim: list(labels) for dim, labels in model.coords.items()}

        recorded = [x for x in shared + model.deterministics if not x.name.endswith(INTERNAL)]
        dims = {x: model.named_vars_to_dims.get(x.name, ()) for x in recorded}
        recorded.sort(key=lambda x: "animal" in dims[x])
        self.recorded = {x.name: dims[x] for x in recorded}  # the animals' come last
        rows = model.named_vars.get(LIKELIHOOD, pt.zeros(0))
        priors = pytensor.shared(np.array(1.0), "prior_weight") * model.logp(shared)
        outputs = [
            priors + model.logp([*model.observed_RVs, *model.potentials]),
            *model.replace_rvs_by_values([rows, *recorded]),
        ]
        data = {x.name: x for x in graph_inputs(outputs) if isinstance(x, SharedVariable)}
        graph = _Graph(values, list(data.values()), outputs, [point.shape for point in points])
        with one_at_a_time:
            known = next((each for each in _RECENT if each.graph.matches(graph)), None)
            self._model = known or _differentiated(graph)
            if not known:
                _RECENT.append(self._model)
        self._bind({name: x.get_value() for name, x in data.items()})

    def _bind(self, data: dict[str, np.ndarray]) -> None:
        model, self._data = self._model, data
        variables = {x.name: x for x in model.graph.data}
        values = {x: data[name] for name, x in variables.items()}
        flat = [x.ravel() for x in model.recorded]
        shared = sum("animal" not in dims for dims in self.recorded.values())
        uniform = variables.get(UNIFORM, pt.dvector())

        def function(*outputs: Tensor, more: Sequence[Tensor] = ()) -> Function:
            given = {x: value for x, value in values.items() if x not in more}
            return Function([*model.inputs, *more], outputs, _compiled_by_pymc, given)

        self._gradient, self._rows = function(model.logp, model.gradient), function(model.rows)
        self._population = function(pt.concatenate(flat[:shared]))
        self._animals = function(pt.concatenate([pt.zeros(0), *flat[shared:]]), more=[uniform])

    def __call__(self, position: np.ndarray, whitening: Whitening) -> tuple[float, np.ndarray]:
        """The log density and its gradient."""
        logp, gradient = self._gradient(position, *whitening)
        return float(logp), gradient

    def rows(self, position: np.ndarray, whitening: Whitening) -> np.ndarray:
        """Each row's log density, or nothing if the model is not of tags."""
        return self._rows(position, *whitening)[0]

    def population(self, position: np.ndarray, whitening: Whitening) -> np.ndarray:
        """The population's recorded variables, end to end."""
        return self._population(position, *whitening)[0]

    def animals(self, position: np.ndarray, whitening: Whitening, rng: Generator) -> np.ndarray:
        """The animals' recorded variables. What the density sums out is drawn from `rng`."""
        return self._animals(position, *whitening, rng.random(len(self.coords["animal"])))[0]

    def has_data(self, name: str) -> bool:
        return name in self._data

    def with_data(self, **data: np.ndarray) -> Self:
        """The same model, with other values in these `pm.Data`."""
        changed = copy.copy(self)
        changed._bind(self._data | data)
        return changed

    def without_priors(self) -> Self:
        return self.with_data(prior_weight=np.array(0.0))

    def count(self, *, of_animals: bool) -> int:
        """How many of the recorded values are the animals', or the population's."""
        own = (dims for dims in self.recorded.values() if ("animal" in dims) == of_animals)
        return sum(math.prod(len(self.coords[dim]) for dim in dims) for dims in own)

    def by_name(self, values: np.ndarray, draw: str, *, of_animals: bool) -> dict[str, Any]:
        """Variables for xarray, from the animals' or the population's (chain, draw, value)."""
        found, first = {}, 0
        for name, dims in self.recorded.items():
            if ("animal" in dims) == of_animals:
                shape = [len(self.coords[dim]) for dim in dims]
                piece = values[..., first : first + math.prod(shape)]
                first += math.prod(shape)
                found[name] = ("chain", draw, *dims), piece.reshape(*values.shape[:2], *shape)
        return found


def _differentiated(graph: _Graph) -> _Differentiated:
    logp, rows, *recorded = stabilised(graph.outputs)
    gradients = [gradient.ravel() for gradient in pt.grad(logp, graph.values)]

    position, centre, factor = pt.dvector(), pt.dvector(), pt.dmatrix()
    ends = np.cumsum([math.prod(shape) for shape in graph.shapes])
    unconstrained = centre + (factor * position[: ends[-1]]).sum(1)
    pieces = [
        unconstrained[end - math.prod(shape) : end].reshape(shape)
        for shape, end in zip(graph.shapes, ends, strict=True)
    ]
    if local := len(graph.values) - len(ends):
        by_variable = position[ends[-1] :].reshape((local, -1))
        pieces += [by_variable[row] for row in range(local)]
    shared_gradient = (factor.T * pt.concatenate(gradients[: len(ends)])).sum(1)
    # nutpie panics if it adapts its step at a point where any slope is exactly zero.
    gradient = pt.concatenate([shared_gradient, *gradients[len(ends) :]]) + 1e-100
    outputs = [logp, gradient, rows, *recorded]
    outputs = graph_replace(outputs, dict(zip(graph.values, pieces, strict=True)))
    logp, gradient, rows, *recorded = tidied(outputs)
    return _Differentiated(graph, [position, centre, factor], logp, gradient, rows, recorded)


def _compiled_by_pymc(*graph: Any, **options: Any) -> Callable[..., Any]:
    """PyMC's own function, for a user's estimator with an op that has no place on a tape."""
    warnings.warn("PyMC must compile this model, which can take a few minutes.", stacklevel=1)
    return compile_graph(*graph, mode=get_mode("NUMBA").excluding(*UNSHARING), **options)


def _initial_point(model: pm.Model) -> dict[str, np.ndarray]:
    with pytensor.config.change_flags(mode="FAST_COMPILE"):  # it is run only once
        return model.initial_point(random_seed=0)
