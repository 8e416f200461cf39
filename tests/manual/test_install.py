"""The page on installing, as a reader on this system would follow it, in a home of their own."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.manual import ROOT, blocks

PAGE = ROOT / "docs/guide/install.md"
ROUTES = ("uv", "pip", "conda")
CHECK = "Check that it works"
WINDOWS = sys.platform == "win32"
OUR_PROGRAMS = str(Path(sys.executable).parent)


def section(title, languages=("sh", "bat" if WINDOWS else "bash")):
    """The lines of each block under a heading."""
    text = PAGE.read_text("utf-8").split(f"\n## {title}\n")[1].split("\n## ")[0]
    found = re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)
    return [code.splitlines() for language, code in found if language in languages]


def terminal(lines, folder, variables):
    """Run lines in one shell, so that activation lasts, and stop at the first that fails."""
    if WINDOWS:
        script, shell = folder / "typed.bat", ["cmd", "/c"]
        lines = [f"call {line} || exit /b 1" for line in lines]
    else:
        script, shell = folder / "typed.sh", ["bash", "-e"]
    script.write_text("\n".join(lines) + "\n", encoding="utf-8")
    done = subprocess.run(
        [*shell, script], cwd=folder, env=variables, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr


def assert_checked(folder):
    assert "not for advice" in (folder / "first-look/report.html").read_text("utf-8").lower()
    assert "\nindividual.linf," in (folder / "first-look/summary.csv").read_text("utf-8")


def new_user(home, installer):
    """The variables of someone who has an installer and Python, but no bayesgrowth."""
    path = [home / "bin", Path(sys.base_prefix, "" if WINDOWS else "bin")]
    path += [x for x in os.get_exec_path() if not shutil.which("bayesgrowth", path=x)]
    folders = {
        "HOME": home,
        "USERPROFILE": home,
        "LOCALAPPDATA": home / "local",
        "XDG_CACHE_HOME": home / "cache",
        "UV_CACHE_DIR": home / "cache/uv",
        "UV_TOOL_DIR": home / "tools",
        "UV_TOOL_BIN_DIR": home / "bin",  # on the PATH, so `update-shell` has nothing to change
        "CONDA_ENVS_PATH": home / "envs",
        "CONDA_PKGS_DIRS": home / "cache/conda",
    }
    (home / "bin").mkdir(parents=True)
    if Path(installer).stem == "uv":  # it may lie beside the bayesgrowth that is being tested
        shutil.copy(installer, home / "bin")
    inherited = {x: y for x, y in os.environ.items() if x not in ("PYTHONPATH", "VIRTUAL_ENV")}
    settings = {"PATH": os.pathsep.join(map(str, path)), "UV_PYTHON_DOWNLOADS": "never"}
    return inherited | {name: str(x) for name, x in folders.items()} | settings


def release(folder, form, version):
    """Copy the project with another version number. Returns what to give the installer."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "bayesgrowth", folder / "bayesgrowth", ignore=ignored)
    for name in ("README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    project = (ROOT / "pyproject.toml").read_text("utf-8")
    project = re.sub(r"(?m)^version = .*", f'version = "{version}"', project)
    (folder / "pyproject.toml").write_text(project, encoding="utf-8")
    if form == "folder":
        return "."
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "."]
    subprocess.run(build, cwd=folder, check=True)
    shutil.rmtree(folder / "bayesgrowth")
    return next(folder.glob("*.whl")).name


def installed(home):
    found = home.glob("**/site-packages/bayesgrowth-*.dist-info")
    return {x.stem.removeprefix("bayesgrowth-") for x in found}


@pytest.mark.manual
def test_every_block_is_in_a_section_that_is_run():
    titles = [*(f"With {route}" for route in ROUTES), CHECK]
    found = [block for title in titles for block in section(title, ("sh", "bat", "bash"))]
    assert found == [text.splitlines() for _, _, text in blocks(PAGE)]


@pytest.mark.manual
def test_the_check_runs_through_python_m(tmp_path):
    lines = [f'"{sys.executable}" -m {line}' for line in section(CHECK)[0]]
    terminal(lines, tmp_path, os.environ)
    assert_checked(tmp_path)


@pytest.mark.study
@pytest.mark.parametrize("form", ["folder", "wheel"])
@pytest.mark.parametrize("route", ROUTES)
def test_install_check_upgrade_and_remove(route, form, tmp_path):
    installer = shutil.which(route, path=OUR_PROGRAMS) or shutil.which(route)
    if installer is None:
        pytest.skip(f"{route} is not installed")
    home, work = tmp_path / "home", tmp_path / "work"
    work.mkdir()
    variables = new_user(home, installer)
    *setting_up, removing = section(f"With {route}")
    setting_up = [line for block in setting_up for line in block]
    if route == "uv":  # the Python that is here, so that none is downloaded
        here = f"--python {sys.version_info.major}.{sys.version_info.minor}"
        setting_up = [re.sub(r"--python \S+", here, line) for line in setting_up]
    # This is what conda's own installer adds to every new shell.
    opening = ['eval "$(conda shell.bash hook)"'] * (route == "conda" and not WINDOWS)
    reopening = opening + [line for line in setting_up if "activate" in line]

    def install(lines, version):
        source = release(tmp_path / version, form, version)
        terminal([re.sub(r" \.$", f" {source}", x) for x in lines], tmp_path / version, variables)
        assert installed(home) == {version}

    install(opening + setting_up, "1.0")
    terminal(reopening + section(CHECK)[0], work, variables)
    assert_checked(work)
    install(reopening + [line for line in setting_up if " install " in line], "2.0")
    terminal(reopening + removing, work, variables)
    assert not installed(home)
    shutil.rmtree(home)  # pytest would keep it, and the caches are large
