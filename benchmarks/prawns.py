"""The data of the benchmarks."""

import numpy as np
import pandas as pd

from bayesgrowth.simulate.prawns import simulate_prawns


def prawns(animals: int = 350) -> pd.DataFrame:
    return simulate_prawns("prawn-2", np.random.default_rng(1), animals=animals, measurement_sd=0.3)
