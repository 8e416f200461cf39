"""PyMC, imported on first use, so that estimators can be listed without waiting for it."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):  # the import system's own questions
        raise AttributeError(name)
    return getattr(import_module("pymc"), name)
