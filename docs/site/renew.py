"""Rerun the tutorial and the notebooks, and store what they print and draw. See `make pictures`."""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
from PIL import Image
from playwright.sync_api import sync_playwright
from tutorial_data import PATH

TUTORIAL, PICTURES = Path("docs/guide/tutorial.md"), Path("docs/pictures")
FIGURES = ("abalone/growth-1", "abalone/matrix-1", "options/options")
SHEET = """<style>table { font: 14px sans-serif; border-collapse: collapse }
td, th { border: 1px solid #ccc; padding: 3px 8px; white-space: nowrap; text-align: left }
th { background: #eee; font-weight: normal }</style>"""


def run_tutorial(folder: Path) -> None:
    """Each command's output goes in the text block that follows it."""

    def rerun(found: re.Match[str]) -> str:
        command = [sys.executable, "-m", *shlex.split(found[1])]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=folder)
        printed = done.stderr if done.returncode == 2 else done.stdout
        if found[1].startswith("bayesgrowth fit"):  # which starts by repeating `check`
            printed = "...\n" + printed[printed.index("\nWhat the tags show") + 1 :]
        return f"```sh\n{found[1]}\n```\n\n```text\n{printed.strip()}\n```"

    text = TUTORIAL.read_text("utf-8")
    shutil.copytree("data", folder / "data")
    for name, content in re.findall(r"^```toml (\S+)\n(.*?)^```", text, re.M | re.S):
        (folder / name).write_text(content, "utf-8")
    text = re.sub(r"```sh\n([^\n]*)\n```\n\n```text\n.*?```", rerun, text, flags=re.S)
    TUTORIAL.write_text(text, "utf-8")


def keep(png: bytes, name: str, shrink: float = 1) -> None:
    """With few colours, so that the repository stays small."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image = image.resize([round(x * shrink) for x in image.size], Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.FASTOCTREE).save(PICTURES / f"tutorial-{name}.png")


def take_pictures(results: Path) -> None:
    for run, name in (each.split("/") for each in FIGURES):
        keep((results / run / "figures" / f"{name}.png").read_bytes(), name, shrink=1 / 3)
    sheet = pd.read_excel(PATH, header=None, nrows=8, na_filter=False)
    cells = sheet.set_axis([*"ABCDEFG"], axis=1).set_axis(range(1, 9)).to_html()
    cells = re.sub(r"<td>(Abalone.*)</td>(\s*<td></td>)*", r'<td colspan="7">\1</td>', cells)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 900})
        page.set_content(SHEET + cells)
        keep(page.locator("table").screenshot(), "spreadsheet")
        page.goto((results / "abalone/report.html").as_uri())
        keep(page.locator("#verdict").screenshot(), "verdict")
        page.goto((results / "options/report.html").as_uri())
        keep(page.locator(".decisions").screenshot(), "decisions")


def run_notebook(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    here = {"metadata": {"path": path.parent}}
    nbclient.NotebookClient(notebook, resources=here, record_timing=False).execute()
    notebook.metadata["language_info"] = {"name": "python"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as name:
        run_tutorial(Path(name))
        take_pictures(Path(name) / "results")
    for each in sorted(Path("notebooks").glob("*.ipynb")):
        run_notebook(each)
