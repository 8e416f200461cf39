"""From simulated tags, through a real fit, to an interval for F40%: does it hold the truth?"""

import numpy as np
import pytest

import bayesgrowth as bg
from bayesgrowth.simulate.prawns import SCENARIOS, simulate_prawns
from support import lives
from support.scenarios import PRAWNS

pytestmark = [pytest.mark.study, pytest.mark.filterwarnings("ignore:.*NOT converged")]
REPLICATES = 100
SHORT = {"chains": 2, "tune": 150, "draws": 250, "max_depth": 7, "target_accept": 0.8}


def fitted(replicate):
    table = simulate_prawns("prawn-3", np.random.default_rng(replicate), selective=False)
    tags = bg.read_tags(table, time_unit="week")
    return bg.fit(tags, seed=replicate, progress=False, second_opinion=False, **SHORT)


def test_the_interval_of_f40_covers_the_animals_value_nine_times_in_ten():
    truth = lives.bertalanffy(SCENARIOS["prawn-3"]._asdict(), PRAWNS, [1], count=200_000).f40
    tables = (bg.project(fitted(x), PRAWNS, draws=200).reference_points for x in range(REPLICATES))
    columns = ["lower", "median", "upper", "single_matrix_median"]
    errors = np.array([x.set_index("quantity").loc["F_40%", columns] for x in tables]) / truth - 1
    covered = np.mean((errors[:, 0] < 0) & (errors[:, 2] > 0))
    print(f"Covered {covered:.0%}. Mean errors (%) of {columns}: {100 * errors.mean(0)}")
    monte_carlo = np.sqrt(0.9 * 0.1 / REPLICATES)
    assert 0.85 - monte_carlo < covered < 0.95 + monte_carlo
