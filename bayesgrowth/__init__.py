"""Size-transition matrices with full uncertainty, from tag-recapture data.

The names in `__all__` are the public interface. Submodules are internal and may change.
"""

from importlib.metadata import version as _version

import lazy_loader

__version__ = _version(__name__)

# Each name in `__init__.pyi` is imported on first use, so reading a file does not wait for PyMC.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
