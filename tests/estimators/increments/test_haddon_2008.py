"""What is particular to the inverse logistic. Its density and matrices are in test_normal.py."""

from bayesgrowth.fitting.specification import specify
from support.examples import prawn_study

TAGS = prawn_study(60)


def test_the_inverse_logistic_warns_that_it_is_linear_in_time():
    spec = specify(TAGS, "inverse-logistic", None, {"sd_form": "linear"})
    assert not spec.matrix_cautions(spec.edges, spec.periods(8))
    assert "52 weeks is an extrapolation" in spec.matrix_cautions(spec.edges, spec.periods(52))[0]
