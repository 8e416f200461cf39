"""Operating models: tag data from a known truth, in plain NumPy.

Each one that has a name takes a random generator and `animals`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from bayesgrowth.simulate import (
    agency,
    crabs,
    departures,
    other_data,
    prawns,
    rock_lobsters,
    spiny_lobsters,
)
from bayesgrowth.simulate.other_data import changing_growth
from bayesgrowth.simulate.rock_lobsters import simulate_recoveries

OPERATING_MODELS: dict[str, Callable[..., Any]] = {
    **{name: partial(prawns.simulate_prawns, name) for name in prawns.SCENARIOS},
    **{name: partial(departures.simulate_departure, name) for name in departures.DEPARTURES},
    "fish": partial(agency.simulate_programme, "fish"),
    "lobsters": partial(agency.simulate_programme, "lobster"),
    "seasonal-matrix": rock_lobsters.tasmania,
    "seasonal-moult": rock_lobsters.new_zealand,
    "intermoult": spiny_lobsters.intermoult,
    "moult-regression": spiny_lobsters.moult_regression,
    "double-regression": spiny_lobsters.double_regression,
    "moult-increment": crabs.single_moults,
    "annual-moult": crabs.king_crabs,
    "aged-fish": other_data.tagged_and_aged,
    "known-ages": other_data.known_ages,
    "changing-growth": changing_growth,
    "recoveries": simulate_recoveries,
}
# These also make a second table, for this option of a fit.
SECOND_TABLES = {
    "seasonal-matrix": "releases",
    "annual-moult": "moults",
    "aged-fish": "aged",
    "changing-growth": "series",
}
