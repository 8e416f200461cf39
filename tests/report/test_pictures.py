"""Python and `--figures` give the figures."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from matplotlib.axes import Axes
from PIL import Image

import bayesgrowth as bg
from bayesgrowth.report.pictures import Picture, panels, save_figures
from support.fits import ROOT, command

RELEASED = ROOT / "tests/releases/dc5f25a"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_a_figure_is_handed_to_pyplot_and_leaves_its_settings_alone():
    fit, settings = bg.load(RELEASED / "F"), dict(plt.rcParams)
    axes = fit.plot("matrix")
    assert [x.get_title() for x in axes] == ["Posterior mean", "Posterior sd"] * 3  # groups
    assert isinstance(fit.plot("traces")[0], Axes) and len(plt.get_fignums()) == 4
    assert plt.figure(plt.get_fignums()[0]) is axes[0].figure
    assert {**plt.rcParams, "backend": None} == settings | {"backend": None}
    with pytest.raises(bg.InputError, match="Did you mean 'matrix'"):
        fit.plot("matrx")


def test_the_figures_of_a_saved_fit_are_written_for_publication(tmp_path, capsys):
    arguments = "report", RELEASED / "mortality", "--figures", tmp_path / "new"
    assert command(capsys, *arguments, "--out", tmp_path / "report.html")[0] in (0, 3)
    captions = pd.read_csv(tmp_path / "new/captions.csv")
    assert [*captions["figure"]] == bg.load(RELEASED / "mortality").figures
    for name in captions["figure"]:
        assert Image.open(tmp_path / f"new/{name}.png").info["dpi"][0] == pytest.approx(300, abs=1)
        assert b"/Type3" not in (tmp_path / f"new/{name}.pdf").read_bytes()
    assert "did not record its command" in (tmp_path / "report.html").read_text("utf-8")


def test_new_figures_replace_the_last_ones_and_nothing_else(tmp_path):
    def pictures(count):
        return lambda: [Picture(panels(1)[0], "=title", "caption") for _ in range(count)]

    folder = tmp_path / "figures"
    save_figures({"matrix": pictures(2)}, folder)
    for own in (folder / "map.png", tmp_path / "outside.png"):
        own.write_text("the user's")
    with (folder / "captions.csv").open("a") as index:
        index.write("../outside,,\n")
    save_figures({"matrix": pictures(1)}, folder)
    names = {path.name for path in folder.iterdir()}
    assert names == {"matrix.png", "matrix.pdf", "captions.csv", "map.png"}
    assert (tmp_path / "outside.png").exists()


def test_a_bad_place_is_refused_before_any_work(tmp_path, capsys):
    taken = tmp_path / "taken"
    taken.write_text("mine")
    status, _, error = command(capsys, "fit", "absent.csv", "--out", tmp_path, "--figures", taken)
    assert status == 2 and "it is a file" in error
    status, _, error = command(capsys, "report", RELEASED / "F", "--out", taken)
    assert status == 2 and ".html" in error and taken.read_text() == "mine"
