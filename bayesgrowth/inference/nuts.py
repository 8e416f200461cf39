"""One run of nutpie's NUTS on a density.

nutpie cannot go on with a run that has ended. So it is asked for the most draws that may be needed,
and is stopped once every chain has enough. Chains never wait for each other: those that are ahead
have their surplus dropped, so the result does not depend on their speed.
"""

import itertools
import math
import timeit
import weakref
from collections import deque
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from bayesgrowth.compat import adaptation_by_draws
from bayesgrowth.errors import InputError
from bayesgrowth.inference.convergence import ANIMAL_DRAW, is_ample, summarise
from bayesgrowth.inference.density import Density, Whitening
from bayesgrowth.inference.netcdf import COARSE, rounded
from bayesgrowth.inference.settings import Round
from bayesgrowth.progress import Meter
from bayesgrowth.threads import cores, in_threads

MAX_ANIMAL_VALUES = 50_000_000  # beyond this, only some of the animals' draws are kept
_WORTH_THREADS = 1e-4  # seconds a gradient
_STATISTICS = ["diverging", "energy", "logp", "depth", "n_steps", "step_size"]


class Run(NamedTuple):
    """The draws of one run."""

    tree: xr.DataTree  # without the animals
    unconstrained: np.ndarray
    whitening: Whitening
    kept: np.ndarray  # the draws for which each chain has its whole position
    positions: list[deque[np.ndarray]]


class _Draws:
    """nutpie keeps all that it is given, so a draw's values and position are kept here instead."""

    def __init__(self, density: Density, whitening: Whitening, plan: Round, chains: int) -> None:
        self.density, self.whitening, self.plan, self.done = density, whitening, plan, 0
        self.chains = chains
        values = chains * plan.draws * density.count(of_animals=True)
        self.stride = min(max(math.ceil(values / MAX_ANIMAL_VALUES), 1), plan.draws // 4)
        self.values: dict[int, list[np.ndarray]] = {}
        self.positions: dict[int, deque[np.ndarray]] = {}
        self._stores = itertools.count()
        self.error: BaseException | None = None  # the first that a chain met
        self.has_lost_a_chain = False

    def gradient(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            return self.density(position, self.whitening)
        except BaseException as error:  # nutpie would turn it into a panic
            self.error = self.error or error
            return math.nan, position

    def recorder(self) -> Callable[..., Any]:
        """For one chain. nutpie does not say which, so its draws carry their store's number."""
        store, draws = next(self._stores), itertools.count(-self.plan.tune)

        def record(position: np.ndarray) -> dict[str, np.ndarray]:
            draw = next(draws)
            if draw == -self.plan.tune:
                self.values[store], self.positions[store] = [], deque()
            self.done += 1
            if draw >= 0:
                if (draw + 1) % self.stride == 0:
                    self.positions[store].append(position.copy())
                self.values[store].append(self.density.population(position, self.whitening))
            whitened = position[: len(self.whitening.centre)].copy()
            return {"whitened": whitened, "store": np.array([store], float)}

        # nutpie tells of a chain's panic only after the others end, but drops its function at once.
        weakref.finalize(record, self._note_end, store)
        return record

    def _note_end(self, store: int) -> None:
        if store in self.values and len(self.values[store]) < self.plan.draws:
            self.has_lost_a_chain = True

    def shortest(self) -> int:
        """The draws that every chain has."""
        lengths = [len(each) for each in list(self.values.values())]
        return min(lengths) if len(lengths) == self.chains else 0

    def population(self, stores: Iterable[int], count: int) -> xr.Dataset:
        values = np.array([self.values[store][:count] for store in stores])
        index = {"chain": np.arange(len(values)), "draw": np.arange(count)}
        variables = self.density.by_name(values, "draw", of_animals=False)
        return xr.Dataset(variables, index | self.density.coords)

    def are_enough(self, count: int) -> bool:
        return is_ample(summarise(self.population(self.values, count)))


def _cores(density: Density, whitening: Whitening, chains: int) -> int:
    """Threads pass Python's lock at each gradient, which takes longer than a cheap one does.

    The draws are the same on any number of cores.
    """
    seconds = timeit.repeat(partial(density, np.zeros(density.size), whitening), number=1, repeat=9)
    return cores(most=chains) if min(seconds) > _WORTH_THREADS else 1


def run_nuts(
    density: Density, whitening: Whitening, plan: Round, chains: int, seed: int,
    must_stop: Callable[[], bool], *, by_draws: bool, stops: Collection[int] = (),
) -> Run:  # fmt: skip
    """Sample, ending at any of the `stops` if those draws are enough.

    It raises `TimeoutError` once it `must_stop`.
    """
    draws = _Draws(density, whitening, plan, chains)
    compiled = from_pyfunc(
        density.size,
        lambda: draws.gradient,
        lambda *_: draws.recorder(),
        expanded_dtypes=[np.dtype("float64")] * 2,
        expanded_shapes=[(len(whitening.centre),), (1,)],
        expanded_names=["whitened", "store"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, density.size),
    )
    threads = chains if stops else _cores(density, whitening, chains)  # to reach a stop together
    # Gradients find each parameter's scale sooner than draws do. But they make it too small for
    # those that the animals' values pull on, which then mix the slowest.
    adaptation = adaptation_by_draws() if by_draws else {}
    # Blocking, nutpie would answer Ctrl-C with part of a run as though it were the whole.
    running = nutpie.sample(
        compiled, **plan._asdict(), chains=chains, cores=threads, seed=seed, save_warmup=False,
        progress_bar=False, blocking=False, **adaptation,
    )  # fmt: skip
    trace, count = _finished(running, draws, sorted(stops), must_stop)

    stores = [int(x) for x in trace.posterior["store"][:, 0, 0]]
    posterior = draws.population(stores, count)
    index = {x: posterior[x].to_numpy() for x in ("chain", "draw")}
    statistics = {
        x: (tuple(index), trace.sample_stats[x].to_numpy()[:, :count]) for x in _STATISTICS
    }
    groups = {
        "posterior": posterior,
        "sample_stats": xr.Dataset(statistics, index).rename(logp="lp", depth="tree_depth"),
    }
    unconstrained = whitening.undo(trace.posterior["whitened"].to_numpy()[:, :count])
    kept = index["draw"][draws.stride - 1 :: draws.stride]
    positions = [draws.positions[x] for x in stores]
    return Run(xr.DataTree.from_dict(groups), unconstrained, whitening, kept, positions)


def _finished(
    running: Any, draws: _Draws, stops: list[int], must_stop: Callable[[], bool]
) -> tuple[Any, int]:
    """nutpie's trace, and how many of each chain's draws count."""
    meter, trace = Meter(draws.chains * (draws.plan.tune + draws.plan.draws)), None
    try:
        while trace is None:
            if must_stop():
                raise TimeoutError
            with suppress(TimeoutError):
                trace = running.wait(timeout=0.03)
            if draws.error:
                raise draws.error
            if draws.has_lost_a_chain and trace is None:
                running.abort()  # which raises its panic
                raise RuntimeError("A chain ended early.")
            meter.reached(draws.done)
            while stops and draws.shortest() >= stops[0]:
                count = stops.pop(0)
                if draws.are_enough(count):
                    return running.abort() if trace is None else trace, count
        return trace, draws.plan.draws
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # it has no importable name
            cause = str(error).splitlines()[0]
            raise InputError(f"The sampler broke down in one chain: {cause}") from None
        with suppress(BaseException):  # a second failure would hide the first
            running.cancel()
        if draws.error:
            raise draws.error from None
        if isinstance(error, RuntimeError) and "initializ" in str(error).lower():
            raise InputError(
                "The sampler found no starting point at which these data are possible. Check any "
                "priors, bounds and fixed values against the units of the data."
            ) from error
        raise


def add_animals(done: Run, density: Density, rng: np.random.Generator) -> None:
    """Add each animal's own values to the tree. What the density sums out is drawn from `rng`."""
    count = density.count(of_animals=True)
    if not count:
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
