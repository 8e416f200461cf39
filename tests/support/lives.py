"""Recruits followed one by one for life, in NumPy. Nothing here comes from the package."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline


class Advice(NamedTuple):
    unfished: float  # spawning biomass per recruit
    fished: float
    landed: float  # yield per recruit
    f40: float


def advice_of(projection, prefix="", **labels):
    """The same four numbers from `project`, at the scenario's own minimum size."""
    fishing = projection._result.scenario.fishing

    def value(table, **more):
        wanted = {"minimum_size": fishing.minimum_size, **labels, **more}
        return table[(table[list(wanted)] == wanted).all(axis=1)][f"{prefix}median"].item()

    curves, spawning = projection.per_recruit, "spawning_per_recruit"
    return Advice(
        value(curves, fishing_mortality=0, quantity=spawning),
        value(curves, fishing_mortality=fishing.mortality, quantity=spawning),
        value(curves, fishing_mortality=fishing.mortality, quantity="yield_per_recruit"),
        value(projection.reference_points, quantity="F_40%"),
    )


def logistic(curve, size):
    return 1 / (1 + 19 ** ((curve["l50"] - size) / (curve["l95"] - curve["l50"])))


def follow(size, grow, scenario, steps, *, first=0, effort=None, grows_last=False, measured=None):
    """`grow(size, place)` takes each animal through the step at that place in the list `steps`.

    Each animal is counted by its probability of being alive. It starts at the place `first`, and
    biology sees its size as `measured` gives it.
    """
    natural, fishing, weight = (scenario[x] for x in ("natural_mortality", "fishing", "weight"))
    rates = np.array([*natural * np.expm1(np.linspace(0, 2.2, 10)), fishing["mortality"]])
    steps, effort = np.array(steps), np.ones(len(steps)) if effort is None else np.array(effort)
    effort, measured = effort / np.average(effort, weights=steps), measured or (lambda x: x)
    alive, place = np.ones((len(rates), len(size))), np.zeros(len(size), int) + first
    spawning, landed = np.zeros(len(rates)), 0
    while alive[0].mean() > 3e-4:
        seen, time = measured(size), steps[place]
        mature = weight["a"] * seen ** weight["b"] * logistic(scenario["maturity"], seen)
        spawning += alive @ (mature * time)
        before, size = size, grow(size, place)
        seen = measured(before if grows_last else size)
        legal = seen >= fishing.get("minimum_size", 0)
        gear = logistic(scenario["selectivity"], seen) if scenario.get("selectivity") else 1
        killed = effort[place] * gear * np.where(legal, 1, fishing.get("discard_mortality", 0))
        total = natural + rates[:, None] * killed
        dying = alive * -np.expm1(-total * time)
        caught = dying[-1] * rates[-1] * killed / total[-1] * legal
        landed += caught @ (weight["a"] * seen ** weight["b"])
        alive, place = alive - dying, (place + 1) % len(steps)
    f40 = CubicSpline(rates[:-1], np.log(spawning[:-1] / spawning[0])).solve(
        np.log(0.4), False, False
    )
    return Advice(*np.array([spawning[0], spawning[-1], landed]) / len(size), f40.item())


def gamma(mean, cv, count, rng):
    return rng.gamma(cv**-2, mean * cv**2, count) if cv else np.full(count, float(mean))


def recruits(values, size, natural, rng, count=40_000):
    """The k and L∞ of newborn animals that live to reach `size`."""
    k, linf = (gamma(values[x], values.get(f"{x}_cv"), 20 * count, rng) for x in ("k", "linf"))
    at_death = linf * -np.expm1(-k * rng.exponential(1 / natural, len(k)))
    return k[at_death > size][:count], linf[at_death > size][:count]


def bertalanffy(values, scenario, steps, *, times=None, count=40_000, pace=1, **options):
    """Animals with their own k and L∞. `times` are of growth in each step, if not its length."""
    rng, start = np.random.default_rng(1), scenario["recruitment"]["size"]
    k, linf = recruits(values, start, scenario["natural_mortality"] / pace, rng, count)
    times = np.array(steps if times is None else times)
    fading = -np.expm1(-2 * values["k"] * times) / (2 * values["k"])
    sd = values.get("growth_noise", 0) * np.sqrt(fading)

    def grow(size, place):
        return rng.normal(linf - (linf - size) * np.exp(-k * times[place]), sd[place])

    options.setdefault("first", np.arange(len(k)) % len(steps))
    return follow(np.full(len(k), float(start)), grow, scenario, steps, **options)


def in_cycles(size, period, increment, period_cv, step, rng):
    """A `grow` for animals that keep their place in the intermoult period from step to step."""
    log_sd = np.sqrt(np.log1p(period_cv**2))

    def drawn(size, bias=-0.5):
        return period(size) * rng.lognormal(bias * log_sd**2, log_sd, len(size))

    wait = drawn(size, 0.5) * rng.random(len(size))  # long periods hold more of the animals

    def grow(size, _):
        size, wait[:] = size.copy(), wait - step
        while len(due := np.flatnonzero(wait < 0)):
            size[due] += increment(size[due])
            wait[due] += drawn(size[due])
        return size

    return grow
