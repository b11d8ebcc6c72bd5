import ast
import importlib
from pathlib import Path

import pytest

import viakappa as vk

ROOT = Path(__file__).parents[1]
LAYERS = """
errors arguments names schema embedding sets systems files viability ensembles plotting testing cli
__main__
"""


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_run_one_way():
    layers = LAYERS.split()
    for path in (ROOT / "viakappa").rglob("*.py"):
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for name in imported(path):
            if name.startswith("viakappa."):
                assert layers.index(name.split(".")[1]) <= layers.index(own), (
                    f"{path} imports {name}"
                )


def test_plugins_and_the_gallery_use_only_the_public_interface():
    paths = [*(ROOT / "plugins").rglob("*.py"), ROOT / "viakappa/plotting/gallery.py"]
    assert not [name for path in paths for name in imported(path) if name.startswith("viakappa.")]


def test_only_one_module_talks_to_the_lp_solver():
    users = [path.name for path in (ROOT / "viakappa").rglob("*.py") if "highspy" in imported(path)]
    assert users == ["lp.py"]


@pytest.mark.parametrize("name", vk.__all__)
def test_every_public_name_loads_and_is_in_the_reference(name):
    assert getattr(importlib.import_module("viakappa"), name) is not None
    assert f"`vk.{name}" in (ROOT / "docs/reference.md").read_text(encoding="utf-8")
