"""Today's code against what each release wrote and offered. Never remake the pinned files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesgrowth as bg
from releases import densities
from support.interface import interface

HERE = Path(__file__).parent
FITS = sorted(path.parent for path in HERE.glob("*/*/fit.nc"))


@pytest.fixture(params=sorted(HERE.glob("*/interface.json")), ids=lambda x: x.parent.name)
def released(request):
    return json.loads(request.param.read_text())


@pytest.mark.parametrize("folder", FITS, ids=lambda x: f"{x.parent.name}-{x.name}")
def test_a_saved_fit_opens_whole_and_gives_the_same_results(folder):
    fit = bg.load(folder)
    with xr.open_datatree(folder / "fit.nc") as saved:
        for name, group in saved.children.items():
            xr.testing.assert_equal(fit.idata[name].to_dataset(), group.to_dataset())
    summary = pd.read_csv(folder / "summary.csv", index_col=0)
    found, draws = fit.summary(), fit.idata["sample_stats"]["diverging"].size
    assert list(found.columns[: summary.shape[1]]) == list(summary)
    ours = ["mean", "lower", "upper"]  # the sampler's statistics are ArviZ's to define
    pd.testing.assert_frame_equal(found[ours], summary[ours], rtol=1e-9)
    # The ArviZ of Python 3.11 divides a variance by n, and later ones by n − 1.
    assert any(
        np.allclose(found["sd"] ** 2 * x, summary["sd"] ** 2, 1e-9, 0)
        for x in (1, draws / (draws - 1))
    )
    assert fit.checks
    if isinstance(fit, bg.Fit):
        written = xr.load_dataarray(folder / "matrices.nc")
        matrices = fit.matrices(draws=len(written))
        matrices = matrices.drop_vars(matrices.coords.keys() - written.coords.keys())
        xr.testing.assert_allclose(matrices, written, rtol=0, atol=1e-9)
        for key, value in written.attrs.items():
            np.testing.assert_equal(matrices.attrs[key], value)


@pytest.mark.parametrize("path", sorted(HERE.glob("*/densities.json")), ids=lambda x: x.parent.name)
def test_log_densities_at_fixed_points_are_the_same(path, tmp_path):
    builders = densities.models(tmp_path)
    for name, pinned in json.loads(path.read_text()).items():
        found = densities.log_densities(builders[name](), pinned["points"])
        np.testing.assert_allclose(found, pinned["log_densities"], rtol=0, atol=1e-8, err_msg=name)


def test_every_released_estimator_has_a_saved_fit(released):
    assert {bg.load(x).model for x in FITS if x.name != "mortality"} >= {*released["estimators"]}


def test_no_name_or_format_goes(released):
    for kind in ("attributes", "formats"):
        assert set(released[kind]) <= set(interface()[kind])


def test_every_call_still_works(released):
    functions = interface()["functions"]
    for name, arguments in released["functions"].items():
        by_position = [each for each in arguments if "positional" in each]
        assert functions[name][: len(by_position)] == by_position, name
        assert set(arguments) <= set(functions[name]), name
        added = set(functions[name]) - set(arguments)
        assert not [x for x in added if x.endswith("required") and "var_" not in x], name


def test_every_command_line_still_works(released):
    commands = interface()["commands"]
    for name, flags in released["commands"].items():
        assert flags.items() <= commands[name].items(), name
        assert not [x for x in commands[name].keys() - flags if "required" in commands[name][x]]


def test_every_estimator_keeps_its_names_and_options(released):
    today = interface()
    assert released["options"].items() <= today["options"].items()
    for name, estimator in released["estimators"].items():
        assert today["estimators"][name]["alias"] == estimator["alias"]
        assert estimator["options"].items() <= today["estimators"][name]["options"].items(), name
