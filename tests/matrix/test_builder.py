"""The matrix builder against plain NumPy simulations of animals."""

import numpy as np
import pytensor.tensor as pt
import pytest

import bayesgrowth as bg
from bayesgrowth.numerics.tensor import numpy_function
from bayesgrowth.simulate.animals import SimulatedStock, grow
from support.examples import EXAMPLES

MODELS = ["A", "B", "C", "D", "individual"]
EDGES = np.array([25, 28, 31, 35, 40, 43, 47, 52.0])


def growth_of(model):
    observed = ("measurement_sd", "outlier_rate")
    return {name: x for name, x in EXAMPLES[model].values.items() if name not in observed}


def built(model, values, edges=EDGES, step=1, **options):
    return numpy_function(
        [], bg.transition_matrix(model, values, edges=edges, step=step, **options)
    )()


def simulated(model, steps, max_age, family):
    """(step, from, to), and how many animals each row rests on."""
    rng, values = np.random.default_rng(0), growth_of(model)
    if model == "individual":
        values |= {"age_mean": 1 / (values.pop("z_over_k") * values["k"]), "age_cv": 1}
        values["age_family"] = "gamma"
    counts = np.zeros((len(steps), len(EDGES) - 1, len(EDGES) - 1))
    for _ in range(8):
        animals = SimulatedStock(**values, family=family).draw(2_500_000, rng)
        if model in "AB":
            animals["size"] = rng.uniform(EDGES[0], EDGES[-1], len(animals))
        kept = animals["size"].between(EDGES[0], EDGES[-1]) & (animals["age"] < (max_age or np.inf))
        animals = animals[kept]
        start = np.digitize(animals["size"], EDGES[1:-1])
        for table, step in zip(counts, steps, strict=True):
            end = np.maximum(np.digitize(grow(animals, step), EDGES[1:-1]), start)
            table += np.bincount(start * len(table) + end, minlength=table.size).reshape(
                table.shape
            )
    return counts / counts.sum(-1, keepdims=True), counts[0].sum(-1)


@pytest.mark.parametrize(
    ("model", "max_age", "family"),
    [(model, None, "gamma") for model in MODELS]
    + [("C", 50, "gamma"), ("D", 50, "lognormal"), ("individual", 60, "lognormal")],
)
def test_every_entry_is_within_0_002_of_a_simulation(model, max_age, family):
    steps = [0.3, 1, 10, 52]
    expected, animals = simulated(model, steps, max_age, family)
    bound = {"max_age": max_age} if max_age else {}
    found = built(model, growth_of(model), step=np.array(steps), distribution=family, **bound)
    assert animals.min() > 150_000
    np.testing.assert_allclose(found, expected, atol=0.002)


@pytest.mark.parametrize("model", MODELS)
def test_gradient_matches_finite_differences(model):
    values = growth_of(model)
    scale = pt.dvector()
    scaled = {name: x * scale[number] for number, (name, x) in enumerate(values.items())}
    matrix = bg.transition_matrix(model, scaled, edges=[25, 30, 36, 45], step=5)
    total = (matrix * np.random.default_rng(0).normal(size=(3, 3))).sum()
    function, at = numpy_function([scale], [total, pt.grad(total, scale)]), np.ones(len(values))
    differences = [(function(at + h)[0] - function(at - h)[0]) / 2e-5 for h in 1e-5 * np.diag(at)]
    np.testing.assert_allclose(function(at)[1], differences, rtol=1e-3, atol=1e-4)


def test_parameters_broadcast_and_lead_the_result():
    values = growth_of("B") | {"k": np.array([[0.03], [0.06]]), "linf": np.array([45, 50, 55])}
    matrices = built("B", values)
    assert matrices.shape == (2, 3, 7, 7)
    np.testing.assert_allclose(matrices[1, 1], built("B", growth_of("B")), atol=1e-12)


def test_growth_starts_from_within_the_class_not_from_its_edge():
    """An increment of 7 takes 70% of the class from 60 to 70 over its upper edge."""
    nearly_linear = {"k": 1e-4, "linf": 70_065.0, "linf_cv": 1e-3}
    row = built("B", nearly_linear, edges=[60, 70, 80, 90])[0]
    np.testing.assert_allclose(row, [0.3, 0.7, 0], atol=1e-3)


def test_a_class_that_no_animal_reaches_stays_put():
    np.testing.assert_allclose(
        built("C", growth_of("C"), edges=[50, 56, 60, 70])[1:], np.eye(3)[1:]
    )


def test_shrinkage_goes_on_the_diagonal_unless_it_is_kept():
    kept, folded = (built("B", growth_of("B"), step=20, shrinkage=x) for x in ("keep", "diagonal"))
    assert kept[-1, -2] > 0.05
    np.testing.assert_allclose(np.diag(folded), np.tril(kept).sum(1))
