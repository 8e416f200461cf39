"""A PyMC model's log density and gradient, compiled for nutpie.

nutpie's own wrapper for PyMC is compiled afresh for each fit, which takes longer than the sampling.
This function leaves the number of animals open, so numba's disk cache serves every later tag file.
"""

import copy
from typing import NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pytensor.compile.mode import get_mode
from pytensor.graph import graph_replace, rewrite_graph

from bayesgrowth.estimators.model import INTERNAL, LIKELIHOOD

# These rewrites multiply out products that a gradient shares. That makes it several times slower,
# both to compile and to run.
_UNSHARING = ("local_mul_canonizer", "local_add_canonizer", "local_greedy_distributor")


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


class Density:
    """A position holds the whitened parameters, then each `pm.Flat` vector of animals' offsets."""

    # With fast maths, fresh and cached code round differently, so one seed would give two answers.
    @pytensor.config.change_flags(numba__fastmath=False)
    def __init__(self, model: pm.Model) -> None:
        local = [rv for rv in model.free_RVs if isinstance(rv.owner.op, type(pm.Flat.rv_op))]
        shared = [rv for rv in model.free_RVs if rv not in local]
        values = [model.rvs_to_values[rv] for rv in shared + local]
        start = _initial_point(model)
        points = [start[value.name] for value in values[: len(shared)]]
        centre = np.concatenate([point.ravel() for point in points])
        self.first_whitening = Whitening(centre, 0.3 * np.eye(len(centre)))
        self.offsets = len(local)  # of each animal
        self.size = sum(start[value.name].size for value in values)
        self.coords = {dim: list(labels) for dim, labels in model.coords.items()}

        recorded = [x for x in shared + model.deterministics if not x.name.endswith(INTERNAL)]
        self.recorded = {x.name: model.named_vars_to_dims.get(x.name, ()) for x in recorded}
        rows = model.named_vars.get(LIKELIHOOD, pt.zeros(0))
        logp, rows, *recorded = rewrite_graph(
            [model.logp(), *model.replace_rvs_by_values([rows, *recorded])],
            include=("canonicalize", "stabilize"),
            exclude=(*_UNSHARING, "local_view_op"),  # which would drop `disconnected_grad`
        )
        gradients = [gradient.ravel() for gradient in pt.grad(logp, values)]

        position, centre, factor = pt.dvector(), pt.dvector(), pt.dmatrix()
        count = len(self.first_whitening.centre)
        unconstrained = centre + (factor * position[:count]).sum(1)
        ends = np.cumsum([point.size for point in points])
        pieces = [
            unconstrained[end - point.size : end].reshape(point.shape)
            for point, end in zip(points, ends, strict=True)
        ]
        if local:
            by_variable = position[count:].reshape((len(local), -1))
            pieces += [by_variable[row] for row in range(len(local))]
        shared_gradient = (factor.T * pt.concatenate(gradients[: len(shared)])).sum(1)
        outputs = [
            logp,
            pt.concatenate([shared_gradient, *gradients[len(shared) :]]),
            pt.concatenate([x.ravel() for x in recorded]),
            rows,
        ]
        outputs = graph_replace(outputs, dict(zip(values, pieces, strict=True)))
        mode = get_mode("NUMBA").including("local_remove_all_assert").excluding(*_UNSHARING)
        function = compile_graph([position, centre, factor], outputs, mode=mode)

        self._names = [variable.name for variable in function.get_shared()]
        self._data = [variable.get_value() for variable in function.get_shared()]
        self._function = function.vm.jit_fn
        self._function.targetoptions["nogil"] = True  # so that chains run side by side
        self(np.zeros(self.size), self.first_whitening)  # compile now, not in a chain's thread

    def __call__(self, position: np.ndarray, whitening: Whitening) -> Evaluation:
        return Evaluation(*self._function(position, *whitening, *self._data))

    def with_data(self, **data: np.ndarray) -> Self:
        """The same function, with other values of the same shapes in these `pm.Data`."""
        changed = copy.copy(self)
        changed._data = [data.get(*pair) for pair in zip(self._names, self._data, strict=True)]
        return changed


def _initial_point(model: pm.Model) -> dict[str, np.ndarray]:
    with pytensor.config.change_flags(mode="FAST_COMPILE"):  # it is run only once
        return model.initial_point(random_seed=0)
