"""The three models of Zhang & Yao 2018, against lobsters followed one by one."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate import spiny_lobsters
from support.examples import EXAMPLES
from support.fits import made_up, row_log_densities
from support.lobsters import (
    ANIMALS,
    SIZE,
    assert_close,
    grown_males,
    males,
    matrix_of,
    probability_below,
    simulated_rows,
)

EDGES = np.arange(46.0, 147, 5)
MODELS = ("intermoult", "double-regression", "moult-regression")


@pytest.mark.parametrize("days", [30, 182, 365])
@pytest.mark.parametrize("model", MODELS)
def test_the_matrix_is_that_of_simulated_lobsters(model, days):
    rng, rows = np.random.default_rng(1), [0, 5, 12]
    built = matrix_of(model, males(model), edges=EDGES, step=days, **options_of(model))
    found = simulated_rows(lambda x: grown_males(model, x, days, rng), EDGES, rows, rng)
    assert_close(built[rows], found)


def options_of(model):
    return {"reference_size": SIZE} | ({"max_time": 120} if model == "moult-regression" else {})


@pytest.mark.parametrize(
    ("model", "days"),
    [("intermoult", 40), ("intermoult", 400), ("double-regression", 200), ("moult-regression", 50)],
)
def test_the_likelihood_is_that_of_simulated_lobsters(model, days):
    rng, borders = np.random.default_rng(3), np.arange(-4, 70, 2)
    grown = grown_males(model, np.full(ANIMALS, 60.0), days, rng) - 60
    measured = rng.normal(grown, 0.5 * np.sqrt(2))
    row, options = {"release_size": 60, "days_at_liberty": days}, options_of(model)
    options |= {} if model == "moult-regression" else {"smallest_moult": 2}
    found = probability_below(model, males(model), row, borders, **options)
    np.testing.assert_allclose(found, [(measured < x).mean() for x in borders[1:]], atol=0.006)


@pytest.fixture(scope="module")
def tags():
    return bg.read_tags(spiny_lobsters.moult_regression(np.random.default_rng(4), 300))


def test_a_factor_acts_as_groups_with_those_values_would(tags):
    effects = {"period_effect": [0.4], "increment_effect": [-0.2]}
    values, options = males("intermoult"), {"reference_size": SIZE}
    model = bg.build_model(tags, "intermoult", factors="zone", **options)
    scaled = {x: values[x] * np.exp([0, *effects[f"{x}_effect"]]) for x in ("period", "increment")}
    upper = (tags.table["zone"] == "upper").to_numpy()
    plain = bg.build_model(tags, "intermoult", **options)
    lower_rows, upper_rows = (
        row_log_densities(plain, values | {x: y[level] for x, y in scaled.items()})
        for level in (0, 1)
    )
    found = row_log_densities(model, values | effects)
    np.testing.assert_allclose(found, np.where(upper, upper_rows, lower_rows), atol=1e-8)


def test_a_column_cannot_be_both_a_group_and_a_factor(tags):
    with pytest.raises(InputError, match="zone makes groups"):
        specify(tags, "intermoult", None, {"by": "zone", "factors": "Zone"})


def test_later_recaptures_are_set_aside(tags):
    first = tags.table.assign(tag=range(1, len(tags) + 1))
    again = first.head(3).assign(time_at_liberty=500)
    both = bg.read_tags(pd.concat([first, again], ignore_index=True), recaptures="all")
    assert (len(both), len(specify(both, "intermoult", None, {}).tags)) == (303, 300)


def test_a_model_without_moults_cannot_give_their_parts():
    fit = bg.Fit(made_up(EXAMPLES["B"].specification("B", 40), EXAMPLES["B"].values))
    with pytest.raises(InputError, match="does not tell moults from growth"):
        fit.matrices(draws=1, given_moult=True)
