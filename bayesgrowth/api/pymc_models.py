"""To and from a user's own PyMC models."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pymc as pm

from bayesgrowth.api.growth import Fit, Priors, TagSource, as_tags
from bayesgrowth.checks.verdict import warn_unless_converged
from bayesgrowth.errors import InputError, refuse_unknown
from bayesgrowth.estimators import estimator_named
from bayesgrowth.fitting.own_draws import adopt, marked
from bayesgrowth.fitting.request import validated
from bayesgrowth.fitting.result import Result
from bayesgrowth.fitting.specification import specify
from bayesgrowth.matrix.builder import build_matrix, keeps_shrinkage
from bayesgrowth.matrix.grid import Edges, parse_edges
from bayesgrowth.numerics.tensor import Tensor, as_draws
from bayesgrowth.units import duration


def build_model(
    tags: TagSource,
    model: str | Path | None = None,
    *,
    priors: Priors | None = None,
    generative: bool = False,
    **options: Any,
) -> pm.Model:
    """A plain PyMC model, to extend or to sample by hand.

    Args:
        tags: As for `fit`.
        model: An estimator's name, or a model file. By default, `individual`.
        priors: As for `fit`.
        generative: False gives the fast form that `fit` samples, whose likelihood is a potential.
            True gives the same posterior with observed sizes and named latent variables, on which
            predictive sampling and the rest of PyMC work.
        **options: As for `fit`.
    """
    spec = specify(as_tags(tags, model, options), model, priors, options)
    return marked(spec.generative_model() if generative else spec.model(), spec)


def from_pymc(model: pm.Model, trace: Any) -> Fit:
    """A `Fit`, with matrices, report and exports, from draws that you made yourself.

    Args:
        model: From `build_model`, in either form. You may have added to it.
        trace: What `pm.sample` or nutpie returned for it.
    """
    result = Result.of(adopt(model, trace))
    for message in result.specification.tags.warnings:
        warnings.warn(message, stacklevel=2)
    warn_unless_converged(result)
    return Fit(result)


def transition_matrix(
    model: str,
    parameters: Mapping[str, Tensor],
    *,
    edges: Edges,
    step: Tensor,
    start: Tensor = 0,
    shrinkage: Literal["diagonal", "keep"] = "diagonal",
    **options: Any,
) -> Tensor:
    """The size-transition matrix as a differentiable tensor of shape (..., from, to).

    Args:
        model: An estimator's name.
        parameters: A number or tensor for each of its growth parameters. They broadcast together,
            and their shape leads the result's.
        edges: The class edges.
        step: The time that the matrix spans, in the time unit of k.
        start: The fraction of the year at which the step starts, for models that have seasons.
        shrinkage: Whether an animal that would shrink stays on the diagonal.
        **options: The estimator's own, such as `max_age`.
    """
    kind = estimator_named(model)
    refuse_unknown("option", options, ["shrinkage", *kind.model_fields])
    grid, keep = parse_edges(edges), keeps_shrinkage(shrinkage)
    estimator = validated(kind, options | {"edges": grid})  # some models have classes of their own
    refuse_unknown("parameter", parameters, [each.name for each in estimator.parameters])
    needed = [each.name for each in estimator.parameters if each.shapes_growth]
    if missing := [name for name in needed if name not in parameters]:
        raise InputError(f"Model {kind.name} also needs a value for {', '.join(missing)}.")
    if isinstance(step, int | float | str):
        step = duration(step, None, "step")

    own = {each.name: len(each.dims) for each in estimator.parameters}
    given = {"time": step, "start": start} | {name: parameters[name] for name in needed}
    values, shape = as_draws(given, own)
    growth = estimator.growth(values | {"design": estimator.effects.factors.weights})
    matrices = build_matrix(growth, grid, values.time, keep_shrinkage=keep)
    return matrices.reshape((*shape, len(grid) - 1, len(grid) - 1))
