"""The tables of a projection, and where their variance comes from."""

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.risk.outcomes import split_variance
from support.scenarios import HOSTILE, VALUES, known, scenario


def test_options_stand_side_by_side(fit, tmp_path):
    options = [
        {"name": HOSTILE, "catch": 5000},
        {"name": "_closed", "catch": 0},
        {"name": "greedy", "catch": 1e6},
        {"name": "later", "mortality": 0.05, "minimum_size": 35, "seasons": [0, 1]},
    ]
    given = scenario(recruitment=scenario()["recruitment"] | {"number": 1000})
    found = bg.project(fit, given | {"options": options}, draws=10)
    table = found.decisions.set_index("option")
    np.testing.assert_allclose(table["yield_median"][[HOSTILE, "_closed"]], [5000, 0], 1e-3, 1e-6)
    assert table["chance_short"].tolist() == [0, 0, 0, 1, 0]
    assert table["chance_ever_below"][["_closed", "greedy"]].tolist() == [0, 1]
    alone = bg.project(fit, given, draws=10)
    np.testing.assert_allclose(table.loc["baseline"], alone.decisions.iloc[0, 1:].astype(float))
    assert table["chance_ever_below"]["baseline"] == alone.risk["chance_ever_below"].iloc[-1]
    assert "option" in found.risk and "option" not in alone.risk
    found.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;B&gt;" in page and "<B>" not in page and "a catch of 5,000" in page


def test_each_share_of_the_variance_is_what_that_source_gives_alone(fit):
    def variances(fit, **changes):
        given = scenario(recruitment={}, projection={"years": 1}) | changes
        table = bg.project(fit, given, draws=200).variance.set_index("quantity")
        return table.iloc[:, 2:].mul(table["sd"] ** 2, axis=0)

    doubts = {"natural_mortality": "LogNormal(-3.1, 0.15)", "recruitment": {"cv": 0.3}}
    together, exact = variances(fit, **doubts), known("B", VALUES)
    for source, quantity, alone in (
        ("growth", "yield_per_recruit", variances(fit)),
        ("natural_mortality", "F_40%", variances(exact, natural_mortality="LogNormal(-3.1, 0.15)")),
        ("recruitment", "depletion", variances(exact, recruitment={"cv": 0.3})),
    ):
        assert alone[source][quantity] == pytest.approx(alone.loc[quantity].sum())
        assert together[source][quantity] == pytest.approx(alone[source][quantity], rel=0.2), source


def test_effects_that_add_up_are_told_apart():
    rng = np.random.default_rng(0)
    members, natural = rng.integers(2, size=4000), rng.lognormal(0, 0.2, 4000)
    steady = 20 * np.log(natural)[:, None] + rng.normal(0, 5, (4000, 4))
    mean = steady + rng.normal(0, 3, (4000, 4))
    full = mean + (rng.normal(0, 1, 4000) + 4 * members)[:, None]
    sd, *shares = split_variance([full, mean, steady], members, natural).values()
    np.testing.assert_allclose(sd**2 * np.array(shares), [1, 4, 9, 16, 25], rtol=0.08)


def test_an_options_minimum_size_is_in_the_per_recruit_tables(fit):
    options = [{"name": "larger", "minimum_size": 35}]
    found = bg.project(fit, scenario(options=options), draws=2)
    listed = bg.project(fit, scenario(per_recruit={"minimum_sizes": [35]}), draws=2)
    pd.testing.assert_frame_equal(found.reference_points, listed.reference_points)
