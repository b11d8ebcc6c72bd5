"""`read_set` and `write_set`, and sets given as an object, as text or as a path."""

import io
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.io
import xarray as xr

from viakappa import schema
from viakappa.arguments import choice, default_names
from viakappa.errors import InputError, NoMethodError, listing, warn
from viakappa.files import arrays, cdd, landmarks, roles, text
from viakappa.files.atomic import PathLike, as_path, writing
from viakappa.files.spreadsheet import write_table
from viakappa.files.table import Table
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.coercion import set_or_text
from viakappa.sets.hull import Hull
from viakappa.sets.notation import quoted
from viakappa.sets.parser import parse_set
from viakappa.sets.polytope import Polytope
from viakappa.sets.records import from_json

SetLike: TypeAlias = ConvexSet | PathLike

_RELATION = re.compile("[<>=≤≥⩽⩾≦≧]")
_NAMES = re.compile(r"^[#*] components: (\[.*\])$", re.MULTILINE)
_ALIASES = {"aeq": "a_eq", "ae": "a_eq", "beq": "b_eq", "be": "b_eq", "a_ub": "a", "b_ub": "b"}
_ALIASES |= {"lb": "lower", "ub": "upper", "v": "points", "vertices": "points", "r": "rays"}


def as_set(value: object, names: Sequence[str], what: str) -> ConvexSet:
    """A set from a set, from inequality text in the given names, or from a path."""
    if isinstance(value, str) and (os.path.isfile(value) or not _RELATION.search(value)):  # noqa: PTH113
        if not os.path.exists(value) and not re.search(r"[/\\]|\.[A-Za-z]{2,5}$", value):  # noqa: PTH110
            raise InputError(
                f"{what} is {value[:60]!r}, which is no file and has no <=, >= or =. Write, say, "
                "'x <= 1'."
            )
        value = Path(value)
    if isinstance(value, os.PathLike):
        value = _read(value, names)
    return set_or_text(value, names, what)


def read_set(path: PathLike) -> ConvexSet:
    """Read a set. The content tells the format.

    That may be inequality text, our JSON, a table of points (meaning their hull), a cdd or lrs
    file, or a NumPy or MATLAB file with ``A`` and ``b`` (and ``A_eq``, ``b_eq``, ``lb``, ``ub``).
    """
    return _read(path, None)


def _read(path: PathLike, known: Sequence[str] | None) -> ConvexSet:
    source, data = text.name_of(path), text.read_bytes(path)
    kind = arrays.kind_of(data)
    if kind in ("numpy", "matlab") and (
        found := _from_arrays(arrays.named_arrays(data, source), source)
    ):
        return found
    if kind == "text":
        content = text.decode(data, source)
        try:
            names = json.loads(stated[1]) if (stated := _NAMES.search(content)) else None
            if cdd.is_cdd(content):
                return cdd.parse(content, source, names)
            if content.lstrip().startswith("{"):
                return from_json(content)
            lines = [line for line in re.sub("#.*", "", content).split("\n") if line.strip()]
            if 2 * sum(bool(_RELATION.search(line)) for line in lines) > len(lines) or stated:
                return parse_set(content, names or known)
        except ValueError as error:
            raise InputError(
                str(error) if source in str(error) else f"{source}: {error}"
            ) from error
        data = content.encode()
    table = landmarks.content_of(path, None, {}, data)
    if isinstance(table, list):
        table = landmarks.read_landmarks(path)
    points = (
        roles.dataset_of(table, None, None, False, guess_time=False)
        if isinstance(table, Table)
        else table
    )
    return _hull(points)


def _hull(dataset: xr.Dataset) -> Hull:
    names = schema.components(dataset)
    points = dataset[schema.LANDMARKS].values.reshape(-1, len(names))
    return Hull(points, components=None if names == default_names(len(names)) else names)


def _from_arrays(found: dict[str, Any], source: str) -> ConvexSet | None:
    given = {_ALIASES.get(name.lower(), name.lower()): value for name, value in found.items()}
    if "b" in found:
        given["b"] = found["b"]
    names = (
        [str(name).rstrip() for name in given.pop("components").ravel()]
        if "components" in given
        else None
    )
    if "points" in given and "a" not in given:
        return Hull(given["points"], given.get("rays"), components=names)
    used = {"a", "b", "a_eq", "b_eq", "lower", "upper"}
    if not used & set(given):
        return None
    if unused := [name for name in given if name not in used]:
        warn(
            f"{source}: left out {listing(unused)}. A set is made from A, b, A_eq, b_eq, lb and ub."
        )
    parts: list[ConvexSet] = []
    if set(given) & {"a", "b", "a_eq", "b_eq"}:
        rows: list[Any] = [given.get(name) for name in ("a", "b", "a_eq", "b_eq")]
        rows = [None if value is not None and value.shape == (0, 0) else value for value in rows]
        try:
            parts.append(Polytope(*rows, components=names))
        except InputError as error:
            raise InputError(f"{source}: {error}") from error
    bounds = {
        name: given[name].ravel() for name in ("lower", "upper") if np.size(given.get(name, []))
    }
    if bounds:
        parts.append(
            Box(bounds.get("lower", -np.inf), bounds.get("upper", np.inf), components=names)
        )
    return parts[0] & parts[1] if len(parts) > 1 else parts[0]


def write_set(region: ConvexSet, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a set in the format that the path's ending names.

    ``.json`` holds any of our sets exactly. For polyhedral sets, ``.txt``, ``.ine``, ``.npz`` and
    ``.mat`` hold the inequalities, and ``.ext`` and ``.csv`` the points.
    """
    if not isinstance(region, BuiltinSet):
        raise InputError(
            "write_set takes one of viakappa's sets and then a path, but got a "
            f"{type(region).__name__}."
        )
    endings = (".json", ".txt", ".ine", ".ext", ".npz", ".mat", ".csv")
    ending, names = choice(as_path(path).suffix, "set format", endings), region.components
    with writing(path, overwrite) as temporary:
        if ending == ".json":
            temporary.write_text(region.to_json() + "\n", encoding="utf-8")
        elif ending == ".csv":
            columns = zip(names or default_names(region.dimension), _points(region).T, strict=True)
            write_table(dict(columns), temporary)
        elif ending in (".npz", ".mat"):
            polytope = _inequalities(region)
            content: dict[str, Any] = dict(zip(polytope._fields, polytope._values(), strict=True))
            content |= {"components": np.array(names)} if names else {}
            buffer: Any = io.BytesIO()
            if ending == ".npz":
                np.savez(buffer, **content)
            else:
                scipy.io.savemat(buffer, content, oned_as="column")
            temporary.write_bytes(buffer.getvalue())
        else:
            temporary.write_text(_as_text(region, ending), encoding="utf-8")


def _inequalities(region: ConvexSet) -> Polytope:
    return region.to_polytope() if region.is_empty else region._polytope("writing inequalities")


def _points(region: ConvexSet) -> Any:
    if region.is_empty or not region.is_bounded:
        raise NoMethodError(
            "A table of points holds only a bounded set that is not empty. Write .json or .ext."
        )
    return region.points if isinstance(region, Hull) else region.vertices()


def _as_text(region: ConvexSet, ending: str) -> str:
    names = region.components or (default_names(region.dimension) if ending == ".txt" else None)
    stated = f" components: {json.dumps(names, ensure_ascii=False)}\n"
    if ending == ".txt":
        lines = _inequalities(region)._lines(exact=True) or [f"0*{quoted((names or 'x')[0])} <= 0"]
        return "#" + stated + "".join(f"{line}\n" for line in lines)
    if ending == ".ext":
        body = cdd.as_text(region if isinstance(region, Hull) else region.to_hull())
    else:
        body = cdd.as_text(_inequalities(region))
    return "*" + stated + body if names else body
