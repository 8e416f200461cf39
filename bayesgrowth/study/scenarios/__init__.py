"""The operating models that a study can name."""

from bayesgrowth.errors import unknown
from bayesgrowth.inference.netcdf import fit_file
from bayesgrowth.simulate.departures import DEPARTURES
from bayesgrowth.simulate.prawns import SCENARIOS
from bayesgrowth.study.scenarios.agency import AgencyScenario
from bayesgrowth.study.scenarios.base import Scenario
from bayesgrowth.study.scenarios.departures import DepartureScenario
from bayesgrowth.study.scenarios.modelled import PriorScenario, SavedFitScenario
from bayesgrowth.study.scenarios.prawns import PrawnScenario
from bayesgrowth.study.scenarios.programme import ProgrammeScenario
from bayesgrowth.study.scenarios.recoveries import RecoveryScenario

_NAMED: dict[str, type[Scenario]] = {
    **dict.fromkeys(SCENARIOS, PrawnScenario),
    **dict.fromkeys(DEPARTURES, DepartureScenario),
    "agency": AgencyScenario,
    "programme": ProgrammeScenario,
    "recoveries": RecoveryScenario,
    "prior": PriorScenario,
}


def scenario_named(name: str) -> type[Scenario]:
    if name in _NAMED:
        return _NAMED[name]
    if fit_file(name).is_file():
        return SavedFitScenario
    raise unknown("scenario", name, [*_NAMED, "the path of a saved fit"])
