"""Write a new plugin package, ready to install and test."""

import keyword
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from viakappa.arguments import choice
from viakappa.errors import FileError, InputError
from viakappa.files.atomic import unwritable
from viakappa.systems.registry import list_systems
from viakappa.systems.text.models import read_system, text_of


class Starter(NamedTuple):
    """The working example that a new plugin of one kind starts from."""

    parameters: str
    formula: str
    body: str
    #: For the system's constructor.
    arguments: str


_KINDS = {
    "flow": Starter(
        "a=1.0, b=3.0",
        "dx/dt = a - (b + 1) x + x^2 y, dy/dt = b x - x^2 y",
        "x, y = state\n    return a - (b + 1) * x + x**2 * y, b * x - x**2 * y",
        'initial={"x": 1.0, "y": 1.0}, dt=0.05',
    ),
    "map": Starter(
        "r=1.9",
        "x' = r x (1 - y), y' = x",
        "x, y = state\n    return r * x * (1 - y), x",
        'initial={"x": 0.3, "y": 0.2}',
    ),
    "lattice": Starter(
        "diffusion=0.2",
        "du/dt = diffusion u_xx + u - u^3, on a ring",
        "(u,) = state\n    return diffusion * vk.laplacian(u) + u - u**3",
        'initial={"u": [0.1] * 16 + [-0.1] * 16}, dt=0.1',
    ),
    "automaton": Starter(
        "modulus=2",
        "cell' = left + right, modulo the number of states, on a ring",
        "(cell,) = state\n    left, right = vk.neighbours(cell)\n    return (left + right) % "
        "modulus",
        'initial={"cell": [0] * 15 + [1] + [0] * 15}',
    ),
}

_MODULE = '''"""The {name} system, as a viakappa plugin."""

import viakappa as vk


def equation(t, state, *, {parameters}):
    """Say here, in one line, what the system models.

    {formula}
    """
    {body}


@vk.hookimpl
def viakappa_systems():
    return [vk.{kind}(equation, name="{name}", {arguments})]
'''
_FROM_TEXT = '''"""The {name} system, as a viakappa plugin."""

from importlib.resources import files

import viakappa as vk


@vk.hookimpl
def viakappa_systems():
    text = files(__name__).joinpath("model.ode").read_text(encoding="utf-8")
    return [vk.parse_system(text, name="{name}")]
'''
_TEST = """import viakappa as vk


def test_system_is_installed_and_conforms():
    assert "{name}" in vk.list_systems(), "install the plugin first: pip install -e ."
    vk.testing.check_system("{name}")
"""
_PROJECT = """[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "viakappa-plugin-{name}"
version = "0.1.0"
description = "The {name} system, for viakappa"
requires-python = ">=3.11"
dependencies = ["viakappa"]

[project.entry-points.viakappa]
{name} = "{module}"

[tool.hatch.build.targets.wheel]
packages = ["{module}"]
"""
_README = """# {name}

A system for viakappa. Its equation is in `{module}/{equation}`.

```sh
pip install -e . pytest
pytest
viakappa list {name}
```
"""


def write_plugin(name: str, kind: str, parent: Path, model: Path | None = None) -> Path:
    """Write the package ``parent / name``, whole or not at all. Return its equation's file."""
    kind = choice(kind, "kind", list(_KINDS))
    well_formed = re.fullmatch(r"[A-Za-z]([A-Za-z0-9_-]{0,60}[A-Za-z0-9])?", name)
    if not well_formed or keyword.iskeyword(name):
        raise InputError(
            f"{name!r} cannot name a plugin. Use letters, digits and _, starting with a letter."
        )
    if (parent / name).exists():
        raise FileError(f"{parent / name} exists. Choose another name, or move it away.")
    if name in list_systems():
        raise InputError(f"There is already a system {name!r}. Choose another name.")
    module = f"viakappa_plugin_{name.replace('-', '_').lower()}"
    fields = {"name": name, "module": module, "kind": kind.title(), **_KINDS[kind]._asdict()}
    fields["equation"] = equation = "__init__.py" if model is None else "model.ode"
    fields["text"] = "" if model is None else text_of(read_system(model))
    files = {
        f"{module}/{equation}": "{text}",
        f"{module}/__init__.py": _MODULE if model is None else _FROM_TEXT,
        f"tests/test_{module}.py": _TEST,
        "pyproject.toml": _PROJECT,
        "README.md": _README,
    }
    try:
        with tempfile.TemporaryDirectory(dir=parent, prefix=".") as folder:
            for file, template in files.items():
                path = Path(folder, name, file)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(template.format(**fields), encoding="utf-8")
            Path(folder, name).rename(parent / name)
    except OSError as error:
        raise unwritable(parent / name, error) from error
    return parent / name / module / equation
