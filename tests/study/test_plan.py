"""Study files: what they plan, and what they refuse before any fit."""

import pytest

from bayesgrowth.study.plan import read_plan
from support.fits import ROOT, command

GRID = '\n[[grid]]\nscenario = "prawn-2"\n'


def plan_of(folder, text):
    (folder / "study.toml").write_text(text)
    return read_plan(folder / "study.toml")


@pytest.mark.parametrize("path", sorted(ROOT.glob("models/study-*.toml")), ids=lambda x: x.name)
def test_the_example_studies_can_be_fitted(path):
    assert read_plan(path, replicates=1).trials


def test_a_grid_crosses_its_lists_and_overlaps_are_fitted_once(tmp_path):
    grids = f'{GRID}case = ["base", "Obs"]\nanimals = [50, 350]\n{GRID}'
    plan = plan_of(tmp_path, f'replicates = 3\nestimators = ["F", "G"]{grids}')
    assert [len(grid.trials) for grid in plan.grids] == [2 * 2 * 2 * 3, 2 * 3]
    assert len(plan.trials) == 24


@pytest.mark.parametrize(
    ("change", "same"),
    [
        ("replicates = 9", True),
        ("seed = 2", False),
        ("sampler = { draws = 50 }", False),
        ('shrinkage = "keep"', False),
        ('method = "point"', False),
    ],
)
def test_a_saved_fit_is_reused_only_if_nothing_that_decides_it_changed(change, same, tmp_path):
    before, after = (
        plan_of(tmp_path, f'estimators = ["G"]\n{x}{GRID}').trials[0].key for x in ("", change)
    )
    assert (before == after) == same


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicates = 2", "needs a [[grid]]"),
        ("replicates = [", "study.toml"),
        ("[[grid]]\nanimals = 9", "needs a scenario"),
        ('[[grid]]\nscenario = "prawn-9"', "prawn-9"),
        (f"replicate = 2{GRID}", "replicates"),
        (f"replicates = 0{GRID}", "replicates cannot be 0"),
        (f'{GRID}case = "obs"', "Obs"),
        (f"{GRID}animals = []", "makes 0"),
        (f'estimators = ["Z"]{GRID}', "'Z'"),
        (f'estimators = [{{ model = "G", max_ages = 3 }}]{GRID}', "max_ages"),
        (f'estimators = ["G", {{ model = "G", curve = "gompertz" }}]{GRID}', "Two estimators"),
        (f"sampler = {{ seed = 2 }}{GRID}", "only at the top"),
        ('method = "point"\n[[grid]]\nscenario = "prior"', "needs a posterior"),
        ('[[grid]]\nscenario = "programme"\nshares = "1,2"', "each area"),
    ],
)
def test_a_bad_study_file_gets_a_message(text, message, tmp_path, capsys):
    (tmp_path / "study.toml").write_text(text)
    status, _, error = command(capsys, "study", tmp_path / "study.toml", "--out", tmp_path / "out")
    assert status == 2
    assert message in error
    assert not (tmp_path / "out").exists()
