"""The shape of the package, and its examples."""

import ast
import graphlib
import inspect
import re
import subprocess
import sys
import tomllib
from collections import Counter

import pytest

from bayesgrowth.estimators import ESTIMATORS
from bayesgrowth.model import Estimator
from support.fits import ROOT, command
from support.interface import public_members
from support.manual import PAGES, blocks

# A module may import from its own layer and those after it.
LAYERS = [
    {"cli", "__main__"},
    {"__init__", "api"},
    {"report"},
    {"export", "risk", "mortality", "study"},
    {"derived"},
    {"checks"},
    {"fitting"},
    {"inference", "estimators"},
    {"model"},
    {"matrix", "growth"},
    {"numerics"},
    {"tags", "simulate"},
    {"errors", "files", "machine", "options", "priors", "threads", "units"},
    {"compat", "progress", "provenance", "text"},
]


def imports():
    """The package's modules, each with those that it imports by name."""
    paths = {x.relative_to(ROOT).with_suffix(""): x for x in ROOT.glob("bayesgrowth/**/*.py")}
    paths = {".".join(name.parts[1:]).removesuffix(".__init__"): x for name, x in paths.items()}
    found = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bayesgrowth."):
                source = node.module.removeprefix("bayesgrowth.")
                named = (f"{source}.{each.name}" for each in node.names)
                found[name] |= {x if x in paths else source for x in named}
    return found


def test_imports_run_one_way():
    layer, graph = {x: number for number, names in enumerate(LAYERS) for x in names}, imports()
    for name, sources in graph.items():
        for source in sources:
            assert layer[source.split(".")[0]] >= layer[name.split(".")[0]], f"{name}: {source}"
    graphlib.TopologicalSorter(graph).prepare()  # raises if there is a circle


@pytest.mark.parametrize(
    "arguments", [["--help"], ["models"], ["models", "E"], ["check", "data/prawn-1.csv"]]
)
def test_quick_commands_do_not_import_pymc(arguments):
    run = [sys.executable, "-X", "importtime", "-m", "bayesgrowth", *arguments]
    done = subprocess.run(run, capture_output=True, text=True, cwd=ROOT, check=True)
    slow = "pymc" if "models" in arguments else "pymc|pytensor"
    assert not re.search(rf"\| +({slow})(\.\w+)?$", done.stderr, re.MULTILINE)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_example_data_are_what_their_command_makes(number, tmp_path, capsys):
    name, made = f"prawn-{number}", tmp_path / "made.csv"
    command(capsys, "simulate", name, "--max-age", 50, "--seed", number, "--out", made)
    assert made.read_text() == (ROOT / "data" / f"{name}.csv").read_text()


def test_the_version_is_the_one_that_the_manual_upgrades_to(capsys):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert command(capsys, "--version")[:2] == (0, f"bayesgrowth {version}\n")
    assert f" to {version}\n" in (ROOT / "docs/upgrading.md").read_text("utf-8")


def test_links_between_pages_lead_somewhere():
    for page in [*PAGES, ROOT / "data/README.md"]:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


@pytest.mark.parametrize("page", PAGES, ids=lambda x: x.stem)
def test_commands_suit_cmd_and_powershell(page):
    """Neither takes single quotes, comments or continued lines as sh does."""
    lines = [x for kind, _, text in blocks(page) if kind == "sh" for x in text.splitlines()]
    for line in lines:
        assert not re.search(r"""['#&;$%\\,()\[]|(?<!\S)@""", re.sub(r'"[^"$%]+"', "", line)), line
    for span in re.findall(r"`((?:--|bayesgrowth |pip )[^`\n]*)`", page.read_text("utf-8")):
        assert "'" not in span, span


def test_at_most_one_class_stands_between_an_estimator_and_the_contract():
    for each in ESTIMATORS:
        assert each.__mro__.index(Estimator) <= 2, each.name


def test_only_the_terms_of_the_screen_name_an_estimator():
    names = {x for each in ESTIMATORS for x in (each.name, each.alias) if len(x) > 1}
    names |= {x.name for each in ESTIMATORS for x in each().parameters if "_" in x.name} | {"linf"}
    names |= {f"animal_{x}" for x in ("k", "linf", "age", "outlier")}
    names -= {"measurement_sd"}  # an option of every fit
    folders = ("inference", "fitting", "checks", "derived", "report")
    paths = {x for name in folders for x in ROOT.glob(f"bayesgrowth/{name}/**/*.*")}
    paths -= {ROOT / f"bayesgrowth/fitting/{x}.py" for x in ("terms", "effects", "first_estimate")}
    paths -= {ROOT / "bayesgrowth/report/references.py"}  # the title of a paper may name a model
    for path in paths:
        words = re.findall(r"[\w-]+", "" if path.suffix == ".pyc" else path.read_text("utf-8"))
        assert not names & {*words}, path.name


def test_every_public_function_documents_its_arguments():
    for name, found in public_members():
        if inspect.isfunction(found):
            for argument in inspect.signature(found).parameters.keys() - {"self"}:
                assert re.search(rf"^ +\**{argument}: ", found.__doc__ or "", re.M), name


def source_nodes():
    for path in ROOT.glob("bayesgrowth/**/*.py"):
        yield from ((path.name, x) for x in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def test_a_class_name_has_one_meaning():
    counts = Counter(x.name for _, x in source_nodes() if isinstance(x, ast.ClassDef))
    # Users' own estimators have a smaller form of these two, under the same public names.
    assert {name for name, count in counts.items() if count > 1} == {"Estimator", "Parameter"}


def test_an_assignment_expression_is_only_ever_a_whole_condition():
    nodes = [*source_nodes()]
    conditions = {x.test for _, x in nodes if isinstance(x, ast.If | ast.While)}
    named = [(name, x) for name, x in nodes if isinstance(x, ast.NamedExpr)]
    assert not [f"{name}:{x.lineno}" for name, x in named if x not in conditions]
