"""Small real studies, in this process."""

import pytest

import bayesgrowth as bg
from bayesgrowth.study.trial import StudyTrial

SHORT = "sampler = { chains = 2, tune = 80, draws = 100 }\nmatrices = 19\n"
PRAWNS = '[[grid]]\nscenario = "prawn-2"\nanimals = 60\n'


def study(folder, text, **options):
    (folder / "study.toml").write_text(text)
    return bg.run_study(folder / "study.toml", folder / "out", workers=1, progress=False, **options)


def forbid_fits(monkeypatch):
    monkeypatch.setattr(StudyTrial, "run", lambda _: pytest.fail("a saved fit was done again"))
