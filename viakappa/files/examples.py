"""The example landmarks and sets that ship with viakappa."""

import re
from importlib.resources import as_file, files
from importlib.resources.abc import Traversable

import xarray as xr

from viakappa.arguments import choice
from viakappa.files.landmarks import read_landmarks
from viakappa.files.sets import read_set
from viakappa.sets.base import ConvexSet


def list_examples() -> list[str]:
    """List the example landmarks that ship with viakappa.

    Returns
    -------
    list of str
        The names that `load_example` takes.

    Examples
    --------
    >>> "triangle" in list_examples()
    True
    """
    return list(_example_files("."))


def load_example(name: str) -> xr.Dataset:
    """Load example landmarks.

    Parameters
    ----------
    name : str
        One of `list_examples`.

    Returns
    -------
    Dataset
        The landmarks. The attributes give their source, and say if they form a closed curve.

    Examples
    --------
    >>> load_example("triangle").landmarks.values.tolist()
    [[0.0, 0.0], [4.0, 3.0], [7.0, 1.0]]
    """
    known = _example_files(".")
    with as_file(known[choice(name, "example", list(known))]) as path:
        notes = dict(re.findall(r"^# (\w+): (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE))
        return read_landmarks(path).assign_attrs(notes, closed=int(notes["closed"] == "yes"))


def load_example_set(name: str) -> ConvexSet:
    """Load an example set.

    Parameters
    ----------
    name : {"henon_quadrilateral", "lorenz_box", "population_shares"}
        Which set.

    Returns
    -------
    ConvexSet
        The set, with named components.

    Examples
    --------
    >>> load_example_set("lorenz_box").components
    ('x', 'y', 'z')
    """
    known = _example_files("sets")
    with as_file(known[choice(name, "example set", list(known))]) as path:
        return read_set(path)


def _example_files(folder: str) -> dict[str, Traversable]:
    entries = sorted(
        files("viakappa_datasets").joinpath(folder).iterdir(), key=lambda entry: entry.name
    )
    return {entry.name[:-4]: entry for entry in entries if entry.name.endswith((".csv", ".txt"))}
