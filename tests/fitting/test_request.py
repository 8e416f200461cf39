"""Model files and priors."""

import pytest

import bayesgrowth as bg
from bayesgrowth.fitting.specification import specify
from support.examples import prawn_study
from support.fits import ROOT

TAGS = prawn_study(60)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('modle = "D"', "Did you mean 'model'"),
        ("model = D", "not valid TOML"),
        ("model = 3", "must be a name"),
        ("max_age = -5", "above zero"),
        ("[prior]\nk = 1", "Did you mean 'priors'"),
        ("[priors]\nk = [1, 2]", "is not a prior"),
        ('time_unit = "year"\nmax_age = 1', "written in years"),
        ('time_unit = "year"\nmortality = 2', "written in years"),
    ],
)
def test_a_bad_model_file(text, message, tmp_path):
    (tmp_path / "model.toml").write_text(text)
    with pytest.raises(bg.InputError, match=message):
        bg.build_model(TAGS, tmp_path / "model.toml", time_unit="week")


def test_each_prior_has_its_source(tmp_path):
    (tmp_path / "m.toml").write_text('model = "B"\n[priors]\nk = 0.05\nlinf = "Normal(48, 3)"')
    spec = specify(TAGS, tmp_path / "m.toml", {"k": "Gamma(mu=0.05, sigma=0.01)"}, {})
    assert {name: chosen.source for name, chosen in spec.priors.items()} == {
        "k": "given by the user",
        "linf": "model file m.toml",
        "linf_cv": "default",
        "measurement_sd": "default, scaled to the data",
    }
    assert spec.priors["k"].prior.distribution.std() == pytest.approx(0.01)


@pytest.mark.parametrize("name", ["prawn.toml", "prawn-method-d.toml"])
def test_the_prawn_model_files_bound_age_at_50_weeks(name):
    spec = specify(bg.read_tags(ROOT / "data/prawn-2.csv"), ROOT / "models" / name, None, {})
    assert (spec.estimator.max_age, spec.tags.time_unit) == (50, "week")
