"""Model files, options and priors: each mistake gets a message, and nothing is run as code."""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.fitting.specification import specify
from bayesgrowth.priors import Prior
from support.examples import EXAMPLES, prawn_study
from support.fits import ROOT, command, made_up

TAGS = prawn_study(60)


def changed(**columns):
    return TAGS.measured_as(TAGS.table.assign(**columns))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--model", "indivdual"], "Did you mean 'individual'"),
        (["--model", "absent.toml"], "Cannot read the model file"),
        (["--set", "max_aeg=50"], "Did you mean 'max_age'"),
        (["--set", "distribution=gama"], "'gamma'"),
        (["--model", "D", "--set", "curve=gompertz"], "Model D cannot take the option curve"),
        (["--prior", "linff=Normal(50, 5)"], "Did you mean 'linf'"),
        (["--prior", "k=Lognormal(0, 1)"], "Did you mean 'LogNormal'"),
        (["--prior", "k=LogNormal(0, -1)"], "sigma above zero"),
        (["--prior", "k=__import__('os').system('true')"], "is not a prior"),
        (["--prior", "k=Uniform(-2, -1)"], "rules out every value"),
        (["--prior", "k=0"], "cannot be fixed at 0"),
        (["--measurement-sd", "-1"], "--measurement-sd must be"),
        (["--max-age", "50w"], "--time-unit"),
        (["--step", "0"], "--step must be a time above zero"),
        (["--edges", "0:100000:1"], "2 to 500 classes"),
        (["--by", "sex"], "no column 'sex'"),
        (["--draws", "0"], "draws cannot be 0"),
        (["--model", "D", "--draws", "1000000", "--chains", "64"], "Ask for fewer --draws"),
        (["--seed", "1", "--set", "seed=2"], "Choose one"),
    ],
)
def test_a_bad_option_gets_one_message_and_status_2(arguments, message, tmp_path, capsys):
    status, _, error = command(
        capsys, "fit", ROOT / "data/prawn-1.csv", "--out", tmp_path, *arguments
    )
    assert status == 2
    assert message in error
    assert error.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_rows_that_count_several_animals_are_not_taken_for_one():
    table = TAGS.table.assign(Count=np.arange(len(TAGS)) % 3)
    single = TAGS.table.loc[TAGS.table.index.repeat(table["Count"])]
    counted = specify(bg.read_tags(table), "D", None, {}).tags
    np.testing.assert_array_equal(counted.table[list(single)], single)
    assert counted.animal_count == len(single)

    tagged = table.assign(tag=np.arange(len(table)) + 1)
    with pytest.raises(
        bg.InputError, match=r'"count": "Count"}`\. If not, give `columns={"count": ""}'
    ):
        bg.build_model(tagged)
    for name, animals in (("Count", len(single)), ("", len(table))):
        assert (
            len(specify(bg.read_tags(tagged, columns={"count": name}), "D", None, {}).tags)
            == animals
        )


def test_a_size_unit_converts_sizes_or_names_theirs(tmp_path):
    (path := tmp_path / "model.toml").write_text('model = "G"\nsize_unit = "mm"')
    in_cm = bg.read_tags(TAGS.table, size_unit="cm")
    for tags, factor in ((TAGS, 1), (in_cm, 10)):
        converted = specify(tags, path, None, {}).tags
        np.testing.assert_allclose(converted.release_size, factor * TAGS.release_size)
        assert converted.size_unit == "mm"
    with pytest.raises(bg.InputError, match="written in mm, but `size_unit` is cm"):
        specify(in_cm, path, None, {"size_unit": "cm"})


def test_a_bare_number_fixes_a_parameter():
    assert Prior.parse("0.5").fixed == 0.5


def test_the_error_is_at_least_that_of_rounding():
    rounded = TAGS.measured_as(TAGS.table.round())
    spec = specify(rounded, "D", None, {})
    limits = {each.name: each.limits for each in spec.bounded_parameters}
    assert limits["measurement_sd"][0] == pytest.approx(np.sqrt(1 / 12))
    assert TAGS.rounding == 0


@pytest.mark.parametrize(
    ("tags", "message"),
    [(TAGS.rows(np.arange(4)), "Too few"), (changed(recapture_size=TAGS.release_size), "not grow")],
)
def test_data_with_no_information_are_refused(tags, message):
    with pytest.raises(bg.InputError, match=message):
        bg.build_model(tags)


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        (TAGS.rows(np.arange(12)), "fewer than 30 animals"),
        (changed(release_size=30.0, recapture_size=30 + TAGS.increment), "a single size"),
        (changed(recapture_size=TAGS.release_size + np.tile([-1, 1.1], 30)), "hardly grew"),
    ],
)
def test_data_with_little_information_are_warned_of(tags, message):
    checks = checks_of(made_up(specify(tags, "B", None, {}), EXAMPLES["B"].values))
    assert any(check.status == "warn" and message in check.message for check in checks)
