"""What a set of matrices says of the tags behind it."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesgrowth as bg
from bayesgrowth.derived.matrices import few_animals_notes
from bayesgrowth.fitting.specification import specify
from support.examples import EXAMPLES, prawn_study
from support.fits import command, made_up


def test_rows_are_marked_by_the_animals_that_inform_them():
    sizes = [(31, 33)] * 6 + [(32, 47)] * 2 + [(36, 35.5), (70, 71)]
    table = pd.DataFrame(sizes, columns=["release_size", "recapture_size"])
    tags = bg.read_tags(table.assign(time_at_liberty=np.arange(1, 11)))
    fit = bg.Fit(made_up(specify(tags, "G", None, {}), EXAMPLES["G"].values))
    matrices = fit.matrices(range(25, 56, 5), draws=2)
    assert matrices["animals"].to_numpy().tolist() == [0, 8, 3, 2, 0, 1]
    assert matrices["few_animals"].to_numpy().tolist() == [True, False, True, True, True, True]
    assert "sizes 25 to 30, 35 to 55," in few_animals_notes(matrices)[0]
    assert not few_animals_notes(fit.matrices([30, 40, 80], draws=2)[:, :1])


pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged", "ignore:.*hardly possible")


def test_a_small_group_marks_only_its_own_rows():
    tags = prawn_study(300)
    tags = replace(tags, table=tags.table.assign(sex=["U"] * 6 + ["F"] * 294))
    fit = bg.Fit(made_up(specify(tags, "G", None, {"by": "sex"}), EXAMPLES["G"].values))
    (note,) = few_animals_notes(fit.matrices("34:48:2", draws=2))
    assert "of group U" in note


@pytest.fixture(scope="module")
def fit():
    return bg.Fit(made_up(EXAMPLES["F"].specification("F", 100), EXAMPLES["F"].values))


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"edges": "2.5:5.5:0.5"}, "No animal was released in these classes"),
        ({"step": "3y"}, "growth in 156.5 weeks is an extrapolation"),
        ({"step": "1d"}, "growth in 0.1429 weeks is an extrapolation"),
        ({"edges": "25:55:5", "step": "4w"}, None),
    ],
)
def test_they_get_a_warning(fit, options, warning):
    with warnings.catch_warnings(record=True, action="always") as given:
        fit.matrices(draws=2, **options)
    assert [warning in str(each.message) for each in given] == [True] * bool(warning)


def test_the_command_warns_too_and_says_its_step(fit, tmp_path, capsys):
    fit.save(tmp_path / "fit.nc")
    arguments = "--step", "3y", "--draws", 2, "--out", tmp_path / "m.csv"
    status, printed, error = command(capsys, "matrices", tmp_path, *arguments)
    assert status == (0 if fit.converged else 3)
    assert "The step is 156.5 weeks." in printed and "extrapolation" in error
    assert "Give the folder" in command(capsys, "matrices", tmp_path / "m.csv", "--out", "x.nc")[2]
