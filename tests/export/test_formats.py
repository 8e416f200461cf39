"""Every format is read back by a reader written from its description, not from its writer."""

import csv
import json
import os
import re
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr

import bayesgrowth as bg
from bayesgrowth.export import FORMATS
from support.examples import EXAMPLES
from support.exports import COLUMN_FROM, EDGES, ROW_FROM, admb_numbers, labelled
from support.fits import command, made_up

HOSTILE = "=é\n1 2 # '\"/*../x"


def random_matrices(groups=("F", "M"), seasons=("Jan", "Apr", "Jul", "Oct"), moults=False):
    """Every draw, group and season differs, and no two leading axes have one length."""
    rng = np.random.default_rng(1)
    values = np.triu(rng.random((5, len(groups), len(seasons), 3, 3)))
    matrices = labelled(values / values.sum(-1, keepdims=True), group=groups, season=seasons)
    if moults:
        matrices.coords["moult_probability"] = matrices.dims[:-1], rng.random(values.shape[:-1])
        matrices.attrs["given_moult"] = "yes"
    return matrices


def read_netcdf(path):
    return xr.load_dataarray(path).to_numpy()


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    dims = [x for x in ("draw", "group", "season", "size_from", "size_to") if x in rows[0]]
    labels = {dim: list(dict.fromkeys(row[dim] for row in rows)) for dim in dims}
    found = np.full([len(labels[dim]) for dim in dims], np.nan)
    for row in rows:
        found[tuple(labels[dim].index(row[dim]) for dim in dims)] = float(row["probability"])
    return found


def read_stan(path):
    def only_numbers(value):
        return all(map(only_numbers, value)) if type(value) is list else type(value) in (int, float)

    data = json.loads(path.read_text())
    assert all(map(only_numbers, data.values()))
    return np.array(data["transition"])


def read_admb(path):
    numbers = admb_numbers(path)
    draws, groups, seasons, classes = numbers[:4].astype(int)
    assert numbers[-1] == 123456
    return numbers[5 + classes : -1].reshape(draws, groups, seasons, classes, classes)


def read_gmacs(folder, classes=3):
    files = sorted(folder.glob("draw-*.ctl"))
    return np.array([admb_numbers(path).reshape(-1, classes, classes) for path in files])


def read_imult(path, classes=3):
    lines = path.read_bytes().decode("ascii").splitlines()
    assert all(len(line.split()) <= 100 for line in lines)
    starts = range(0, len(lines), classes + 1)
    assert all(re.fullmatch(r"#[^'\"?#]*", lines[start]) for start in starts)
    return np.array([[line.split() for line in lines[n + 1 :][:classes]] for n in starts], float)


READERS = {
    "netcdf": read_netcdf, "csv": read_csv, "stan": read_stan, "admb": read_admb,
    "gmacs": read_gmacs, "imult": read_imult,
}  # fmt: skip
TRANSPOSED = ("gmacs", "imult")


def in_r(folder, script, package="base"):
    def run(code):
        return subprocess.run(["Rscript", "-e", code], cwd=folder, capture_output=True, text=True)

    if not shutil.which("Rscript") or run(f"library({package})").returncode:
        pytest.skip(f"needs R with its package {package}")
    done = run(script)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", READERS)
def test_a_matrix_that_is_not_symmetric_comes_back_the_right_way_round(name, tmp_path):
    bg.write_matrices(labelled(ROW_FROM[None]), tmp_path / "out", name)
    expected = COLUMN_FROM if name in TRANSPOSED else ROW_FROM
    np.testing.assert_array_equal(READERS[name](tmp_path / "out").squeeze(), expected)


@pytest.mark.parametrize("name", ["netcdf", "stan", "admb"])
def test_generic_formats_can_have_columns_as_from(name, tmp_path):
    bg.write_matrices(labelled(ROW_FROM[None]), tmp_path / "out", name, orientation="column-from")
    np.testing.assert_array_equal(READERS[name](tmp_path / "out").squeeze(), COLUMN_FROM)


@pytest.mark.filterwarnings("ignore:Each season is written")
@pytest.mark.parametrize("name", READERS)
def test_draws_groups_and_seasons_keep_their_places_and_every_digit(name, tmp_path):
    matrices = random_matrices()
    shuffled = matrices.transpose("size_to", "season", "draw", "size_from", "group")
    bg.write_matrices(shuffled, tmp_path / "out", name)
    expected = (matrices.sel(group=["M", "F"]) if name == "gmacs" else matrices).to_numpy()
    expected = expected.swapaxes(-1, -2) if name in TRANSPOSED else expected
    np.testing.assert_array_equal(READERS[name](tmp_path / "out").ravel(), expected.ravel())


def test_r_reads_the_rds_as_its_own_array(tmp_path):
    matrices = labelled(np.stack([ROW_FROM, np.eye(3)]))
    bg.write_matrices(matrices, tmp_path / "rows.rds")
    bg.write_matrices(matrices, tmp_path / "columns.rds", orientation="column-from", mean=True)
    script = """
    x <- readRDS("rows.rds"); sizes <- c("10", "20", "30")
    own <- matrix(c(.2, .7, .1, 0, .4, .6, 0, 0, 1), 3, byrow = TRUE,
                  dimnames = list(size_from = sizes, size_to = sizes))
    stopifnot(identical(x[1, , ], own), identical(attr(x, "edges"), c(10, 20, 30, 40)),
              identical(readRDS("columns.rds")[, ], t(own + diag(3)) / 2))
    cat(names(dimnames(x)))"""
    assert in_r(tmp_path, script) == "draw size_from size_to"


@pytest.mark.parametrize("name", ["rds", "netcdf"])
def test_r_reads_groups_seasons_and_moults(name, tmp_path):
    matrices = random_matrices(seasons=["Jan"], moults=True)
    bg.write_matrices(matrices, tmp_path / "out", name)
    read = {
        "rds": 'x <- readRDS("out"); p <- attr(x, "moult_probability"); g <- dimnames(x)$group',
        "netcdf": """nc <- ncdf4::nc_open("out"); g <- nc$dim$group$vals
        x <- aperm(ncdf4::ncvar_get(nc, "transition", collapse_degen = FALSE))
        p <- aperm(ncdf4::ncvar_get(nc, "moult_probability", collapse_degen = FALSE))""",
    }[name]
    show = '; cat(g, dim(x), sprintf("%.17g", c(x[4, 2, 1, 1, ], p[4, 2, 1, ])))'
    words = in_r(tmp_path, read + show, "ncdf4" if name == "netcdf" else "base").split()
    one = matrices[3, 1, 0]
    assert words[:7] == ["F", "M", "5", "2", "1", "3", "3"]
    assert [*map(float, words[7:])] == [*one.values[0], *one["moult_probability"].values]


@pytest.mark.parametrize(
    ("orientation", "header", "expected"),
    [
        ("row-from", "size_from,to_10,to_20,to_30", ROW_FROM),
        ("column-from", "size_to,from_10,from_20,from_30", COLUMN_FROM),
    ],
)
def test_the_mean_is_a_wide_csv_that_names_its_direction(orientation, header, expected, tmp_path):
    path = tmp_path / "mean.csv"
    matrices = labelled(np.stack([ROW_FROM, np.eye(3)]))
    bg.write_matrices(matrices, path, orientation=orientation, mean=True)
    assert path.read_text().splitlines()[0] == header
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    np.testing.assert_allclose(table, np.column_stack([EDGES[:-1], (expected + np.eye(3)) / 2]))


@pytest.mark.parametrize("mean", [False, True])
def test_no_format_drops_the_probability_of_moulting(mean, tmp_path):
    matrices = random_matrices(groups=["male", "female"], moults=True)
    probabilities = matrices["moult_probability"].to_numpy()
    probabilities = (probabilities.mean(0) if mean else probabilities).ravel()
    with pytest.warns(UserWarning, match="block of years"), pytest.warns(match="loop for ever"):
        for name in ("netcdf", "csv", "stan", "admb", "gmacs"):
            bg.write_matrices(matrices, tmp_path / name, name, mean=mean)
    with (tmp_path / "csv").open() as file:
        in_csv = [float(row["moult_probability"]) for row in csv.DictReader(file)]
    fragments = (tmp_path / "gmacs" / "moult_probability").glob("mean*" if mean else "draw*")
    for found in (
        xr.load_dataarray(tmp_path / "netcdf")["moult_probability"],
        in_csv if mean else in_csv[::3],
        json.loads((tmp_path / "stan").read_text())["moult_probability"],
        admb_numbers(tmp_path / "admb")[-1 - len(probabilities) : -1],
        [admb_numbers(path) for path in sorted(fragments)],
    ):
        np.testing.assert_allclose(np.ravel(found), probabilities, rtol=1e-14)
    for text in ("Matrix type 1", "(ig=nsex,iyr) to iYrsMoltChanges(ig-nsex,iyr)"):
        assert text in (tmp_path / "gmacs" / "mean.ctl").read_text()
    for name in ("imult", "casal2"):
        with pytest.raises(bg.InputError, match="no place for the probability of moulting"):
            bg.write_matrices(matrices, tmp_path / name, name, mean=mean)


def read_back(name, path):
    """What a file says beside its numbers, as text."""
    if name == "netcdf":
        return str(xr.load_dataarray(path).attrs)
    if name == "rds":
        array, convert = (
            rdata.parser.parse_file(path, extension=".rds").object,
            rdata.conversion.SimpleConverter().convert,
        )
        return str(rdata.conversion.convert_attrs(array, convert)).replace("array([", "")
    return (path / "mean.ctl" if name == "gmacs" else path).read_text()


@pytest.mark.parametrize("mean", [False, True])
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_says_when_its_fit_has_not_converged(name, mean, tmp_path):
    failed = r"NOT.(?i:converged)|converged': 'no|\"converged\":0|,converged\n.*,0\n"
    matrices = labelled(ROW_FROM[None])
    with warnings.catch_warnings(record=True, action="always") as told:
        bg.write_matrices(matrices, tmp_path / "good", name, mean=mean)
        bg.write_matrices(matrices.assign_attrs(converged="no"), tmp_path / "bad", name, mean=mean)
    assert sum("NOT converged" in str(each.message) for each in told) == 1
    assert re.search(failed, read_back(name, tmp_path / "bad"))
    assert not re.search(failed, read_back(name, tmp_path / "good"))


@pytest.mark.filterwarnings("ignore:Casal2's form")
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_states_the_unit_of_size(name, tmp_path):
    bg.write_matrices(labelled(ROW_FROM[None]).assign_attrs(size_unit="cm"), tmp_path / "x", name)
    assert re.search(r'\bcm\b|"size_unit_in_mm":10.0', read_back(name, tmp_path / "x"))


STAN_READER = """
data {
  int n_draw; int n_group; int n_season; int n_class; int converged;
  array[n_draw, n_group, n_season, n_class] simplex[n_class] transition;
}
generated quantities {
  array[n_draw, n_group, n_season, n_class] vector[n_class] echo = transition;
}
"""


@pytest.mark.study
def test_cmdstan_reads_every_value(tmp_path):
    home = os.environ.get("CMDSTAN")
    if not home:
        pytest.skip("needs CmdStan, with its folder in the variable CMDSTAN")
    matrices, reader = random_matrices(), tmp_path / "reader"
    matrices[0, 0, 0, 0] = [1, 5e-324, 0]  # C++ takes so small a number for an error
    bg.write_matrices(matrices, tmp_path / "growth.json")
    reader.with_suffix(".stan").write_text(STAN_READER)
    subprocess.run(["make", "O=0", "PRECOMPILED_HEADERS=false", reader], cwd=home, check=True)
    arguments = (
        "sample algorithm=fixed_param num_samples=1 data file=growth.json output sig_figs=18"
    )
    subprocess.run([reader, *arguments.split()], cwd=tmp_path, check=True)
    output = pd.read_csv(tmp_path / "output.csv", comment="#", dtype=str)
    echoed = np.full(matrices.shape, np.nan)
    for name, (value,) in output.filter(like="echo.").items():
        echoed[tuple(int(index) - 1 for index in name.split(".")[1:])] = float(value)
    np.testing.assert_allclose(echoed, matrices, rtol=0, atol=1e-300)


@pytest.mark.filterwarnings("ignore:Each season", "ignore:Casal2's form")
def test_the_names_of_groups_stay_text(tmp_path):
    matrices = random_matrices(groups=[HOSTILE, "M"], seasons=["Jan"])
    for name in (*READERS, "casal2"):
        bg.write_matrices(matrices, tmp_path / name, name)
    np.testing.assert_array_equal(read_admb(tmp_path / "admb"), matrices)
    assert len(read_imult(tmp_path / "imult")) == 10
    assert ",=" not in (tmp_path / "csv").read_text(encoding="utf-8").replace('"', "")
    assert "/*" not in (tmp_path / "casal2").read_text(encoding="ascii")
    # These groups are not the two sexes, so GMACS must not be given them as such.
    first = admb_numbers(tmp_path / "gmacs" / "group-1-draw-0002.ctl")
    np.testing.assert_array_equal(first, matrices[2, 0, 0].to_numpy().T.ravel())


def test_imult_folds_shrinkage_into_the_diagonal(tmp_path):
    shrinking = np.array([[0.2, 0.7, 0.1], [0.1, 0.3, 0.6], [0.25, 0.25, 0.5]])
    bg.write_matrices(labelled(shrinking[None]), tmp_path / "out", "imult")
    np.testing.assert_allclose(read_imult(tmp_path / "out")[0], COLUMN_FROM)


def test_imult_refuses_more_classes_than_fit_on_a_line(tmp_path):
    with pytest.raises(bg.InputError, match="at most 100"):
        bg.write_matrices(labelled(np.eye(101)[None], np.arange(102.0)), tmp_path / "x", "imult")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path, example = tmp_path_factory.mktemp("fit") / "fit.nc", EXAMPLES["B"]
    bg.Fit(made_up(example.specification("B", 30), example.values, noise=0.05)).save(path)
    return path


def test_the_same_seed_picks_the_same_draws_in_every_format(saved, tmp_path, capsys):
    expected = bg.load(saved).matrices("25,35,45,55", "1y", 4, seed=7).to_numpy()
    assert expected.std(0).max() > 0.01
    for name, read in READERS.items():
        options = ["--edges", "25,35,45,55", "--step", "1y", "--draws", 4, "--seed", 7]
        out = ["--format", name, "--out", tmp_path / name]
        status = command(capsys, "matrices", saved, *out, *options)[0]
        assert status == (0 if bg.load(saved).converged else 3)
        found = read(tmp_path / name).reshape(expected.shape)
        np.testing.assert_allclose(found.mT if name in TRANSPOSED else found, expected, atol=1e-15)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x", ["--format", "gmac"], "Did you mean 'gmacs'?"),
        ("x.ctl", [], "Give --format"),
        ("x", ["--format", "gmacs", "--orientation", "row-from"], "always column-from"),
        ("x.nc", ["--orientation", "column"], "Did you mean 'column-from'?"),
        ("taken", ["--format", "gmacs"], "it is a file"),
    ],
)
def test_bad_options_are_refused(name, options, message, saved, tmp_path, capsys):
    (tmp_path / "taken").touch()
    status, _, errors = command(capsys, "matrices", saved, "--out", tmp_path / name, *options)
    assert status == 2 and message in errors
