"""Classes and steps that the tags say nothing of."""

import warnings

import pytest

import bayesgrowth as bg
from support.examples import EXAMPLES
from support.fits import command, made_up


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
