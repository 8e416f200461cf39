"""What any report is made of: a template that escapes text, with figures and tables inside it."""

import base64
import hashlib
import io
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from bayesgrowth.files import as_csv, replacing
from bayesgrowth.model.findings import Check
from bayesgrowth.report.pictures import Gallery, Picture, draw, house_style
from bayesgrowth.report.references import cited_in

MOST_CELLS = 300_000  # of a table that a page holds as a download
_FOLDER = Path(__file__).with_name("templates")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_FOLDER),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Verdict(NamedTuple):
    """The line at the top of a report, and whether it is a pass, a warning or a failure."""

    status: str
    headline: str


class Image(NamedTuple):
    """A picture as a page holds it."""

    title: str
    caption: str
    png: str  # base64
    inches: float  # its width


def verdict_on(checks: Iterable[Check], converged: bool, results: str) -> Verdict:
    """The verdict on a fit. `results` names what must not be used if it did not converge."""
    if not converged:
        return Verdict("fail", f"The fit has NOT converged. Do not use these {results}.")
    warnings = sum(check.status == "warn" for check in checks)
    if warnings:
        need = "1 warning needs" if warnings == 1 else f"{warnings} warnings need"
        return Verdict("warn", f"The fit converged, but {need} reading before it is used.")
    return Verdict("pass", "The fit converged, with no warnings.")


def images(gallery: Gallery) -> dict[str, list[Image]]:
    """Every picture of a gallery, drawn for a page."""
    return {name: [_image(each) for each in draw(gallery, name)] for name in gallery}


def _image(picture: Picture) -> Image:
    buffer = io.BytesIO()
    with house_style():
        picture.figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    width = picture.figure.get_figwidth()
    return Image(picture.title, picture.caption, _base64(buffer.getvalue()), width)


def downloads(tables: Mapping[str, pd.DataFrame], verdict: Verdict | None = None) -> dict[str, str]:
    """Each table as a CSV file's name, and a link that holds it. A failure goes with each."""
    caution = {"caution": verdict.headline} if verdict and verdict.status == "fail" else {}
    return {
        f"{name}.csv": link(as_csv(table.assign(**caution), float_format="%.8g"))
        for name, table in tables.items()
        if 0 < table.size <= MOST_CELLS
    }


def link(text: str) -> str:
    """An address that holds the text itself, for a download."""
    return f"data:application/octet-stream;base64,{_base64(text.encode(errors='replace'))}"


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def significant(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, and never with an exponent."""
    if not np.isfinite(value):
        return "n/a"
    return f"{Decimal(f'{value:.{digits - 1}e}'):f}"


_TEMPLATES.globals |= {"significant": significant, "link": link, "cited_in": cited_in}


def render(template: str, **content: Any) -> str:
    """A template's HTML."""
    return _TEMPLATES.get_template(template).render(**content)


def write_page(template: str, path: str | Path, **content: Any) -> None:
    """Write a template as a whole page, with its script."""
    # The page's policy lets a browser run this very script, and no other.
    script = (_FOLDER / "controls.js").read_text(encoding="utf-8")
    digest = _base64(hashlib.sha256(script.encode()).digest())
    html = render(template, script=script, script_digest=digest, **content)
    with replacing(path) as partial:
        partial.write_text(html, encoding="utf-8", errors="replace")
