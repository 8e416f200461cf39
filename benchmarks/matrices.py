"""The builder against the Monte Carlo method of Punt et al. 2009, in processor time."""

import time

import numpy as np

import bayesgrowth as bg
from bayesgrowth.fitting.draws import Group
from bayesgrowth.fitting.specification import specify
from bayesgrowth.model import Values
from benchmarks.prawns import prawns

EDGES = np.arange(25.0, 56)
VALUES = {"k": 0.032, "linf": 48, "k_cv": 0.6, "linf_cv": 0.1, "z_over_k": 1.4}
_MATRICES, _BATCHES, _BATCH = 1000, 400, 250_000


def group(draws: int) -> Group:
    """A made-up posterior of `individual`, whose first draw is `VALUES`."""
    spec, rng = specify(bg.read_tags(prawns()), "individual", None, {}), np.random.default_rng(0)
    scatter = {name: np.r_[1, rng.lognormal(0, 0.1, draws - 1)] for name in VALUES}
    return Group(spec, None, np.arange(350), Values({x: VALUES[x] * scatter[x] for x in VALUES}))


def simulated_moves(rng: np.random.Generator) -> np.ndarray:
    """(from, to): counts of animals."""
    k, linf = (
        rng.gamma(VALUES[f"{x}_cv"] ** -2, VALUES[x] * VALUES[f"{x}_cv"] ** 2, _BATCH)
        for x in ("k", "linf")
    )
    room = linf * np.exp(-k * rng.exponential(1 / (VALUES["z_over_k"] * VALUES["k"]), _BATCH))
    inside = np.flatnonzero((linf - room >= EDGES[0]) & (linf - room < EDGES[-1]))
    k, linf, room, count = k[inside], linf[inside], room[inside], len(EDGES) - 1
    start, end = ((linf - x - EDGES[0]).astype(int) for x in (room, room * np.exp(-k)))
    return np.bincount(start * count + np.minimum(end, count - 1), None, count**2).reshape(
        count, -1
    )


def main() -> None:
    fitted, started = group(_MATRICES), time.process_time()
    built = fitted.matrices(EDGES, *fitted.spec.periods())[0]
    ours = time.process_time() - started

    rng, started = np.random.default_rng(0), time.process_time()
    counts = sum(simulated_moves(rng) for _ in range(_BATCHES))
    one_simulation, totals = time.process_time() - started, counts.sum(1, keepdims=True)
    simulated = counts / totals
    # The gap holds the simulation's own error too, so this understates the builder's accuracy.
    gap = np.sqrt(np.mean((built - simulated) ** 2))
    share = np.mean(simulated * (1 - simulated) / totals) / gap**2
    theirs = _MATRICES * one_simulation * share
    print(f"  builder: {ours:.1f} s, with a root mean square error of at most {gap:.1e}")
    print(f"  Monte Carlo: {share * _BATCHES * _BATCH:,.0f} animals a matrix, so {theirs:,.0f} s")
    print(f"1,000 matrices of individual, over Monte Carlo: {theirs / ours:,.0f} times")
