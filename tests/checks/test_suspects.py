"""The table of records that look wrong."""

import arviz_stats as azs
import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.checks.suspects import suspect_records
from support.examples import prawn_study

pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged", "ignore:.*hardly possible")


@pytest.fixture(scope="module")
def slipped():
    table = prawn_study(120).table.assign(sex=np.resize(["F", "M"], 120))
    table.iloc[[10, 21], table.columns.get_loc("recapture_size")] += [40, -25]
    short = {"chains": 2, "tune": 80, "draws": 120, "max_depth": 6, "seed": 1, "progress": False}
    return bg.fit(table, by="sex", terms="none", members="individual,flexible", **short)


def test_suspect_records_are_in_one_table_for_all_members_and_groups(slipped):
    table = suspect_records(slipped._result)
    errors = table[table["reason"].str.contains("gross error")]
    assert [*errors["line"]] == [*slipped.tags.table.index[[10, 21]]]
    assert {"release_size", "recapture_size", "time_at_liberty", "sex"} <= {*table}
    (check,) = (x for x in slipped.checks if "record" in x.message)
    assert (check.name, check.status) == ("Suspect records", "pass")


@pytest.mark.filterwarnings("ignore:Estimated shape")
def test_pareto_k_is_arvizs(slipped):
    for fit in (slipped, *slipped.members.values()):
        theirs = azs.loo(fit.idata, pointwise=True).pareto_k
        np.testing.assert_allclose(fit._result.influence.pareto_k, theirs)
