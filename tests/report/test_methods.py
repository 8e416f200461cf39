"""A fit's methods, in words."""

import re

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.derived.matrices import matrices_of
from bayesgrowth.estimators import ESTIMATORS
from bayesgrowth.fitting.specification import specify
from bayesgrowth.report import methods
from bayesgrowth.report.references import cited_in
from bayesgrowth.simulate import other_data
from support.examples import EXAMPLES
from support.fits import made_up


@pytest.mark.parametrize("name", [each.name for each in ESTIMATORS])
def test_the_methods_are_whole_and_cite_only_what_they_list(name):
    example = EXAMPLES[name]
    result = made_up(example.specification(name, 60), example.values)
    text = " ".join(methods.paragraphs(result, matrices_of(result, draws=3)))
    assert not re.search(r"[{}]|None|nan|\.\.| ,|  ", text)
    assert "4 chains of 200 draws" in text and "each of 3 posterior draws" in text
    assert len(cited_in(text)) == len(
        {*re.findall(r"[A-Z][\w-]+(?: et al\.)? (?:19|20)\d\d", text)}
    )


def test_the_methods_tell_of_ages_that_were_used_unasked():
    def text(**options):
        fish = bg.read_tags(other_data.known_ages(np.random.default_rng(0), 20))
        spec = specify(fish, "D", None, options)
        values = {each.name: 0.3 for each in spec.parameters} | {"linf": 640, "age_mean": 3}
        result = made_up(spec, values)
        return " ".join(methods.paragraphs(result, matrices_of(result, draws=2)))

    assert "read from tagged animals" in text()
    assert "read from tagged animals" not in text(known_ages=False)
