"""The tables of the architecture page are the contracts for imports and for includes."""

import re
import tomllib
from pathlib import Path

import pytest

PAGE = Path("docs/architecture.md").read_text()
PACKAGE, HEADERS = Path("python/qttparquet"), Path("cpp/include/qttparquet")


def table(heading):
    return re.search(rf"^## {re.escape(heading)}\n.*?\n((?:\|[^\n]*\n)+)", PAGE, re.M | re.S)[1]


def layers(heading):
    """From the top down; those of one row may not use each other."""
    return [re.findall("`(.*?)`", row.split("|")[1]) for row in table(heading).splitlines()[2:]]


def folders(root):
    return [x for x in root.rglob("*") if x.is_dir() and "__pycache__" not in x.parts]


def test_the_table_of_modules_is_the_import_contract():
    contract = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["importlinter"][
        "contracts"
    ][0]
    assert contract["exhaustive"]
    assert contract["layers"] == [
        " | ".join(name.rstrip("/") for name in row) for row in layers("Python")
    ]


def test_the_loop_is_kept_from_every_problem_and_engine():
    contracts = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["importlinter"][
        "contracts"
    ]
    kinds = [x for layer in ("_problems", "_engines") for x in (PACKAGE / layer).iterdir()]
    names = {".".join(x.parts[1:]) for x in kinds if x in folders(PACKAGE)}
    assert names <= set(contracts[1]["forbidden_modules"])


def test_includes_run_down_the_table_of_headers():
    depth = {name.rstrip("/"): i for i, row in enumerate(layers("C++")) for name in row}
    includes = [
        (header, target)
        for header in HEADERS.glob("*/*.hpp")
        for target in re.findall(r'#include\s*(?:"|<(?=qttparquet/))([^">]+)', header.read_text())
    ]
    assert len(includes) > 50
    for header, target in includes:
        _, layer, _ = target.split("/")
        own = header.parent.name
        assert layer == own or depth[layer] > depth[own], f"{header} includes {target}"


@pytest.mark.parametrize(
    ("root", "heading"), [(PACKAGE, "Python"), (HEADERS, "C++"), (Path("bindings"), "Bindings")]
)
def test_every_folder_is_named(root, heading):
    assert [x for x in folders(root) if f"`{x.name}/`" not in table(heading)] == []


def test_the_tests_mirror_the_layers():
    assert {x.name for x in folders(Path("cpp/tests"))} == {x.name for x in folders(HEADERS)}
    for layer in (name for row in layers("Python") for name in row if name.endswith("/")):
        assert list(Path("tests", layer.lstrip("_")).glob("test_*.py")), layer
