"""For each estimator, true values and a study design. The contract tests run on these."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.model import Values
from bayesgrowth.simulate import crabs, rock_lobsters, spiny_lobsters
from bayesgrowth.simulate.agency import Programme
from bayesgrowth.simulate.prawns import simulate_prawns


def prawn_study(animals):
    """Only its release sizes and times at liberty matter."""
    table = simulate_prawns("prawn-2", np.random.default_rng(0), animals=animals)
    return bg.read_tags(table, time_unit="week")


def one_draw(values):
    return Values({name: np.array([x], dtype=float) for name, x in values.items()})


class Example(NamedTuple):
    values: dict
    options: dict = {}  # noqa: RUF012
    design: Callable = prawn_study  # from a number of animals to tags

    def specification(self, model, animals, seed=0, **options):
        """The model, on data that it simulated itself."""
        like = specify(self.design(animals), model, None, self.options)
        tags = like.estimator.simulate(
            one_draw(self.values), like.tags, np.random.default_rng(seed)
        )
        return specify(tags, model, None, self.options | options | {"seed": seed})


_ERROR = {"measurement_sd": 0.2}
_AGES = {"age_mean": 30.0, "age_cv": 0.4}
EXAMPLES = {
    "individual": Example(
        {"k": 0.04, "linf": 50.0, "k_cv": 0.4, "linf_cv": 0.1, "z_over_k": 1.2, **_ERROR}
        | {"outlier_rate": 0.02}
    ),
    "flexible": Example(
        {"rate": 0.35, "slope": -1.2, "bend": [0.02] * 4 + [-0.2, 0.1, 0.4, 0.3] + [0.1] * 4}
        | {"following": 0.7, "slowing": 0.03, "slowing_slope": 0.2, "thinning": 0.03, "power": 1.3}
        | {"cv": 0.4, "lasting_slope": 0.5, "lasting_curve": -0.1, "pace_share": 0.5}
        | {"process_share": 0.3, "lasting_power": 0.2, "bunching": 0.4}
        | {"outlier_rate": 0.02, **_ERROR},
        {"alpha": 36, "beta": 50, "typical_time": 8},
    ),
    "A": Example({"k": 0.04, "linf": 62.0, "k_cv": 0.4, **_ERROR}),
    "B": Example({"k": 0.06, "linf": 50.0, "linf_cv": 0.1, **_ERROR}),
    "C": Example({"k": 0.04, "linf": 55.0, "k_cv": 0.4, **_AGES, **_ERROR}),
    "D": Example({"k": 0.06, "linf": 48.0, "linf_cv": 0.1, **_AGES, **_ERROR}),
    "E": Example(
        {"k": 0.1, "linf": 52.0, "sigma_1": 1.5, "sigma_2": 0.9}, {"edges": "20:72:2", "step": 2}
    ),
    "F": Example({"k": 0.04, "linf": 55.0, "phi": 0.4, **_ERROR}),
    "G": Example({"k": 0.04, "linf": 55.0, "phi": 0.5, "psi": 0.7, **_ERROR}),
    "H": Example({"k": 0.04, "linf": 55.0, "phi": 0.3, "lambda": 0.4, "measurement_sd": 0.0}),
    "francis": Example(
        {"g_alpha": 0.8, "g_beta": 0.2, "nu": 0.3, "s": 0.3}, {"alpha": 35, "beta": 50}
    ),
    "inverse-logistic": Example(
        {"max_growth": 0.6, "l50": 42.0, "delta": 10.0, "sd": 0.5, "s": 0.0}
    ),
}


def _spiny_study(animals):
    """Long enough at liberty that a few hundred animals show many moults."""
    table = spiny_lobsters.intermoult(np.random.default_rng(0), animals)
    return bg.read_tags(table.assign(days_at_liberty=np.arange(animals) * 37 % 119 + 1))


def _tasmanian_study(animals):
    return bg.read_tags(rock_lobsters.tasmania(np.random.default_rng(0), animals)[0])


def _new_zealand_study(animals):
    return bg.read_tags(rock_lobsters.new_zealand(np.random.default_rng(0), animals))


_SPINY = {"increment": 7.0, "spread": 0.4, "measurement_sd": 0.5}
_CYCLE = {"period": 0.3 * 365, "period_slope": 0.025, "period_cv": 0.3}
EXAMPLES |= {
    "intermoult": Example(
        _SPINY | _CYCLE | {"increment_slope": -0.004, "spread_slope": 0.002},
        {"edges": "46:146:5", "step": 182},
        _spiny_study,
    ),
    "double-regression": Example(
        _CYCLE
        | {"increment": 7.0, "increment_slope": -0.04, "increment_cv": 0.4, "measurement_sd": 0.5},
        {"edges": "46:146:5", "step": 182},
        _spiny_study,
    ),
    "moult-regression": Example(
        _SPINY
        | {"odds": -3.0, "odds_slope": -0.06, "odds_time": 0.06}
        | {"increment_slope": -0.01, "increment_time": 0.005},
        {"edges": "46:146:5", "step": 182},
        _spiny_study,
    ),
    "seasonal-moult": Example(
        {"g_alpha": 5.0, "g_beta": 2.5, "cv": 0.3, "min_sd": 1.0, "moult_chance": [0.8, 0.4]}
        | {"measurement_sd": 0.4},
        {"alpha": 45, "beta": 65, "years": False},
        _new_zealand_study,
    ),
    "moult-dates": Example(
        {"increment": 7.0, "increment_slope": -0.3, "increment_curve": 0.1, "cv": 0.25}
        | {"sd_power": 0.7, "skew": 0.3, "persistent_share": 0.2, "skipping": 0.05}
        | {"odds": [-1.5, 2.0], "odds_slope": [-5.0, -4.0], "first_date": 0.29, "second_date": 0.79}
        | {"date_sd": 0.04, "measurement_sd": 0.5, "outlier_rate": 0.001},
        {"alpha": 70, "beta": 110},
        lambda animals: bg.read_tags(
            Programme(animal="lobster").tag(animals, np.random.default_rng(0))
        ),
    ),
    "seasonal-matrix": Example(
        {"g_alpha": [6.0, 3.0], "g_beta": [3.0, 2.0], "c": [1.0, 1.0], "sigma": [3.0, 2.5]}
        | {"gamma": [[0.8], [1.1]]},
        {"alpha": 80, "beta": 100, "seasons": 2, "modifiers": 1, "edges": "60:180:4"},
        _tasmanian_study,
    ),
    "moult-increment": Example(
        {"g_alpha": 7.0, "g_beta": 20.0, "scale": 0.4, "measurement_sd": 0.2, "outlier_rate": 0.02},
        {"alpha": 25, "beta": 90},
        lambda animals: bg.read_tags(crabs.single_moults(np.random.default_rng(0), animals)),
    ),
    "annual-moult": Example(
        crabs.NORTON_SOUND,
        {"edges": "63.5:143.5:10"},
        lambda animals: bg.read_tags(crabs.king_crabs(np.random.default_rng(0), animals)[0]),
    ),
}
