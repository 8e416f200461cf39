"""The README's commands in full, in Windows Python, in a folder with an accented name.

Off Windows, WINDOWS_PYTHON is the command that starts one with bayesgrowth, as under Wine.
"""

import os
import shlex
import shutil
import subprocess
import sys

import pytest

from support.manual import PAGES, ROOT, blocks, own_tags

PYTHON = [sys.executable] if os.name == "nt" else shlex.split(os.getenv("WINDOWS_PYTHON", ""))


@pytest.mark.study
@pytest.mark.skipif(not PYTHON, reason="WINDOWS_PYTHON is not set")
def test_the_readme_runs_to_its_reports(tmp_path):
    folder = tmp_path / "Données de pêche"
    for name in ("data", "models"):
        shutil.copytree(ROOT / name, folder / name)
    own_tags().assign(area="Île").to_csv(folder / "tags.csv", index=False, encoding="cp1252")
    runs = []
    for language, _, text in blocks(PAGES[0]):
        if language == "python":
            (folder / "readme.py").write_text(f"import os; assert os.name == 'nt'\n{text}", "utf-8")
            runs.append(["readme.py"])
        else:
            runs += [["-m", *x.split()] for x in text.splitlines() if x.startswith("bayesgrowth ")]

    printed = ""
    for arguments in runs:
        done = subprocess.run([*PYTHON, *arguments], cwd=folder, capture_output=True, check=False)
        printed += (output := (done.stderr + done.stdout).decode("utf-8"))
        print(*arguments, f"\n{output}")
        assert done.returncode == 0 and "Traceback" not in output
    assert "L∞" in printed and "\\u2" not in printed
    for name in ("tags", "lobsters", "demo"):
        assert "data:image/png" in (folder / "results" / name / "report.html").read_text("utf-8")
    assert (folder / "results/growth.rds").exists()
