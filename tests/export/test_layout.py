"""What every format refuses."""

import pytest

import bayesgrowth as bg
from support.exports import ROW_FROM, labelled


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.to_numpy(), "plain array needs its `edges`"),
        (lambda x: x.copy(data=x.to_numpy().swapaxes(-1, -2)), "summing to 1"),
        (lambda x: x.where(x > 0), "summing to 1"),
        (lambda x: x.isel(size_from=[0, 1]), "no longer match"),
        (lambda x: x.assign_attrs(given_moult="yes"), "lost their moult_probability"),
    ],
)
def test_what_is_not_a_matrix_is_refused(spoil, message, tmp_path):
    with pytest.raises(bg.InputError, match=message):
        bg.write_matrices(spoil(labelled(ROW_FROM[None])), tmp_path / "out.csv")
    assert not list(tmp_path.iterdir())
