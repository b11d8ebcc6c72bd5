"""A set as named arrays, such as A and b. They are read from any format that gives arrays."""

import functools
import itertools
import operator
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from viakappa.errors import InputError, listing, warn
from viakappa.files.formats import Format
from viakappa.files.formats.set_inequalities import inequalities_of
from viakappa.files.tables.arrays import Arrays, shapes_of
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.hull import Hull
from viakappa.sets.polytope import Polytope

#: What follows A and b in the names of inequalities, and of equations.
_AT_MOST, _EQUAL = ("", "ineq", "in", "i", "ub"), ("eq", "e")
_ROWS = [letter + ending for ending in _AT_MOST + _EQUAL for letter in "ab"]
_BOUNDS = ("lb", "lower", "ub", "upper")
_LIKE_A_CONSTRAINT = re.compile(r"[abcfgh](?:in)?eq.*|he?|[xu]?(?:min|max)|.*(?:[lu]b|bounds?)")


def set_of(found: Arrays, source: str) -> ConvexSet | None:
    """The set that the arrays' names describe, or None if they are a table of points."""
    given = _by_plain_name(found)
    if "B" in found and "b" not in found and given.keys() & {"bineq", "bin", "bub", "H"}:
        raise InputError(f"{source}: A and B may be a model or inequalities. Save the set alone.")
    names = None
    if "components" in given:
        names = [str(np.squeeze(name)).rstrip() for name in given.pop("components").ravel()]
    pieces: list[ConvexSet] = []
    if "a" not in given and np.ndim(given.get("points", 0)) == 2:
        pieces.append(Hull(given.pop("points"), given.pop("rays", None), components=names))
    pieces += _polytopes(given, names)
    bounds = {name: given.pop(name).ravel() for name in _BOUNDS if name in given}
    for low, high in (("lb", "ub"), ("lower", "upper")):
        if low in bounds or high in bounds:
            lower, upper = bounds.get(low, np.array(-np.inf)), bounds.get(high, np.inf)
            lower = np.broadcast_to(lower, pieces[0].dimension) if pieces else lower
            pieces.append(Box(lower, upper, components=names))
    if not pieces:
        if len(found) > 1 and any(array.squeeze().ndim > 1 for array in found.values()):
            raise InputError(
                f"{source} holds {shapes_of(found)}. Call them A and b if they are "
                "inequalities A x <= b, or call one of them points."
            )
        return None
    _leave_out(given, pieces[0].dimension, source)
    return functools.reduce(operator.and_, pieces)


def _by_plain_name(found: Arrays) -> Arrays:
    """The arrays under one spelling of the names that we know, with MPT3's turned into ours."""
    given: Arrays = {}
    # Lower case comes first, since a model's matrix B may lie beside the constraints' b.
    for name, array in sorted(found.items(), key=lambda item: item[0] != "b"):
        plain = name.lower().replace("_", "")
        plain = {"vertices": "points", "r": "rays"}.get(plain, plain)
        # V holds vertices, but a vector v beside others is as likely a velocity.
        is_mpt = name == "V" and array.ndim == 2 and ("R" in found or len(found) == 1)
        if is_mpt or (plain == "v" and array.squeeze().ndim == 2):
            plain = "points"
        is_known = plain in (*_ROWS, *_BOUNDS, "points", "rays", "components")
        # MATLAB's [] stands for an argument that is left out.
        if array.shape != (0, 0) and (array.size or plain in (*_ROWS, "points")):
            given[plain if is_known and plain not in given else name] = array
    return given


def _polytopes(given: Arrays, names: list[str] | None) -> list[Polytope]:
    """Take every system of inequalities or equations out of the arrays."""
    at_most, equal = _systems(given, _AT_MOST, "H"), _systems(given, _EQUAL, "He")
    pairs = itertools.zip_longest(at_most, equal, fillvalue=(None, None))
    return [Polytope(*rows, *equations, components=names) for rows, equations in pairs]


def _systems(given: Arrays, endings: tuple[str, ...], joined: str) -> list[tuple[Any, Any]]:
    """Take out each A with its b. MPT3 keeps them side by side, in the matrix `joined`."""
    systems = [
        (given.pop(f"a{ending}", None), given.pop(f"b{ending}", None))
        for ending in endings
        if f"a{ending}" in given or f"b{ending}" in given
    ]
    # Beside a vector of its height, H is more likely the left side of H x <= h.
    if np.ndim(given.get(joined, 0)) == 2 and not _has_right_side(given[joined], given):
        both = given.pop(joined)
        systems.append((both[:, :-1], both[:, -1]))
    return systems


def _has_right_side(matrix: NDArray[Any], given: Arrays) -> bool:
    unknown = (array for name, array in given.items() if name not in (*_ROWS, *_BOUNDS, "He"))
    shapes = [(len(matrix),), (len(matrix), 1), (1, len(matrix))]
    return any(array is not matrix and array.shape in shapes for array in unknown)


def _leave_out(unused: Arrays, dimension: int, source: str) -> None:
    """Tell of the other arrays. Without a constraint the set would grow, so that is refused."""
    for name, array in unused.items():
        is_left_side = array.shape[1:] == (dimension,) and _has_right_side(array, unused)
        if is_left_side or _LIKE_A_CONSTRAINT.fullmatch(name.lower().replace("_", "")):
            raise InputError(
                f"{source} holds {name}, which may be a further constraint. If so, make it part "
                "of A and b, A_eq and b_eq, or lb and ub. If not, save the set without it."
            )
    if unused:
        warn(f"{source}: left out {listing(unused)}, which the set is not made from.")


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
