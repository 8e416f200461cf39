"""NUTS, in rounds, until the checks pass or the budget is spent."""

import itertools
import math
import sys
import time
import timeit
from collections import deque
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import nutpie
import pymc as pm
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from bayesgrowth.errors import InputError
from bayesgrowth.inference.convergence import ANIMAL_DRAW, Diagnostics, diagnose
from bayesgrowth.inference.density import Density, Evaluation, Whitening
from bayesgrowth.inference.sampling import DRAWS, Sampling
from bayesgrowth.model.recaptures import UNIFORM
from bayesgrowth.options import option
from bayesgrowth.threads import CORES, in_threads

TARGET_ACCEPT = (0.85, 0.95, 0.99, 0.999)
_ROUNDS = 3
_FEW_DIVERGENCES = 3  # which alone are worth one round more
MAX_VALUES = 100_000_000  # of the population's parameters: 800 MB
MAX_ANIMAL_VALUES = 50_000_000  # beyond this, only some of the animals' draws are kept
_PILOTS = 3
_LONG_DEPTH = 5
_WORTH_THREADS = 1e-4  # seconds a gradient
_STATISTICS = ["diverging", "energy", "logp", "depth", "n_steps", "step_size"]


class Round(NamedTuple):
    tune: int
    draws: int
    target_accept: float
    mindepth: int = 0  # a trajectory has at least 2^mindepth points
    maxdepth: int = 10


class Sample(NamedTuple):
    tree: xr.DataTree  # the last round's `posterior` and `sample_stats`
    rounds: list[Round]
    density: Density
    unconstrained: np.ndarray  # (chain, draw, parameter), as `density` takes them


class _Run(NamedTuple):
    tree: xr.DataTree  # without the animals
    unconstrained: np.ndarray
    whitening: Whitening
    kept: np.ndarray  # the draws for which each chain has its whole position
    positions: list[deque[np.ndarray]]


def sample(model: pm.Model, asked: Sampling, *, progress: bool) -> Sample:
    def say(message: str) -> None:
        if progress:
            print(message, file=sys.stderr, flush=True)

    _check_memory(model, asked)
    say("Compiling the model (the first use of a model can take a few minutes)...")
    density = Density(model)
    seeds = np.random.default_rng(asked.seed)
    whitening, started = density.first_whitening, time.perf_counter()

    def run(plan: Round, bar: bool) -> tuple[_Run, Diagnostics]:
        nonlocal whitening
        done = _run_nuts(density, whitening, plan, asked.chains, int(seeds.integers(2**63)), bar)
        whitening = whitening.learn(done.unconstrained)
        return done, diagnose(done.tree)

    say("Finding the posterior with a short pilot run...")
    planned = partial(Round, maxdepth=asked.max_depth)
    pilot = planned(min(asked.tune, 150), min(asked.draws or 100, 100), 0.8)
    for _ in range(_PILOTS):
        if not run(pilot, bar=False)[1].table["r_hat"].max() > 1.2:
            break

    rounds = [planned(asked.tune, asked.draws or DRAWS[0], asked.target_accept or TARGET_ACCEPT[0])]
    while True:
        plan = rounds[-1]
        say(
            f"Sampling, round {len(rounds)} of at most {_ROUNDS + 1}: {asked.chains} chains "
            f"of {plan.draws:,} draws, target_accept {plan.target_accept:g}"
            f"{', longer trajectories' if plan.mindepth else ''}..."
        )
        done, found = run(plan, bar=progress)
        following = _next_round(plan, found, asked, latent=density.noncentred > 0)
        is_close = found.divergences <= _FEW_DIVERGENCES and not (found.unmixed or found.short)
        if following == plan or len(rounds) >= _ROUNDS + is_close:
            break
        say(f"Not yet: {found}.")
        rounds.append(following)
    done.tree["sample_stats"].attrs["sampling_time"] = time.perf_counter() - started
    _add_animals(done, density, seeds)
    return Sample(done.tree, rounds, density, done.unconstrained)


def _add_animals(done: _Run, density: Density, rng: np.random.Generator) -> None:
    """Each animal's own values. What the density sums out is drawn here, from `rng`."""
    if not (count := density.count(of_animals=True)):
        return
    values = np.empty((len(done.positions), len(done.kept), count))
    streams, rows = rng.spawn(len(values)), len(density.coords["animal"])

    def fill(chain: int) -> None:
        for draw in range(len(done.kept)):
            fresh = density.with_data(**{UNIFORM: streams[chain].random(rows)})
            position = done.positions[chain].popleft()
            values[chain, draw] = fresh(position, done.whitening).recorded[-count:]

    in_threads(fill, range(len(values)))
    posterior = done.tree["posterior"].to_dataset()
    dim = "draw" if len(done.kept) == posterior.sizes["draw"] else ANIMAL_DRAW
    animals = density.by_name(values, dim, of_animals=True)
    done.tree["posterior"] = xr.DataTree(posterior.assign_coords({dim: done.kept}).assign(animals))


def _check_memory(model: pm.Model, asked: Sampling) -> None:
    lengths = {dim: len(labels) for dim, labels in model.coords.items()}
    dims = (model.named_vars_to_dims.get(x.name, ()) for x in model.unobserved_RVs)
    each_draw = sum(math.prod(lengths[dim] for dim in own) for own in dims if "animal" not in own)
    if (total := asked.chains * (asked.draws or DRAWS[0]) * each_draw) > MAX_VALUES:
        raise InputError(
            f"The draws would hold {total:,} values, past the limit of {MAX_VALUES:,}. Ask for "
            f"fewer {option('draws')} or {option('chains')}."
        )


def _next_round(last: Round, found: Diagnostics, asked: Sampling, *, latent: bool) -> Round:
    def raised(value: Any, steps: tuple[Any, ...]) -> Any:
        return next((step for step in steps if step > value), value)

    if found.divergences and asked.target_accept is None:
        last = last._replace(target_accept=raised(last.target_accept, TARGET_ACCEPT))
    if (found.unmixed or found.short) and asked.draws is None:
        # The many quick animals turn a trajectory back before a slow parameter has gone far.
        if latent and not last.mindepth:
            return last._replace(mindepth=min(_LONG_DEPTH, last.maxdepth))
        last = last._replace(draws=raised(last.draws, DRAWS))
    return last


def _cores(density: Density, whitening: Whitening) -> int | None:
    """Threads pass Python's lock at each gradient, which takes longer than a cheap one does.

    The draws are the same on any number of cores.
    """
    seconds = timeit.repeat(partial(density, np.zeros(density.size), whitening), number=1, repeat=9)
    return CORES.get() if min(seconds) > _WORTH_THREADS else 1


def _run_nuts(
    density: Density, whitening: Whitening, plan: Round, chains: int, seed: int, bar: bool
) -> _Run:
    count, shared = len(whitening.centre), density.count(of_animals=False)
    values = chains * plan.draws * density.count(of_animals=True)
    stride = min(max(math.ceil(values / MAX_ANIMAL_VALUES), 1), plan.draws // 4)
    # nutpie keeps all that it is given, so the animals' draws are kept here instead.
    animals: list[deque[np.ndarray]] = []

    # A draw is one of its trajectory's points, so recording it seldom needs a new evaluation.
    @lru_cache(maxsize=min(64, 1_000_000 // density.size))
    def evaluate(position: bytes) -> Evaluation:
        return density(np.frombuffer(bytearray(position)), whitening)

    def logp(position: np.ndarray) -> tuple[float, np.ndarray]:
        found = evaluate(position.tobytes())
        return float(found.logp), found.gradient

    def recorder(*_: int) -> Callable[..., Any]:
        """For one chain. nutpie does not say which, so its draws carry the store's number."""
        own: deque[np.ndarray] = deque(maxlen=plan.draws // stride)
        animals.append(own)
        number = np.array([next(n for n, store in enumerate(animals) if store is own)], float)
        draws_left = itertools.count(plan.tune + plan.draws - 1, -1)

        def record(position: np.ndarray) -> dict[str, np.ndarray]:
            values = evaluate(position.tobytes()).recorded
            if next(draws_left) % stride == 0:
                own.append(position.copy())
            return {
                "whitened": position[:count].copy(),
                "values": values[:shared].copy(),
                "store": number,
            }

        return record

    compiled = from_pyfunc(
        density.size,
        lambda: logp,
        recorder,
        expanded_dtypes=[np.dtype("float64")] * 3,
        expanded_shapes=[(count,), (shared,), (1,)],
        expanded_names=["whitened", "values", "store"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, density.size),
    )
    # Blocking, nutpie would answer Ctrl-C with part of a run as though it were the whole.
    running = nutpie.sample(
        compiled, **plan._asdict(), chains=chains, cores=_cores(density, whitening), seed=seed,
        save_warmup=False, progress_bar=bar, blocking=False,
    )  # fmt: skip
    try:
        trace = running.wait()
    except KeyboardInterrupt:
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
    return _Run(xr.DataTree.from_dict(groups), unconstrained, whitening, kept, positions)
