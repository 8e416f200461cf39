"""Running a fit: the draws first, then what is worked out from them and stored beside them."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import xarray as xr

from bayesgrowth.inference.pointwise import integrate, release_only
from bayesgrowth.inference.result import Result
from bayesgrowth.inference.sampler import Sample, sample
from bayesgrowth.inference.specification import Specification
from bayesgrowth.inference.storage import assemble

_PACKAGES = ("bayesgrowth", "pymc", "pytensor", "nutpie", "arviz-stats", "numba", "numpy", "scipy")


def run(
    spec: Specification, *, progress: bool, on_draws: Callable[[Result], None] | None = None
) -> Result:
    """`on_draws` gets the result as soon as it has its draws, so that they can be made safe."""
    result, drawn = draw(spec, progress=progress)
    if on_draws:
        on_draws(result)
    _add_pointwise(result, drawn)
    return result


def draw(spec: Specification, *, progress: bool) -> tuple[Result, Sample]:
    """The draws alone: enough for a summary and matrices."""
    if spec.sampling.seed is None:  # recorded, so that any fit can be repeated
        seeded = spec.sampling.model_copy(update={"seed": secrets.randbelow(2**31)})
        spec = replace(spec, sampling=seeded)
    drawn = sample(spec.model(), spec.sampling, progress=progress)
    return assemble(spec, drawn.tree, drawn.rounds, versions()), drawn


def versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


def _add_pointwise(result: Result, drawn: Sample) -> None:
    """Add `posterior_predictive` and `log_likelihood`, on the same evenly thinned draws."""
    tags = result.specification.tags
    chains, length, _ = drawn.unconstrained.shape
    # Few animals need many draws, since each moves the posterior. Many would fill the memory.
    wanted = int(max(min(200_000 / len(tags), 2000), np.clip(2_000_000 / len(tags), 100, 400)))
    kept = np.arange(0, length, max(chains * length // wanted, 1))
    picks = (length * np.arange(chains)[:, None] + kept).ravel()

    def store(group: str, name: str, dim: str, values: np.ndarray) -> None:
        coords = {"chain": np.arange(chains), "draw": kept, dim: np.arange(values.shape[-1])}
        variable = tuple(coords), values.reshape(chains, len(kept), -1)
        result.idata[group] = xr.DataTree(xr.Dataset({name: variable}, coords))

    store("posterior_predictive", "recapture_size", "animal", result.predict(tags, picks))
    parameters = drawn.unconstrained.reshape(chains * length, -1)[picks]
    log_likelihood = integrate(drawn.density, parameters, tags)
    dim = "animal" if tags.animal_count == len(tags) else "tag"
    if result.specification.estimator.explains_release:
        release = _release_likelihood(result, drawn, parameters, picks)
        store("log_likelihood_release", "release_size", dim, release)
        log_likelihood -= release
    store("log_likelihood", "recapture_size", dim, log_likelihood)


def _release_likelihood(
    result: Result, drawn: Sample, parameters: np.ndarray, picks: np.ndarray
) -> np.ndarray:
    """(draw, animal): the log density of the release measurement alone."""
    tags = result.specification.tags
    if drawn.density.offsets:
        return integrate(release_only(drawn.density, tags), parameters, tags)
    (group,), (period,) = result.groups(picks), result.specification.periods()
    return group.at_sizes(lambda outcomes: outcomes.log_abundance, tags.release_size, period)
