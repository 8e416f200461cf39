"""Size-transition matrices with full uncertainty, from tag-recapture data.

The names in `__all__` are the public interface. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesgrowth.errors import InputError
from bayesgrowth.machine import prepare_libraries

if TYPE_CHECKING:
    from bayesgrowth.api.comparison import Comparison, compare
    from bayesgrowth.api.files import load, write_matrices
    from bayesgrowth.api.growth import Fit, fit
    from bayesgrowth.api.mortality import MortalityFit, fit_mortality
    from bayesgrowth.api.own_estimators import Estimator, Parameter, register
    from bayesgrowth.api.projection import Projection, project
    from bayesgrowth.api.pymc_models import build_model, from_pymc, transition_matrix
    from bayesgrowth.api.study import plot_study, run_study
    from bayesgrowth.tags import Tags, read_tags

__all__ = [
    "Comparison",
    "Estimator",
    "Fit",
    "InputError",
    "MortalityFit",
    "Parameter",
    "Projection",
    "Tags",
    "build_model",
    "compare",
    "fit",
    "fit_mortality",
    "from_pymc",
    "load",
    "plot_study",
    "project",
    "read_tags",
    "register",
    "run_study",
    "transition_matrix",
    "write_matrices",
]
_OFFERED = {
    "api.comparison": ("Comparison", "compare"),
    "api.files": ("load", "write_matrices"),
    "api.growth": ("Fit", "fit"),
    "api.mortality": ("MortalityFit", "fit_mortality"),
    "api.own_estimators": ("Estimator", "Parameter", "register"),
    "api.projection": ("Projection", "project"),
    "api.pymc_models": ("build_model", "from_pymc", "transition_matrix"),
    "api.study": ("plot_study", "run_study"),
    "tags": ("Tags", "read_tags"),
}
_HOMES = {name: home for home, names in _OFFERED.items() for name in names}


def __getattr__(name: str) -> Any:
    """Import on first use, so that reading a file does not wait for PyMC."""
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if (home := _HOMES[name]) != "tags":
        prepare_libraries()
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
