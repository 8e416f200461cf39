"""A fit's findings on the console."""

import os
import sys
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from bayesgrowth.text import SPELT, harmless

if TYPE_CHECKING:
    import pandas as pd

    from bayesgrowth.model.findings import Check

_LABELS = {"pass": "ok", "warn": "WARNING", "fail": "FAILED"}


def prepare_streams() -> None:
    """Redirected output is UTF-8, which Windows would not choose. Elsewhere L∞ may be Linf."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            is_settled = stream.isatty() or os.getenv("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if is_settled else "utf-8", errors=SPELT)


def print_table(table: "pd.DataFrame") -> None:
    shown = table.rename(index=harmless).to_string(
        float_format="{:.4g}".format, formatters={"r_hat": "{:.3f}".format}, index_names=False
    )
    print(f"\n{shown}")


def print_paragraph(text: str, bullet: str = "") -> None:
    wrapper = textwrap.TextWrapper(100, bullet, " " * len(bullet), break_on_hyphens=False)
    print(wrapper.fill(harmless(text)))


def print_checks(checks: "Iterable[Check]") -> None:
    print()
    for check in checks:
        print_paragraph(f"{check.name}: {check.message}", f"{_LABELS[check.status]:<9}")
