"""A PyMC model's log density and gradient, compiled for nutpie.

nutpie's own wrapper for PyMC is compiled afresh for each fit, which takes longer than the sampling.
This function leaves the number of animals open, so numba's disk cache serves every later tag file.
Within one process, a model that differs from a recent one only in its data reuses its function.
"""

import copy
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import clone_replace, graph_inputs, graph_replace, rewrite_graph
from pytensor.graph.basic import equal_computations

from bayesgrowth.model.build import LIKELIHOOD
from bayesgrowth.model.declaring import INTERNAL
from bayesgrowth.numerics.compiler.function import UNSHARING, compiling, machine_code
from bayesgrowth.numerics.tensor import Tensor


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


class Evaluation(NamedTuple):
    logp: np.ndarray
    gradient: np.ndarray
    recorded: np.ndarray  # the recorded variables, end to end
    rows: np.ndarray  # each row's log density, or nothing if the model is not of tags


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


class _Compiled(NamedTuple):
    graph: _Graph
    function: Callable[..., Any]
    data_names: list[str]


_RECENT: deque[_Compiled] = deque(maxlen=24)


def is_noncentred(variable: Tensor) -> bool:
    return isinstance(variable.owner.op, type(pm.Flat.rv_op))


class Density:
    """A position holds the whitened parameters, then each of the animals' non-centred ones."""

    def __init__(self, model: pm.Model, *, vectorised: bool = False) -> None:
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
        example = np.zeros(self.size), *self.first_whitening
        with compiling():
            known = next((each for each in _RECENT if each.graph.matches(graph)), None)
            _, self._function, self._names = compiled = known or _compile(
                graph, example, vectorised or bool(local)
            )
            self._data = [data[name].get_value() for name in self._names]
            self._function(*example, *self._data)  # data of another layout compile again
            if not known:
                _RECENT.append(compiled)

    def __call__(self, position: np.ndarray, whitening: Whitening) -> Evaluation:
        return Evaluation(*self._function(position, *whitening, *self._data))

    def with_data(self, **data: np.ndarray) -> Self:
        """The same function, with other values of the same shapes in these `pm.Data`."""
        changed = copy.copy(self)
        changed._data = [data.get(*pair) for pair in zip(self._names, self._data, strict=True)]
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
                piece = values[..., first : (first := first + math.prod(shape))]
                found[name] = ("chain", draw, *dims), piece.reshape(*values.shape[:2], *shape)
        return found


def _compile(graph: _Graph, example: Sequence[np.ndarray], vectorised: bool) -> _Compiled:
    logp, rows, *recorded = rewrite_graph(
        clone_replace(graph.outputs),  # the graph itself must stay as it is, to be matched
        include=("canonicalize", "stabilize"),
        exclude=(*UNSHARING, "local_view_op"),  # which would drop `disconnected_grad`
    )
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
    outputs = [
        logp,
        pt.concatenate([shared_gradient, *gradients[len(ends) :]]),
        pt.concatenate([x.ravel() for x in recorded]),
        rows,
    ]
    outputs = graph_replace(outputs, dict(zip(graph.values, pieces, strict=True)))
    inputs = [position, centre, factor]
    return _Compiled(graph, *machine_code(inputs, outputs, example, vectorised=vectorised))


def _initial_point(model: pm.Model) -> dict[str, np.ndarray]:
    with pytensor.config.change_flags(mode="FAST_COMPILE"):  # it is run only once
        return model.initial_point(random_seed=0)
