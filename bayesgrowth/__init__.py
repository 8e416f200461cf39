"""Size-transition matrices with full uncertainty, from tag-recapture data.

The names in `__all__` are the public interface. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesgrowth.errors import InputError
from bayesgrowth.machine import prepare_libraries

if TYPE_CHECKING:
    from bayesgrowth.api.comparison import Comparison, compare
    from bayesgrowth.api.growth import Fit, build_model, fit, transition_matrix, write_matrices
    from bayesgrowth.api.loading import load
    from bayesgrowth.api.mortality import MortalityFit, fit_mortality
    from bayesgrowth.api.projection import Projection, project
    from bayesgrowth.api.study import run_study
    from bayesgrowth.tags import Tags, read_tags

__all__ = [
    "Comparison",
    "Fit",
    "InputError",
    "MortalityFit",
    "Projection",
    "Tags",
    "build_model",
    "compare",
    "fit",
    "fit_mortality",
    "load",
    "project",
    "read_tags",
    "run_study",
    "transition_matrix",
    "write_matrices",
]
_HOMES = {
    "Comparison": "api.comparison",
    "MortalityFit": "api.mortality",
    "Projection": "api.projection",
    "Tags": "tags",
    "compare": "api.comparison",
    "fit_mortality": "api.mortality",
    "load": "api.loading",
    "project": "api.projection",
    "read_tags": "tags",
    "run_study": "api.study",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that reading a file does not wait for PyMC."""
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if (home := _HOMES.get(name, "api.growth")) != "tags":
        prepare_libraries()
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
