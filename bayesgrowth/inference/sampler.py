"""NUTS, in rounds, until the checks pass, the budget is spent, or there is plainly no hope."""

import math
import time
from concurrent.futures import CancelledError
from typing import Any, Literal, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from bayesgrowth.errors import InputError
from bayesgrowth.inference.convergence import Diagnostics, diagnose
from bayesgrowth.inference.density import Density
from bayesgrowth.inference.nuts import Run, add_animals, run_nuts
from bayesgrowth.inference.settings import DRAWS, Round, Sampling
from bayesgrowth.options import option
from bayesgrowth.progress import say

TARGET_ACCEPT = (0.85, 0.95, 0.99, 0.999)
MAX_VALUES = 100_000_000  # of the population's parameters: 800 MB
_ROUNDS, _PILOTS = 3, 3
_PILOT = 75  # draws of tuning, and as many more
_STOPS = (0.5, 0.6, 0.7, 0.8, 0.9)  # the shares of a round at which it may have enough draws
_LONG_DEPTH = 5
_HOPELESS_ESS = 40  # an ESS that no later round could raise far enough
_MOST_BY_DRAWS = 1500  # parameters. Among more, chance puts some scales far out, and steps shrink.
_LAST_RESORT = Round(50, 25, 0.8, maxdepth=3)  # for when time runs out before there are any draws
_QUICK = Round(40, 30, 0.7, maxdepth=5), Round(40, 150, 0.7, maxdepth=5)
_QUICK_CHAINS = 2

Stop = Literal["time", "hopeless", "quick"]


class Sample(NamedTuple):
    """The draws that a sampler ended with."""

    tree: xr.DataTree  # the last round's `posterior` and `sample_stats`
    rounds: list[Round]
    density: Density
    unconstrained: np.ndarray  # (chain, draw, parameter), as `density` takes them
    stopped: Stop | None  # why, if it stopped early


class Sampler:
    """NUTS on one model. Making one prepares the model, and several can then run side by side."""

    def __init__(
        self, model: pm.Model, asked: Sampling, *, impatient: bool = False,
        minutes: float | None = None, quick: bool = False,
    ) -> None:  # fmt: skip
        """An `impatient` one gives up at the first sign that it will not converge."""
        self.asked, self.impatient, self.quick = asked, impatient, quick
        self.chains = min(asked.chains, _QUICK_CHAINS) if quick else asked.chains
        self.deadline = time.monotonic() + 60 * (minutes or math.inf)
        _check_memory(model, asked)
        say("Preparing the model...")
        self.density = Density(model)
        self.seeds, self.whitening = np.random.default_rng(asked.seed), self.density.first_whitening
        self.rounds: list[Round] = []  # the full ones
        self.last: tuple[Round, Run] | None = None  # the latest run, full or short
        self.is_cancelled = False  # by another thread

    def run(self) -> Sample:
        """A pilot, and then rounds of sampling until the checks pass or there is no hope."""
        started = time.perf_counter()
        stopped: Stop | None
        try:
            if self.quick:
                stopped = self._short_run()
            else:
                stopped = None if self._pilot() and self._sample() else "hopeless"
        except TimeoutError:
            stopped, self.deadline = "time", math.inf
            if self.last is None:
                self._draw(_LAST_RESORT)
        if stopped in ("time", "hopeless"):
            say("Out of time." if stopped == "time" else "This will not converge. Stopping.")
        assert self.last
        last_round, last = self.last
        last.tree["sample_stats"].attrs["sampling_time"] = time.perf_counter() - started
        add_animals(last, self.density, self.seeds)
        rounds = self.rounds or [last_round]
        return Sample(last.tree, rounds, self.density, last.unconstrained, stopped)

    def _short_run(self) -> Stop:
        say("Sampling briefly, for an approximate posterior...")
        for plan in _QUICK:
            self._draw(plan)
        return "quick"

    def _pilot(self) -> bool:
        """Find the posterior, and say whether it is worth going on."""
        say("Finding the posterior with a short pilot run...")
        draws = min(self.asked.draws or _PILOT, _PILOT)
        plan = self._planned(min(self.asked.tune, _PILOT), draws, 0.8)
        pilots = [plan] * _PILOTS
        if not self.density.noncentred:  # with no animals to move, short trajectories may find it
            pilots.insert(0, plan._replace(maxdepth=min(plan.maxdepth, 4)))
        for pilot in pilots:
            found = self._draw(pilot)
            if not found.table["r_hat"].max() > 1.2:
                break
        return not self._is_hopeless(found, rounds=0)

    def _sample(self) -> bool:
        """Sample in rounds, and say whether they went on to the end."""
        asked, rounds = self.asked, self.rounds
        plan = self._planned(
            asked.first_tune, asked.draws or DRAWS[0], asked.target_accept or TARGET_ACCEPT[0]
        )
        while True:
            say(
                f"Sampling, round {len(rounds) + 1} of at most {_ROUNDS + 1}: {asked.chains} "
                f"chains of {'' if asked.draws else 'up to '}{plan.draws:,} draws, "
                f"target_accept {plan.target_accept:g}"
                f"{', longer trajectories' if plan.mindepth else ''}..."
            )
            found = self._draw(plan, in_full=True)
            following = _next_round(plan, found, asked, latent=self.density.noncentred > 0)
            most_rounds = _ROUNDS if found.is_far_off else _ROUNDS + 1
            if following == plan or len(rounds) >= most_rounds:
                return True
            if self._is_hopeless(found, len(rounds)):
                return False
            say(f"Not yet: {found}.")
            plan = following._replace(tune=asked.tune)

    def _is_hopeless(self, found: Diagnostics, rounds: int) -> bool:
        """A first round that is far off often mends. A user who sets the steps wants them tried."""
        if self.asked.target_accept is not None:
            return False
        if not self.impatient:
            return rounds >= 2 and found.is_far_off
        crawls = rounds and not self.asked.draws and found.table["ess_bulk"].min() < _HOPELESS_ESS
        return bool(crawls or found.is_far_off)

    def _draw(self, plan: Round, *, in_full: bool = False) -> Diagnostics:
        """One run of NUTS, from which the next learns its coordinates."""
        seed = int(self.seeds.integers(2**63))
        stops = [round(x * plan.draws) for x in _STOPS] if in_full and not self.asked.draws else []
        has_few_latents = self.density.noncentred > 0 and self.density.size <= _MOST_BY_DRAWS
        run = run_nuts(
            self.density, self.whitening, plan, self.chains, seed, self._is_out_of_time,
            by_draws=has_few_latents and in_full, stops=stops,
        )  # fmt: skip
        self.whitening = self.whitening.learn(run.unconstrained)
        as_run = plan._replace(draws=run.unconstrained.shape[1])
        self.last = as_run, run
        if in_full:
            self.rounds.append(as_run)
        return diagnose(run.tree)

    def _is_out_of_time(self) -> bool:
        if self.is_cancelled:
            raise CancelledError
        return time.monotonic() > self.deadline

    def _planned(self, tune: int, draws: int, target_accept: float) -> Round:
        return Round(tune, draws, target_accept, maxdepth=self.asked.max_depth)


def _check_memory(model: pm.Model, asked: Sampling) -> None:
    lengths = {dim: len(labels) for dim, labels in model.coords.items()}
    dims = (model.named_vars_to_dims.get(x.name, ()) for x in model.unobserved_RVs)
    each_draw = sum(math.prod(lengths[dim] for dim in own) for own in dims if "animal" not in own)
    total = asked.chains * (asked.draws or DRAWS[0]) * each_draw
    if total > MAX_VALUES:
        raise InputError(
            f"The draws would hold {total:,} values, past the limit of {MAX_VALUES:,}. Ask for "
            f"fewer {option('draws')} or {option('chains')}."
        )


def _next_round(last: Round, found: Diagnostics, asked: Sampling, *, latent: bool) -> Round:
    """The round that should mend what the last one lacked, within what the user left open."""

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
