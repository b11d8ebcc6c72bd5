"""A set as named arrays, such as A and b. They are read from any format that gives arrays."""

from pathlib import Path
from typing import Any

import numpy as np

from viakappa.errors import InputError, listing, warn
from viakappa.files.formats import Format
from viakappa.files.formats.set_inequalities import inequalities_of
from viakappa.files.tables.arrays import Arrays, shapes_of
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.hull import Hull
from viakappa.sets.polytope import Polytope

_ALIASES = {"aeq": "a_eq", "ae": "a_eq", "beq": "b_eq", "be": "b_eq", "a_ub": "a", "b_ub": "b"}
_ALIASES |= {"lb": "lower", "ub": "upper", "vertices": "points", "r": "rays"}
_ROWS, _BOUNDS = ("a", "b", "a_eq", "b_eq"), ("lower", "upper")


def set_of(found: Arrays, source: str) -> ConvexSet | None:
    """The set that the arrays' names describe, or None if they are a table of points."""
    given = {_ALIASES.get(name.lower(), name.lower()): array for name, array in found.items()}
    # A model's matrices A and B may lie beside the constraints.
    if "b" in found:
        given["b"] = found["b"]
    # A matrix V holds vertices, but a vector v is as likely a velocity.
    if np.squeeze(given.get("v", 0)).ndim == 2:
        given["points"] = given.pop("v")
    names = None
    if "components" in given:
        names = [str(np.squeeze(name)).rstrip() for name in given.pop("components").ravel()]
    region: ConvexSet
    if "a" not in given and np.ndim(given.get("points", 0)) == 2:
        used: tuple[str, ...] = ("points", "rays")
        region = Hull(given["points"], given.get("rays"), components=names)
    elif given.keys() & {*_ROWS, *_BOUNDS}:
        used = _ROWS + _BOUNDS
        region = _constrained(given, names)
    elif len(found) > 1 and any(array.squeeze().ndim > 1 for array in found.values()):
        raise InputError(
            f"{source} holds {shapes_of(found)}. Call them A and b if they are "
            "inequalities A x <= b, or call one of them points."
        )
    else:
        return None
    if unused := [name for name in given if name not in used]:
        warn(f"{source}: left out {listing(unused)}. The set is made from {listing(used)}.")
    return region


def _constrained(given: Arrays, names: list[str] | None) -> ConvexSet:
    # MATLAB's [] stands for an argument that is left out.
    rows: list[Any] = [given.get(name) for name in _ROWS]
    rows = [None if np.shape(array) == (0, 0) else array for array in rows]
    bounds = {name: given[name].ravel() for name in _BOUNDS if np.size(given.get(name, []))}
    lower, upper = bounds.get("lower", -np.inf), bounds.get("upper", np.inf)
    if bounds and all(array is None for array in rows):
        return Box(lower, upper, components=names)
    polytope = Polytope(*rows, components=names)
    if not bounds:
        return polytope
    return polytope & Box(np.broadcast_to(lower, polytope.dimension), upper, components=names)


def _arrays_of(region: ConvexSet) -> dict[str, Any]:
    polytope = inequalities_of(region)
    arrays = {name: getattr(polytope, name) for name in ("A", "b", "A_eq", "b_eq")}
    if region.components:
        arrays["components"] = np.array(region.components)
    return arrays


def _write_npz(region: ConvexSet, path: Path) -> None:
    # Given a path, NumPy would add its own ending.
    with path.open("wb") as file:
        np.savez(file, **_arrays_of(region))


def _write_mat(region: ConvexSet, path: Path) -> None:
    import scipy.io

    scipy.io.savemat(str(path), _arrays_of(region), appendmat=False, oned_as="column")


FORMAT = Format(set_writers={".npz": _write_npz, ".mat": _write_mat})
