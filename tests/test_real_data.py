"""The default fit, with no options, on other people's tag files."""

import pytest

import bayesgrowth as bg
from support.fits import command, real_data


@pytest.mark.study
@pytest.mark.parametrize("name", ["bonito", "rig", "blackisland", "middleground", "toothfish"])
def test_the_default_fit_converges(name, tmp_path, capsys):
    assert command(capsys, "fit", real_data(f"{name}.csv"), "--out", tmp_path, "--seed", 1)[0] == 0
    assert len(list(tmp_path.iterdir())) == 4
    if name == "toothfish":
        fit = bg.load(tmp_path)
        wrong = fit.idata["posterior"]["animal_outlier"].mean(("chain", "draw")).to_numpy() > 0.5
        assert wrong[fit.tags.increment.argmin()]
        assert "Records that look wrong" in (tmp_path / "report.html").read_text(encoding="utf-8")
