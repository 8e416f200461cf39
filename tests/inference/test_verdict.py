"""A warning means that the result may be wrong. Each is said once, and names only what shows."""

from dataclasses import replace

import arviz_stats as azs
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.checks.data import data_checks, reading_checks, step_checks
from bayesgrowth.checks.residuals import pattern_check
from bayesgrowth.checks.suspects import suspect_records
from bayesgrowth.checks.verdict import across_groups
from bayesgrowth.derived.matrices import few_animals_notes
from bayesgrowth.fitting.specification import specify
from bayesgrowth.inference.cross_validation import influence, untied
from bayesgrowth.model.findings import Check
from bayesgrowth.tags import SetAside
from support.examples import EXAMPLES, prawn_study
from support.fits import made_up

pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged", "ignore:.*hardly possible")
YEARS = np.repeat([2010, 2011, 2012, 2013], 60)


def yearly_survey(grown, **columns):
    """Each is out for a year, to within the leap day, and is predicted to grow by 8 ± 1."""
    rng = np.random.default_rng(0)
    size = rng.uniform(40, 80, len(YEARS))
    table = pd.DataFrame(
        {"release_size": size, "recapture_size": size + grown(rng.normal(size=len(size)))}
        | {"release_date": [f"{x}-03-01" for x in YEARS]}
        | {"recapture_date": [f"{x + 1}-03-01" for x in YEARS]}
        | columns
    )
    return pattern_check(bg.read_tags(table), size + rng.normal(8, 1, (1000, len(size))), "")


@pytest.mark.parametrize(
    ("grown", "said"),
    [
        (lambda z: 8 + z + (YEARS == 2012), "animals released in 2012 grew more"),
        (lambda z: 8 + z * np.where(YEARS == 2012, 2.5, 1), "animals released in 2012 varied more"),
    ],
)
def test_a_year_is_named_and_times_that_span_a_day_are_not_blamed(grown, said):
    check = yearly_survey(grown)
    assert check.status == "warn" and said in check.message
    assert "time" not in check.message and "process" not in check.message


def test_a_site_is_named_as_it_was_written():
    sites = np.resize(["{north}", "south", "west"], len(YEARS))
    check = yearly_survey(lambda z: 8 + z - (sites == "{north}"), **{"site {a}": sites})
    assert "animals of site {a} {north} grew less" in check.message


def test_with_no_pattern_it_says_what_was_tested():
    check = yearly_survey(lambda z: 8 + z)
    assert check.status == "pass" and "year of release" in check.message
    assert "liberty" not in check.message


def test_single_moults_have_no_times_to_test_but_have_their_columns():
    rng, size = np.random.default_rng(0), np.linspace(40, 80, 60)
    table = pd.DataFrame({"release_size": size, "recapture_size": size + rng.normal(8, 1, 60)})
    tags = bg.read_tags(
        table.assign(sex=np.resize(["F", "M"], 60)), columns={"time_at_liberty": ""}
    )
    moults = specify(tags, "moult-increment", None, {}).tags
    check = pattern_check(moults, size + rng.normal(8, 1, (500, 60)), "")
    assert check.message.endswith("by size, sex.")


def test_a_pattern_too_slight_to_matter_is_no_warning_however_sure():
    rng, size = np.random.default_rng(0), np.linspace(40, 80, 10_000)
    table = pd.DataFrame(
        {"release_size": size, "recapture_size": size + rng.normal(8.06, 1, 10_000)}
    )
    tags = bg.read_tags(table.assign(time_at_liberty=1))
    assert pattern_check(tags, size + rng.normal(8, 1, (300, 10_000)), "").status == "pass"


def test_what_several_groups_find_is_said_once():
    corner, fine = Check("Abrupt change", "warn", "Near 40."), Check("Age bound", "pass", "Fine.")
    found = across_groups([("F", [corner, fine]), ("M", [corner]), ("U", [corner])])
    assert [x.message for x in found if x.status == "warn"] == [
        "In group F: Near 40. Group M, U has the like."
    ]
    few = prawn_study(12)
    (check,) = data_checks({"F": few, "M": prawn_study(60), "U": few})
    assert check.message.startswith("In group F, U: There are fewer than 30")


@pytest.mark.parametrize(("faulty", "status"), [(2, "pass"), (20, "warn")])
def test_only_many_faulty_rows_are_a_warning(faulty, status):
    rows = tuple(SetAside(1000 + x, "its size is not a number") for x in range(faulty))
    (check,) = reading_checks(replace(prawn_study(100), set_aside=rows))
    assert check.status == status


def test_times_with_no_unit_that_are_far_from_the_step_are_a_warning():
    table = prawn_study(40).table
    days = bg.read_tags(table.assign(time_at_liberty=30 * table["time_at_liberty"]))
    (check,) = step_checks(specify(days, "G", None, {}))
    assert check.status == "warn" and "time_unit" in check.message
    assert not step_checks(specify(days, "G", None, {"time_unit": "day"}))


def test_a_small_group_marks_only_its_own_rows():
    tags = prawn_study(300)
    tags = replace(tags, table=tags.table.assign(sex=["U"] * 6 + ["F"] * 294))
    fit = bg.Fit(made_up(specify(tags, "G", None, {"by": "sex"}), EXAMPLES["G"].values))
    (note,) = few_animals_notes(fit.matrices("34:48:2", draws=2))
    assert "of group U" in note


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


def test_an_animal_whose_likelihood_never_changes_does_not_stop_arviz():
    values = np.random.default_rng(0).normal(-1, 0.1, (2, 200, 3)) * [1, 0, 1]
    dims = "chain", "draw", "animal"
    groups = {
        "posterior": xr.Dataset({"k": (dims[:2], values[..., 0])}),
        "log_likelihood": xr.Dataset({"recapture_size": (dims, untied(values))}),
    }
    assert not influence(xr.DataTree.from_dict(groups)).is_high.any()
    np.testing.assert_allclose(untied(values), values, rtol=0, atol=1e-8)
