"""The fragments for GMACS's control file."""

import numpy as np
import pytest

import bayesgrowth as bg
from support.exports import COLUMN_FROM, ROW_FROM, admb_numbers, labelled


def test_gmacs_has_a_mean_and_no_draws_from_an_earlier_export(tmp_path):
    (tmp_path / "draw-0009.ctl").write_text("# the user's own")
    bg.write_matrices(labelled(np.stack([np.eye(3)] * 4)), tmp_path, "gmacs")
    bg.write_matrices(labelled(np.stack([ROW_FROM, np.eye(3)])), tmp_path, "gmacs")
    names = sorted(path.stem for path in tmp_path.iterdir())
    assert names == ["draw-0000", "draw-0001", "draw-0009", "mean"]
    mean = tmp_path / "mean.ctl"
    np.testing.assert_allclose(admb_numbers(mean).reshape(3, 3), (COLUMN_FROM + np.eye(3)) / 2)
    assert all(text in mean.read_text() for text in ("Matrix type 2", "2 -1 0", "moult 1 0"))


def test_gmacs_warns_of_a_step_that_is_not_a_year(tmp_path):
    with pytest.warns(UserWarning, match="spans 7 days"):
        weekly = labelled(ROW_FROM[None]).assign_attrs(time_unit="week")
        bg.write_matrices(weekly, tmp_path, "gmacs")
    with pytest.warns(UserWarning, match="not known to be a year"):
        bg.write_matrices(weekly.assign_attrs(time_unit="as in the tag file"), tmp_path, "gmacs")


@pytest.mark.filterwarnings("ignore:GMACS 2.20")
def test_gmacs_lets_each_sex_have_its_own_classes(tmp_path):
    matrices = labelled(np.stack([ROW_FROM, ROW_FROM])[None], group=["F", "M"])
    matrices.coords["moult_probability"] = matrices.dims[:-1], [[[0.9, 0.8, 0.7], [0.6, 0.5, 0.4]]]
    bg.write_matrices(matrices, tmp_path, "gmacs", classes={"female": 2})
    for name in ("mean.ctl", "draw-0000.ctl"):
        np.testing.assert_allclose(
            admb_numbers(tmp_path / name), [*COLUMN_FROM.flat, 0.2, 0, 0.8, 1]
        )
        moults = admb_numbers(tmp_path / "moult_probability" / name)
        np.testing.assert_allclose(moults, [0.6, 0.5, 0.4, 0.9, 0.8])
    for name, classes, message in [
        ("gmacs", {"F": 4}, "from 2 to 3"),
        ("gmacs", {"X": 2}, "Unknown group"),
        ("csv", {"F": 2}, "Only the gmacs"),
    ]:
        with pytest.raises(bg.InputError, match=message):
            bg.write_matrices(matrices, tmp_path / "x", name, classes=classes)
