"""The shortest command, on a programme with seasons and sexes. One real fit serves every test."""

import re
import subprocess
import sys

import arviz_plots as azp
import arviz_stats as azs
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.files import new_folder
from bayesgrowth.simulate.agency import Programme
from bayesgrowth.study.scores import matrix_scores
from bayesgrowth.study.stock_scenarios import true_agency_growth
from support.browser import assert_whole, opened
from support.fits import command

pytestmark = [pytest.mark.main_path, pytest.mark.filterwarnings("ignore::FutureWarning")]
PROGRAMME = Programme(seasons=3, sexes=3)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    table = PROGRAMME.tag(400, np.random.default_rng(0))
    table.rename(columns={"site": "<b>Site</b>"}).to_csv(folder / "tags.csv", index=False)
    run = [sys.executable, "-m", "bayesgrowth", "fit", "tags.csv", "--seed", "1"]
    ended = subprocess.run(run, capture_output=True, encoding="utf-8", cwd=folder, check=False)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert not re.search("Warning|Traceback", ended.stderr), ended.stderr
    return folder / "results/tags", ended.stdout


@pytest.fixture(scope="module")
def fit(done):
    return bg.load(done[0])


def test_it_names_what_it_found_at_once_and_ends_with_one_screen(done, fit):
    out, printed = done
    assert printed.index("The fit allows for: seasons") < printed.index("Member")
    last = printed[printed.index("What the tags show") :]
    parts = ["Growth is seasonal", "ordinary k", "The fit converged", "Wrote fit.nc"]
    assert sorted(parts, key=last.index) == parts and len(last.splitlines()) <= 30
    found = pd.read_csv(out / "found.csv")
    assert list(found) == ["term", "evidence", "used", "effect"]
    pd.testing.assert_frame_equal(found, fit.found, check_dtype=False)
    assert {"seasonal", "column:sex"} <= {*found.query("used and effect > 5")["term"]}


def test_the_matrices_are_those_of_each_sex_in_the_sea(done, fit):
    written = xr.load_dataarray(done[0] / "matrices.nc")
    assert (written.dims[:2], written.ndim, written.attrs["step"]) == (("draw", "group"), 4, 1)
    built = fit.matrices(PROGRAMME.edges, draws=200).to_numpy()
    scores = matrix_scores(built, true_agency_growth(PROGRAMME, False).matrices)
    # Pooling the sexes, or leaving out the seasons, would give 15 or more.
    assert scores["matrix_error"] < 10 and scores["matrix_coverage"] > 0.6


def test_a_column_that_showed_nothing_can_still_be_weighted(done, tmp_path, capsys):
    at = "--at", "<b>Site</b>=north:70,south:30", "--at", "sex=F:1,M:1", "--draws", 5
    assert command(capsys, "matrices", done[0], *at, "--out", tmp_path / "m.nc")[0] == 0
    assert xr.load_dataarray(tmp_path / "m.nc").dims == ("draw", "size_from", "size_to")


def test_arviz_takes_it_as_it_is(fit):
    assert azs.loo(fit.idata).elpd == pytest.approx(fit._result.loo.elpd.sum(), abs=1)
    assert {"flexible.u", "flexible.cv"} <= {*azs.summary(fit.idata).index}
    # This one plot has a dimension of its own called "group".
    females = fit.idata.sel(group="F", drop=True)
    for plot, tree, options in (
        (azp.plot_ppc_dist, fit.idata, {}),
        (azp.plot_loo_pit, fit.idata, {}),
        (azp.plot_energy, fit.idata, {}),
        (azp.plot_prior_posterior, females, {"var_names": ["flexible.u"]}),
    ):
        figure = plot(tree, backend="matplotlib", **options).viz["figure"].item()
        assert any(axes.lines for axes in figure.axes)
        plt.close(figure)


def test_the_report_opens_with_what_was_found(done):
    with opened(done[0] / "report.html") as page:
        assert page.locator("h2").first.inner_text() == "What the tags show"
        assert "<b>Site</b>" in page.locator("#found").inner_text()
        assert_whole(page)


def test_the_same_command_again_would_not_replace_the_results(done):
    assert new_folder(done[0]) == done[0].with_name("tags-2")
