"""Method E, against equation 4 in NumPy and animals walked through it."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesgrowth as bg
from bayesgrowth.checks.verdict import checks_of
from bayesgrowth.derived.matrices import matrices_of
from bayesgrowth.errors import InputError
from bayesgrowth.fitting.draws import predict
from bayesgrowth.fitting.specification import specify
from bayesgrowth.numerics.tensor import numpy_function
from support.examples import prawn_study
from support.fits import made_up, row_log_densities
from support.grown import counted_matrix

TAGS = prawn_study(60)
EDGES = np.arange(24, 70, 2.0)
OPTIONS = {"edges": EDGES, "step": 2, "seed": 1}
VALUES = {"k": 0.05, "linf": 52.0, "sigma_1": 1.5, "sigma_2": 0.9}


def equation_4(k, linf, sigma_1, sigma_2, gompertz=False):
    middles, rows = EDGES[:-1] + 1, []
    for size in middles:
        left = np.exp(-2 * k)
        mode = linf * (size / linf) ** left if gompertz else linf - (linf - size) * left
        rows.append(stats.norm.pdf((middles - mode) / np.where(middles > mode, sigma_1, sigma_2)))
    return rows / np.sum(rows, axis=1, keepdims=True)


def after(matrix, time):
    whole, part = divmod(time / 2, 1)
    fewer, more = (np.linalg.matrix_power(matrix, int(whole) + x) for x in (0, 1))
    return (1 - part) * fewer + part * more


def probabilities(tags, matrices):
    """(row, class at recapture)"""
    rows = zip(
        matrices, tags.time_at_liberty, np.digitize(tags.release_size, EDGES) - 1, strict=True
    )
    return np.array([after(matrix, time)[start] for matrix, time, start in rows])


def densities(tags, matrices):
    end = np.digitize(tags.recapture_size, EDGES) - 1
    return probabilities(tags, matrices)[np.arange(len(tags)), end] / 2


@pytest.mark.parametrize("curve", ["von-bertalanffy", "gompertz"])
@pytest.mark.parametrize("longest", [1, 3, 4, 8, 31, 32, 150])
def test_density_is_an_entry_of_a_power_over_the_class_width(curve, longest):
    times = np.linspace(0.6, 1, len(TAGS)) * 2 * longest
    times[:10] = np.linspace(0.1, 2, 10) * min(longest, 4)
    tags = TAGS.measured_as(TAGS.table.assign(time_at_liberty=times))
    found = row_log_densities(bg.build_model(tags, "E", curve=curve, **OPTIONS), VALUES)
    matrix = equation_4(**VALUES, gompertz=curve == "gompertz")
    np.testing.assert_allclose(found, np.log(densities(tags, [matrix] * len(tags))))


def test_each_group_has_its_own_matrix():
    tags = bg.read_tags(TAGS.table.assign(area=["a", "b", "c"] * 20), time_unit="week")
    model = bg.build_model(tags, "E", by="area", differ="k", **OPTIONS)
    matrices = [equation_4(**VALUES | {"k": k}) for k in (0.02, 0.05, 0.09)] * 20
    found = row_log_densities(model, VALUES | {"k": [0.02, 0.05, 0.09]})
    np.testing.assert_allclose(found, np.log(densities(tags, matrices)))


def test_the_samplers_coordinates_leave_the_priors_as_they_are():
    spec = specify(TAGS, "E", None, OPTIONS)
    model = spec.model()
    natural = pt.stack(model.replace_rvs_by_values(model.free_RVs))
    function = numpy_function(model.value_vars, [natural, model.logp(model.free_RVs)])
    for point in np.array([[-3.0, 0.4, -0.3, 1.2], [-5, -0.9, -1.4, 0]]):
        values, logp = function(*point)
        slopes = [function(*(point + x))[0] - function(*(point - x))[0] for x in 1e-6 * np.eye(4)]
        priors = [x.prior.distribution for x in spec.priors.values()]
        expected = sum(prior.logpdf(x) for prior, x in zip(priors, values, strict=True))
        assert logp == pytest.approx(expected + np.linalg.slogdet(np.array(slopes) / 2e-6)[1])


@pytest.fixture(scope="module")
def result():
    return made_up(specify(TAGS, "E", None, OPTIONS), VALUES, noise=0)


@pytest.mark.filterwarnings("ignore:Model E was fitted to steps")
@pytest.mark.parametrize("step", [2, 1, 7, 52])
def test_on_its_own_classes_a_matrix_is_a_power_of_equation_4(result, step):
    built = matrices_of(result, step=step, draws=1, shrinkage="keep")[0]
    np.testing.assert_allclose(built, after(equation_4(**VALUES), step), atol=1e-9)


def test_the_public_builder_gives_equation_4_for_the_step_asked():
    matrix = bg.transition_matrix("E", VALUES, edges=EDGES, step=2, shrinkage="keep")
    np.testing.assert_allclose(numpy_function([], matrix)(), equation_4(**VALUES), atol=1e-9)


@pytest.mark.filterwarnings("ignore:Model E was fitted to classes")
@pytest.mark.parametrize(
    "edges", ["24:68:2", "30:56:2", "24:68:4", "30:56:1", "24:66:6", "25.3:61.3:3"]
)
def test_matrix_is_that_of_animals_that_move_by_whole_classes(result, edges):
    below = equation_4(**VALUES).cumsum(1)[:, :-1]

    def grow(size, *uniforms):
        for probability in uniforms:
            start = np.digitize(size, EDGES) - 1
            size = size + 2 * ((below[start] < probability[:, None]).sum(1) - start)
        return size

    built = matrices_of(result, edges, step=4, draws=1)[0]
    gap = np.abs(built - counted_matrix(grow, built.attrs["edges"], random_numbers=2)).max()
    print(f"E, {edges}: {gap:.5f}")
    assert gap < 0.002


def test_predictions_follow_the_density(result):
    predicted = predict(result.groups(np.arange(400)), TAGS)
    below = np.pad(
        probabilities(TAGS, [equation_4(**VALUES)] * len(TAGS)).cumsum(1), ((0, 0), (1, 0))
    )
    quantiles = [np.interp(x, EDGES, row) for x, row in zip(predicted.T, below, strict=True)]
    assert stats.kstest(np.ravel(quantiles), "uniform").statistic < 0.015


def test_it_says_when_a_matrix_is_not_the_one_fitted(result):
    with pytest.warns(UserWarning, match="fitted to classes of 2 from 24 to 68"):
        matrices_of(result, "25:55:1", draws=1)
    with pytest.warns(UserWarning, match="only blends two of its powers"):
        matrices_of(result, step=3, draws=1)


@pytest.mark.parametrize(("sigma_2", "warns"), [(0.3, False), (2, True)])
def test_it_warns_when_holding_animals_in_their_class_adds_growth(sigma_2, warns):
    result = made_up(specify(TAGS, "E", None, OPTIONS), VALUES | {"sigma_2": sigma_2}, draws=10)
    assert any("lets animals shrink" in check.message for check in checks_of(result)) == warns


def test_its_classes_extend_to_hold_every_size_and_the_matrices_keep_those_asked():
    spec = specify(TAGS, "E", None, {"edges": "40.5:50.5:2"})
    own = np.array(spec.estimator.edges)
    assert own[0] <= TAGS.release_size.min() < own[1]
    assert own[-2] <= TAGS.recapture_size.max() < own[-1]
    assert spec.edges.tolist() == [x for x in own if 40 < x < 51]


@pytest.mark.parametrize(("unit", "step"), [("week", 1), ("day", 10), ("year", 1 / 35)])
def test_the_default_step_suits_the_times_at_liberty(unit, step):
    tags = TAGS.measured_as(TAGS.table.assign(time_at_liberty=np.linspace(1, 13.8, 60)))
    assert specify(tags, "E", None, {"time_unit": unit}).estimator.step == step


def test_a_zero_time_at_liberty_is_set_aside():
    tags = TAGS.measured_as(TAGS.table.assign(time_at_liberty=[0, *TAGS.time_at_liberty[1:]]))
    assert [row.line for row in specify(tags, "E", None, {}).tags.set_aside] == [2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seasonal": True}, "Model E cannot take the option seasonal"),
        ({"covariates": "temperature"}, "Model E cannot take the option covariates"),
        ({"measurement_sd": 0.2}, "Model E cannot take a measurement_sd above 0"),
        ({"edges": "25,30,40"}, "needs classes of equal width"),
        ({"edges": "25:x"}, "^`edges` must be"),
        ({"edges": "40:41:0.1"}, "Use wider classes"),
        ({"step": "1y"}, "Fit with a shorter `step`"),
        ({"step": 0.001}, "Use a longer `step`"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        bg.build_model(TAGS, "E", **options)
