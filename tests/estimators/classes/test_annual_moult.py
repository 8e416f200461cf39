"""`annual-moult` against a NumPy version of GMACS's model, and GMACS's own files."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from bayesgrowth.simulate.crabs import EDGES, MOULT_SD, NORTON_SOUND, SELECTIVITY, king_crabs
from support.fits import command, made_up, row_log_densities
from support.recovery import assert_recovered

MODEL, MIDDLES = "annual-moult", EDGES[:-1] + 5
COUNTS, MOULTS = king_crabs(np.random.default_rng(0), 400)
VALUES = NORTON_SOUND | {"moult_sd": MOULT_SD, "selectivity_50": 95.0, "selectivity_range": 20.0}


def gmacs_parts(alpha, beta, sd, moult_50, moult_cv):
    """G and p, class by class."""
    grown = np.eye(8)
    for i, x in enumerate(MIDDLES[:-1]):
        below = stats.norm.cdf(EDGES[i + 1 : -1], x + alpha - beta * x, sd)
        grown[i, i:] = np.diff([0, *below, 1])
    return grown, 1 - 1 / (1 + np.exp(-(MIDDLES - moult_50) / (moult_50 * moult_cv)))


def gmacs_matrix(years=1):
    grown, p = gmacs_parts(**NORTON_SOUND)
    return np.linalg.matrix_power(np.diag(1 - p) + np.diag(p) @ grown, years)


def fit_of(table=COUNTS, **options):
    spec = specify(bg.read_tags(table), MODEL, None, {"edges": EDGES} | options)
    return bg.Fit(made_up(spec, VALUES, noise=0))


def dat_file(path, kind, rows, count=None, edges=EDGES):
    """The shape of a whole file, with made-up numbers in the sections that we do not read."""
    lines = [
        "# A stock", "1976 # first year", "2024", "4", "3", "2", "2", "1", "8 # classes", "4", "3",
        "1", "1", "8 8", "\t".join(map(str, edges)), "1", "0.1 0.2 0.3 0.4", "Pot Trawl", "Survey",
        "1 1 1 1", "1", "2", "1978 2 1 1 9.6 0.03 1 2 1 0 0.2", "1979 2 1 1 0.2 0.03 1 2 1 0 0.2",
        "8", "1", "8 1 8 8 8 8 8 8", "2012 2 3 1 0 2 0 10 0 2 2 6 35 35 21 2", "## Growth — data",
        f"{kind} # type", f"{count or len(rows)}", *(" ".join(map(str, x)) + "\t" for x in rows),
        "0", "0 # series", "## eof", "9999",
    ]  # fmt: skip
    path.write_text("\r\n".join(lines), encoding="utf-8")
    return path


TAG_ROWS = [(i, 1, j, years, 1, 3, 1993, n) for i, j, years, n in COUNTS.to_numpy()]
MOULT_ROWS = [
    (f"{x:.2f}", 1 + n % 2, f"{y - x:.2f}", 0.03) for n, (x, y) in enumerate(MOULTS.values)
]


@pytest.mark.parametrize("years", [1, 3])
def test_the_matrix_is_gmacss(years):
    built = fit_of().matrices(step=years, draws=1)[0]
    print(np.abs(built - gmacs_matrix(years)).max().item())
    np.testing.assert_allclose(built, gmacs_matrix(years), rtol=0, atol=1e-9)
    tensor = bg.transition_matrix(MODEL, NORTON_SOUND, edges=EDGES, step=years)
    np.testing.assert_allclose(tensor.eval(mode="FAST_COMPILE"), built, rtol=0, atol=1e-9)


def test_its_parts_are_gmacss():
    built, (grown, p) = fit_of().matrices(draws=1, given_moult=True), gmacs_parts(**NORTON_SOUND)
    np.testing.assert_allclose(built[0], grown, rtol=0, atol=1e-9)
    np.testing.assert_allclose(built["moult_probability"][0], p, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "selectivity"),
    [
        ({}, 1),
        ({"selectivity_by_class": ",".join(map(str, SELECTIVITY))}, SELECTIVITY),
        ({"selectivity": "logistic"}, 1 / (1 + 19 ** ((95 - MIDDLES) / 20))),
    ],
)
def test_the_likelihood_is_gmacss(options, selectivity):
    expected = []
    for start, end, years, count in COUNTS.to_numpy():
        caught = gmacs_matrix(years)[start - 1] * selectivity
        expected += [np.log((caught[end - 1] / caught.sum() + 1e-5) / 10)] * count
    model = bg.build_model(COUNTS, MODEL, edges=EDGES, **options)
    np.testing.assert_allclose(row_log_densities(model, VALUES), expected, atol=1e-4)


def test_single_moults_add_their_own_density():
    model = bg.build_model(COUNTS, MODEL, edges=EDGES, moults=MOULTS)
    before, after = MOULTS.to_numpy().T
    expected = stats.norm.logpdf(after - before, 35.06 - 0.2227 * before, MOULT_SD)
    np.testing.assert_allclose(row_log_densities(model, VALUES, "moults_size"), expected)


def test_a_gmacs_file_is_read_as_it_is(tmp_path):
    tags = bg.read_tags(dat_file(tmp_path / "stock.dat", 3, TAG_ROWS))
    moults = dat_file(tmp_path / "moults.dat", 1, MOULT_ROWS)
    spec = specify(tags, MODEL, None, {"moults": moults})
    np.testing.assert_array_equal(spec.edges, EDGES)
    pd.testing.assert_frame_equal(
        spec.tags.table.iloc[:, :3].reset_index(drop=True),
        fit_of().tags.table.iloc[:, :3].reset_index(drop=True),
    )
    assert (tags.time_unit, {*tags.table["sex"]}, tags.table.index[0]) == ("year", {"M"}, 32)
    np.testing.assert_allclose(spec.second.increment, MOULTS.diff(axis=1).iloc[:, 1], atol=0.006)
    alone = specify(bg.read_tags(moults), "moult-increment", None, {"by": "sex"})
    assert (alone.structure.groups, alone.edges.tolist()) == (("F", "M"), EDGES.tolist())


def test_counted_tags_are_not_taken_for_single_moults_or_put_in_other_classes(tmp_path):
    path = dat_file(tmp_path / "stock.dat", 3, TAG_ROWS)
    for model, options, message in (
        ("moult-increment", {}, "no single moults"),
        (MODEL, {"moults": path}, "no single moults"),
        (MODEL, {"edges": "60:140:10"}, "its own classes"),
    ):
        with pytest.raises(bg.InputError, match=message):
            bg.build_model(path, model, **options)


def test_what_may_be_a_mistake_is_warned_of():
    assert fit_of().tags.warnings == []
    (uncounted,) = fit_of(COUNTS.rename(columns={"count": "nobs"})).tags.warnings
    (timed,) = fit_of(moults=MOULTS.assign(years_at_liberty=2)).tags.warnings
    assert ("taken for one animal" in uncounted, "exactly one moult" in timed) == (True, True)


def test_sizes_and_bare_rows_are_read_too(tmp_path):
    rows = [(MIDDLES[i - 1] + 0.5, sex, MIDDLES[j - 1] - 2, *rest) for i, sex, j, *rest in TAG_ROWS]
    sizes = bg.read_tags(dat_file(tmp_path / "sizes.txt", 2, rows))
    (tmp_path / "rows.dat").write_text("\n".join(" ".join(map(str, x)) for x in TAG_ROWS))
    bare, midpoints = bg.read_tags(tmp_path / "rows.dat"), fit_of().tags.table.iloc[:, :3]
    densities = [
        row_log_densities(bg.build_model(x, MODEL, **options), VALUES)
        for x, options in ((sizes, {}), (bare, {"edges": EDGES}), (midpoints, {}))
    ]
    np.testing.assert_allclose(densities[:2], [densities[2]] * 2)


@pytest.mark.parametrize(
    ("rows", "count", "message"),
    [
        ([*TAG_ROWS, (3, 1, 9, 1, 1, 3, 1993, 2)], None, "has the class 9.*numbered 1 to 8"),
        ([*TAG_ROWS, (0, 1, 2, 1, 1, 3, 1993, 2)], None, "numbered from 1"),
        (TAG_ROWS, len(TAG_ROWS) + 2, "but the file says"),
        ([], "0", "has no growth data"),
    ],
)
def test_a_faulty_gmacs_file_is_refused(tmp_path, rows, count, message):
    with pytest.raises(bg.InputError, match=message):
        bg.read_tags(dat_file(tmp_path / "stock.dat", 3, rows, count))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edges": None}, "class numbers, which need their classes"),
        ({"edges": "63.5:123.5:10"}, "has the class 7"),
        ({"selectivity_by_class": "0.5,1"}, "has 2 values.*8 classes"),
        ({"selectivity_by_class": [1] * 7 + [0]}, "is 0 in class 8"),
        ({"selectivity_by_class": [1] * 8, "selectivity": "logistic"}, "not both"),
        ({"step": "6m"}, "whole years"),
        ({"pause": True}, "cannot take the option pause"),
        ({"moults": MOULTS / 10}, "single moults, table: Its sizes seem to be in another unit"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bg.InputError, match=message):
        fit_of(**options)


def test_its_parameters_go_back_to_gmacs(tmp_path, capsys):
    fit_of(moults=MOULTS).save(tmp_path / "fit.nc")
    assert len(bg.load(tmp_path)._result.specification.second) == len(MOULTS)
    out = tmp_path / "growth.ctl"
    assert (
        command(capsys, "matrices", tmp_path, "--format", "gmacs-parameters", "--out", out)[0]
        == 3  # its draws are all alike, which is no convergence
    )
    rows = [x.split("#")[0].split() for x in out.read_text().splitlines() if x[0] != "#"]
    assert rows[:2] == [["8", "1", "0"], ["2", "0"]]
    numbers = np.array(rows[2:], dtype=float)
    assert numbers.shape == (5, 14)
    assert numbers[:, 0] == pytest.approx([*NORTON_SOUND.values()])
    assert ((numbers[:, 1] < numbers[:, 0]) & (numbers[:, 0] < numbers[:, 2])).all()


def exported(fit, folder, capsys):
    """The rows of numbers, the file and the console."""
    fit.save(folder / "fit.nc")
    options = "--format", "gmacs-parameters", "--out", folder / "growth.ctl"
    printed, text = command(capsys, "matrices", folder, *options)[1], options[-1].read_text()
    return [x.split("#")[0].split() for x in text.splitlines() if x[0] != "#"], text, printed


@pytest.mark.parametrize(("noise", "increment_type"), [(0.03, "1"), (0.001, "3")])
def test_gmacs_is_given_no_increment_below_zero(tmp_path, capsys, noise, increment_type):
    values = VALUES | {"beta": (35.06 + 1.35) / MIDDLES[-1]}
    spec = specify(bg.read_tags(COUNTS), MODEL, None, {"edges": EDGES})
    rows, text, printed = exported(bg.Fit(made_up(spec, values, noise=noise)), tmp_path, capsys)
    initial, true = np.array(rows[2:], dtype=float)[:, 0], 35.06 - values["beta"] * MIDDLES
    increments = initial[0] - initial[1] * MIDDLES if increment_type == "1" else initial[:8]
    assert (rows[0][1], len(initial)) == (increment_type, 5 if increment_type == "1" else 11)
    assert increments.min() > 0 and initial[-3:] == pytest.approx([3.87, 124.98, 0.1258], rel=0.01)
    assert increments == pytest.approx(np.maximum(true, 0), abs=1.4 if noise > 0.01 else 0.1)
    assert "GMACS stops at one below zero" in printed and "gmacs.pin" in text
    assert text.index("Molt probability") < text.index("two maturity types") < text.index("Initial")


def test_size_breaks_need_not_be_even(tmp_path):
    uneven = [60, *EDGES[1:-1], 160]
    tags = bg.read_tags(dat_file(tmp_path / "stock.dat", 4, TAG_ROWS, edges=uneven))
    assert (list(tags.edges), tags.release_size.min()) == (uneven, (60 + EDGES[1]) / 2)
    with pytest.raises(bg.InputError, match="equal width"):
        bg.build_model(tags, MODEL)


def test_a_projection_takes_yearly_steps():
    scenario = {
        "time_unit": "year", "natural_mortality": 0.2, "weight": {"a": 1e-3, "b": 3},
        "maturity": {"l50": 95, "l95": 105}, "fishing": {"mortality": 0.2, "minimum_size": 103.5},
    }  # fmt: skip
    projection = bg.project(fit_of(), scenario, draws=4)
    assert projection._result.model.schedule.lengths.tolist() == [1]
    with pytest.raises(bg.InputError, match="grow once in 1 year"):
        bg.project(fit_of(), scenario | {"step": "3m"}, draws=4)


@pytest.mark.study
@pytest.mark.parametrize("way", ["uniform", "by class", "with moults"])
def test_the_norton_sound_values_are_recovered(way):
    counts, moults = king_crabs(np.random.default_rng(1), selective=way == "by class")
    options = {"by class": {"selectivity_by_class": SELECTIVITY}, "with moults": {"moults": moults}}
    fit = bg.fit(counts, MODEL, edges=EDGES, seed=1, progress=False, **options.get(way, {}))
    print(fit.summary())
    assert_recovered(fit._result, NORTON_SOUND)
