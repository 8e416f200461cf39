"""A PyMC model's log density and gradient, compiled for nutpie.

nutpie's own wrapper for PyMC is compiled afresh for each fit, which takes longer than the sampling.
This function leaves the number of animals open, so numba's disk cache serves every later tag file.
"""

from typing import NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pytensor.compile.mode import get_mode
from pytensor.graph import graph_replace, rewrite_graph


class Whitening(NamedTuple):
    """The population's unconstrained parameters = centre + factor · what NUTS samples.

    k, L∞ and age trade off almost perfectly. A diagonal mass matrix cannot follow that, and a full
    one over every animal costs too much, so these few parameters get a linear map of their own.
    """

    centre: np.ndarray
    factor: np.ndarray

    def learn(self, whitened: np.ndarray) -> Self:
        """The map that decorrelates these draws, which were made under the present map."""
        draws = self.centre + whitened.reshape(-1, len(self.centre)) @ self.factor.T
        deviations = draws - draws.mean(0)
        # A little of the old map keeps the new one whole when the chains have hardly moved.
        covariance = deviations.T @ deviations / len(draws) + 1e-6 * self.factor @ self.factor.T
        # Chains start within ±1, so this spreads them over ±2 sd, as R-hat needs.
        return type(self)(draws.mean(0), 2 * np.linalg.cholesky(covariance))


class Density:
    """A position holds the whitened parameters, then each variable that has one value an animal."""

    def __init__(self, model: pm.Model) -> None:
        dims = model.named_vars_to_dims
        local = [rv for rv in model.free_RVs if dims.get(rv.name) == ("animal",)]
        shared = [rv for rv in model.free_RVs if rv not in local]
        start = model.initial_point(random_seed=0)
        points = [start[model.rvs_to_values[rv].name] for rv in shared]
        centre = np.concatenate([point.ravel() for point in points])
        self.first_whitening = Whitening(centre, 0.3 * np.eye(len(centre)))
        self.size = len(centre) + len(local) * len(model.coords["animal"])
        self.coords = {dim: list(labels) for dim, labels in model.coords.items()}

        recorded = shared + model.deterministics
        self.recorded = {variable.name: dims.get(variable.name, ()) for variable in recorded}
        values = [model.rvs_to_values[rv] for rv in shared + local]
        logp = rewrite_graph(model.logp(), include=("canonicalize", "stabilize"))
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
            pt.concatenate([x.ravel() for x in model.replace_rvs_by_values(recorded)]),
        ]
        outputs = graph_replace(outputs, dict(zip(values, pieces, strict=True)))
        mode = get_mode("NUMBA").including("local_remove_all_assert")
        function = compile_graph([position, centre, factor], outputs, mode=mode)

        self._data = [variable.get_value() for variable in function.get_shared()]
        self._function = function.vm.jit_fn
        self._function.targetoptions["nogil"] = True  # so that chains run side by side
        self(np.zeros(self.size), self.first_whitening)  # compile now, not in a chain's thread

    def __call__(
        self, position: np.ndarray, whitening: Whitening
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log density, its gradient, and the recorded variables end to end."""
        return self._function(position, *whitening, *self._data)
