"""Writing a user's own matrices."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from support.examples import EXAMPLES
from support.fits import made_up

pytestmark = pytest.mark.filterwarnings("ignore:This fit has NOT converged")

TAGS = EXAMPLES["D"].specification("D", 30).tags


def test_a_plain_array_is_written_as_a_fits_matrices_are(tmp_path):
    matrices = bg.Fit(made_up(specify(TAGS, "D", None, {}), EXAMPLES["D"].values)).matrices(
        "30:50:5", "1y", 3
    )
    for name in ("netcdf", "csv", "rds", "stan", "admb", "gmacs", "imult", "casal2"):
        bg.write_matrices(matrices.to_numpy(), tmp_path / name, name, edges="30:50:5", step="1y")
        bg.write_matrices(
            matrices[0].to_numpy().astype("float32"),
            tmp_path / f"one-{name}",
            name,
            edges="30:50:5",
        )
    bg.write_matrices(matrices, tmp_path / "fit.csv")
    ours, theirs = (pd.read_csv(tmp_path / name) for name in ("csv", "fit.csv"))
    assert ours.equals(theirs.drop(columns="converged"))
    np.testing.assert_array_equal(xr.load_dataarray(tmp_path / "netcdf"), matrices)


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (np.eye(2), {}, "needs its `edges`"),
        (np.eye(3), {"edges": [1, 2, 3]}, "make 2 classes"),
        ([[0.7, 0], [0.3, 1]], {"edges": [1, 2, 3]}, "one sums to 0.7"),
        ([[1, 0], [1]], {"edges": [1, 2, 3]}, "make 2 classes"),
        (np.eye(2), {"edges": [1, 2, 3], "step": 1}, "with its unit"),
    ],
)
def test_a_bad_array_is_refused(matrix, options, message, tmp_path):
    with pytest.raises(bg.InputError, match=message):
        bg.write_matrices(matrix, tmp_path / "x.csv", **options)
    assert not [*tmp_path.iterdir()]
