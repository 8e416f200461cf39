"""One run of nutpie's NUTS on a density."""

import inspect
import itertools
import math
import timeit
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from bayesgrowth.errors import InputError
from bayesgrowth.inference.convergence import ANIMAL_DRAW
from bayesgrowth.inference.density import Density, Whitening
from bayesgrowth.inference.precision import COARSE, rounded
from bayesgrowth.inference.sampling import Round
from bayesgrowth.progress import Meter
from bayesgrowth.threads import CORES, in_threads

MAX_ANIMAL_VALUES = 50_000_000  # beyond this, only some of the animals' draws are kept
_WORTH_THREADS = 1e-4  # seconds a gradient
_STATISTICS = ["diverging", "energy", "logp", "depth", "n_steps", "step_size"]
# Gradients find each parameter's scale sooner than draws do. But they make it too small for those
# that the animals' values pull on, which then mix the slowest. nutpie has renamed this option.
_BY_DRAWS = (
    {"adaptation": "draw_diag"}
    if "adaptation" in inspect.signature(nutpie.sample).parameters
    else {"use_grad_based_mass_matrix": False}
)


class Run(NamedTuple):
    tree: xr.DataTree  # without the animals
    unconstrained: np.ndarray
    whitening: Whitening
    kept: np.ndarray  # the draws for which each chain has its whole position
    positions: list[deque[np.ndarray]]


def _cores(density: Density, whitening: Whitening) -> int | None:
    """Threads pass Python's lock at each gradient, which takes longer than a cheap one does.

    The draws are the same on any number of cores.
    """
    seconds = timeit.repeat(partial(density, np.zeros(density.size), whitening), number=1, repeat=9)
    return CORES.get() if min(seconds) > _WORTH_THREADS else 1


def run_nuts(
    density: Density, whitening: Whitening, plan: Round, chains: int, seed: int,
    must_stop: Callable[[], bool], *, is_pilot: bool,
) -> Run:  # fmt: skip
    """It raises `TimeoutError` once it `must_stop`."""
    meter, drawn = Meter(chains * (plan.tune + plan.draws)), [0]
    count, shared = len(whitening.centre), density.count(of_animals=False)
    values = chains * plan.draws * density.count(of_animals=True)
    stride = min(max(math.ceil(values / MAX_ANIMAL_VALUES), 1), plan.draws // 4)
    # nutpie keeps all that it is given, so the animals' draws are kept here instead.
    animals: list[deque[np.ndarray]] = []

    def recorder(*_: int) -> Callable[..., Any]:
        """For one chain. nutpie does not say which, so its draws carry the store's number."""
        own: deque[np.ndarray] = deque(maxlen=plan.draws // stride)
        animals.append(own)
        number = np.array([next(n for n, store in enumerate(animals) if store is own)], float)
        draws_left = itertools.count(plan.tune + plan.draws - 1, -1)

        def record(position: np.ndarray) -> dict[str, np.ndarray]:
            drawn[0] += 1
            if next(draws_left) % stride == 0:
                own.append(position.copy())
            return {
                "whitened": position[:count].copy(),
                "values": density.population(position, whitening),
                "store": number,
            }

        return record

    compiled = from_pyfunc(
        density.size,
        lambda: lambda position: density(position, whitening),
        recorder,
        expanded_dtypes=[np.dtype("float64")] * 3,
        expanded_shapes=[(count,), (shared,), (1,)],
        expanded_names=["whitened", "values", "store"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, density.size),
    )
    # Blocking, nutpie would answer Ctrl-C with part of a run as though it were the whole.
    running = nutpie.sample(
        compiled, **plan._asdict(), chains=chains, cores=_cores(density, whitening), seed=seed,
        save_warmup=False, progress_bar=False, blocking=False, **({} if is_pilot else _BY_DRAWS),
    )  # fmt: skip
    try:
        trace = _finished(running, must_stop, lambda: meter.reached(drawn[0]))
    except (KeyboardInterrupt, TimeoutError):
        running.cancel()
        raise
    except RuntimeError as error:
        if "initializ" not in str(error).lower():
            raise
        raise InputError(
            "The sampler found no starting point at which these data are possible. Check any "
            "priors, bounds and fixed values against the units of the data."
        ) from error

    index = {"chain": np.arange(chains), "draw": np.arange(plan.draws)}
    kept = index["draw"][::-stride][: plan.draws // stride][::-1]
    positions = [animals[int(x)] for x in trace.posterior["store"][:, 0, 0]]
    variables = density.by_name(trace.posterior["values"].to_numpy(), "draw", of_animals=False)
    statistics = {name: (tuple(index), trace.sample_stats[name].to_numpy()) for name in _STATISTICS}
    groups = {
        "posterior": xr.Dataset(variables, index | density.coords),
        "sample_stats": xr.Dataset(statistics, index).rename(logp="lp", depth="tree_depth"),
    }
    unconstrained = whitening.undo(trace.posterior["whitened"].to_numpy())
    return Run(xr.DataTree.from_dict(groups), unconstrained, whitening, kept, positions)


def _finished(running: Any, must_stop: Callable[[], bool], report: Callable[[], None]) -> Any:
    while not must_stop():
        with suppress(TimeoutError):
            return running.wait(timeout=0.5)
        report()
    raise TimeoutError


def add_animals(done: Run, density: Density, rng: np.random.Generator) -> None:
    """Each animal's own values. What the density sums out is drawn here, from `rng`."""
    if not (count := density.count(of_animals=True)):
        return
    values = np.empty((len(done.positions), len(done.kept), count))
    streams = rng.spawn(len(values))

    def fill(chain: int) -> None:
        for draw in range(len(done.kept)):
            position = done.positions[chain].popleft()
            found = density.animals(position, done.whitening, streams[chain])
            values[chain, draw] = rounded(found, COARSE)

    in_threads(fill, range(len(values)))
    posterior = done.tree["posterior"].to_dataset()
    dim = "draw" if len(done.kept) == posterior.sizes["draw"] else ANIMAL_DRAW
    animals = density.by_name(values, dim, of_animals=True)
    done.tree["posterior"] = xr.DataTree(posterior.assign_coords({dim: done.kept}).assign(animals))
