"""A fit's findings on the console."""

import codecs
import os
import sys
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from bayesgrowth.checks import Check
from bayesgrowth.text import harmless

if TYPE_CHECKING:
    import pandas as pd

_LABELS = {"pass": "ok", "warn": "WARNING", "fail": "FAILED"}
_IN_ASCII = str.maketrans(
    {"∞": "inf", "−": "-", "–": "-", "×": "x", "÷": "/", "±": "+/-", "≥": ">=", "≤": "<=",
     "α": "alpha", "β": "beta", "Δ": "delta ", "²": "^2", "…": "...", "·": "*"}
)  # fmt: skip


def prepare_streams() -> None:
    """Redirected output is UTF-8, which Windows would not choose. Elsewhere L∞ may be Linf."""
    codecs.register_error("spelt", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            is_settled = stream.isatty() or os.getenv("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if is_settled else "utf-8", errors="spelt")


def _spelt(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_IN_ASCII)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def print_table(table: "pd.DataFrame") -> None:
    shown = table.rename(index=harmless).to_string(
        float_format="{:.4g}".format, formatters={"r_hat": "{:.3f}".format}, index_names=False
    )
    print(f"\n{shown}")


def print_paragraph(text: str, bullet: str = "") -> None:
    wrapper = textwrap.TextWrapper(100, bullet, " " * len(bullet), break_on_hyphens=False)
    print(wrapper.fill(harmless(text)))


def print_checks(checks: Iterable[Check]) -> None:
    print()
    for check in checks:
        print_paragraph(f"{check.name}: {check.message}", f"{_LABELS[check.status]:<9}")
