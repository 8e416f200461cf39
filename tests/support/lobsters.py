"""Lobsters followed one by one, as an oracle for the models of moults, and their true values."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from scipy import optimize
from scipy.special import expit

import bayesgrowth as bg
from bayesgrowth.inference.density import _initial_point
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate import rock_lobsters, spiny_lobsters
from support.fits import row_log_densities

ANIMALS = 400_000  # so that a share has a standard error of 0.0008 at most
SIZE = 74  # the spiny lobsters' reference size


def matrix_of(model, values, **options):
    return numpy_function([], bg.transition_matrix(model, values, **options))()


def simulated_rows(grow, edges, rows, rng):
    """Rows of a matrix, from animals spread evenly over a class. Those that shrink stay in it."""
    found = []
    for row in rows:
        after = grow(rng.uniform(edges[row], edges[row + 1], ANIMALS))
        classes = np.searchsorted(edges[1:-1], after, side="right").clip(row)
        found.append(np.bincount(classes, minlength=len(edges) - 1) / len(after))
    return np.array(found)


def assert_close(built, simulated):
    print(f"largest difference {np.abs(built - simulated).max():.4f}")
    np.testing.assert_allclose(built, simulated, atol=0.005)


def day_by_day(size, days, period, cv, increment, rng):
    """The simulation of Zhang & Yao 2018. Tagging falls at a random moment in a run of periods."""

    def scatter(count):
        return rng.lognormal(-np.log1p(cv**2) / 2, np.sqrt(np.log1p(cv**2)), count)

    moult_times = scatter(2 * len(size)).cumsum()
    tagged = np.sort(rng.uniform(0, moult_times[-1], len(size)))
    due = period(size) * rng.permutation(moult_times[moult_times.searchsorted(tagged)] - tagged)
    size = size.copy()
    for day in range(1, days + 1):
        today = np.flatnonzero(due <= day)
        size[today] += increment(size[today])
        due[today] += period(size[today]) * scatter(len(today))
    return size


def probability_below(model, values, row, borders, points=400, **options):
    """The likelihood's probability of an increment between the first border and each later one."""
    grid = np.linspace(borders[0], borders[-1], points + 1) + 1e-3 / 7  # sizes that look unrounded
    table = pd.DataFrame(row | {"recapture_size": row["release_size"] + grid})
    # Animals of other sizes, which leave the release size as measured.
    others = [
        table.assign(
            release_size=row["release_size"] + gap, recapture_size=table.recapture_size + gap
        )
        for gap in (-15, 15)
    ]
    tags = bg.read_tags(pd.concat([table, *others], ignore_index=True))
    density = np.exp(row_log_densities(bg.build_model(tags, model, **options), values))[: len(grid)]
    area = np.append(0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(grid)))
    return np.interp(borders[1:], grid, area)


def spiny_truth(model):
    """Table 1 of Zhang & Yao 2018 as our parameters, with females first where the sexes differ."""
    shared = {"measurement_sd": spiny_lobsters.MEASUREMENT_SD}
    if model == "moult-regression":
        probability, gain = np.array(spiny_lobsters.MOULTING), np.array(spiny_lobsters.INCREMENT)
        male = np.array([0, 1])
        return shared | {
            "odds": probability[0] + SIZE * probability[1] + male * probability[5],
            "increment": np.exp(gain[0] + SIZE * gain[1] + male * gain[5]),
            **{
                "odds_slope": probability[1],
                "odds_time": probability[2],
                "odds_effect": probability[3:5],
            },
            **{
                "increment_slope": gain[1],
                "increment_time": gain[2],
                "increment_effect": gain[3:5],
            },
            "spread": spiny_lobsters.SPREAD,
        }
    shared["period_cv"] = spiny_lobsters.PERIOD_CV
    if model == "intermoult":
        a, b, c, d, phi, psi = map(np.array, spiny_lobsters.LIKELIHOOD.values())
        return shared | {
            **{"period": a * np.exp(b * SIZE), "period_slope": b},
            **{"increment": np.exp(c * SIZE + d), "increment_slope": c},
            **{"spread": np.exp(phi * SIZE + psi), "spread_slope": phi},
        }
    e, g, h, o = map(np.array, spiny_lobsters.DOUBLE.values())
    return shared | {
        **{"period": e * np.exp(g * SIZE), "period_slope": g},
        **{"increment": h * SIZE + o - SIZE, "increment_slope": h - 1},
        "increment_cv": np.sqrt(np.expm1(np.full(2, spiny_lobsters.SPREAD) ** 2)),
    }


def new_zealand_truth():
    truth = dict(rock_lobsters.NEW_ZEALAND)
    return {"g_alpha": truth.pop("d50"), "g_beta": truth.pop("d80"), **truth} | {
        "moult_chance": 1,
        "measurement_sd": rock_lobsters.OBSERVATION_SD / np.sqrt(2),
    }


def mode(model):
    """Each free variable's value where the posterior is highest, with no compiling."""
    start, logp = _initial_point(model), model.logp(jacobian=False)
    shapes = [start[each.name].shape for each in model.value_vars]
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1]
    density = numpy_function(model.value_vars, [logp, *pt.grad(logp, model.value_vars)])

    def split(x):
        return [part.reshape(shape) for part, shape in zip(np.split(x, ends), shapes, strict=True)]

    def misfit(x):
        value, *gradients = density(*split(x))
        return -value, -np.concatenate([each.ravel() for each in gradients])

    first = np.concatenate([start[each.name].ravel() for each in model.value_vars])
    found = optimize.minimize(misfit, first, jac=True, method="L-BFGS-B", options={"maxcor": 40})
    assert found.success
    values = numpy_function(model.value_vars, model.replace_rvs_by_values(model.free_RVs))
    return dict(zip((each.name for each in model.free_RVs), values(*split(found.x)), strict=True))


def males(model, **changed):
    truth = {name: x for name, x in spiny_truth(model).items() if not name.endswith("effect")}
    return {name: float(np.ravel(x)[-1]) for name, x in truth.items()} | changed


def grown_males(model, size, days, rng, cv=0.3):
    """With the paper's own equations and figures."""
    if model == "moult-regression":
        parts = int(np.ceil(days / 120))
        for _ in range(parts):
            probability = expit(1.578 - 0.0641 * size + 0.0631 * days / parts + 0.543)
            gain = rng.lognormal(2.285 - 0.00965 * size + 0.00658 * days / parts + 0.12, 0.45)
            size = size + gain * (rng.random(len(size)) < probability)
        return size
    period, increment = {
        "intermoult": (
            lambda x: 23.325 * np.exp(0.0234 * x),
            lambda x: rng.lognormal(2.227 - 0.00447 * x, np.exp(0.00283 * x - 0.97)),
        ),
        "double-regression": (
            lambda x: 38.2 * np.exp(0.0114 * x),
            lambda x: (0.949 * x + 11.289 - x) * rng.lognormal(-(0.45**2) / 2, 0.45, len(x)),
        ),
    }[model]
    return day_by_day(size, days, period, cv, increment, rng)
