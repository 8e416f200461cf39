import errno
import logging
from pathlib import Path

import pytest


class _Errors(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.messages = []

    def emit(self, record):
        self.messages.append(record.getMessage())


@pytest.fixture(scope="session")
def pytensor_errors():
    """Lasts the session, so that it hears the fixtures that tests share as well."""
    handler = _Errors()
    logging.getLogger("pytensor").addHandler(handler)
    return handler.messages


@pytest.fixture(autouse=True)
def _no_error_is_logged(pytensor_errors):
    """PyTensor logs a rewrite that fails and carries on, with a traceback on the user's console."""
    yield
    logged = pytensor_errors.copy()
    pytensor_errors.clear()
    assert not logged, "PyTensor logged errors:\n" + "\n".join(logged[:6])


@pytest.fixture
def hold_open(monkeypatch):
    """Treat one file as Windows does while Excel has it open: it will not move or be replaced."""
    held = {}

    def guarded(move):
        def unless_held(source, target):
            if held.get("path") in (source, Path(target)):
                raise PermissionError(errno.EACCES, "in use")
            return move(source, target)

        return unless_held

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    return lambda path: held.update(path=path)
