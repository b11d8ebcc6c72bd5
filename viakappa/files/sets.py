"""`read_set` and `write_set`, and sets given as an object, as text or as a path."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.io

from viakappa import schema, text
from viakappa.arguments import choice
from viakappa.errors import InputError, LimitError, NoMethodError, listing, warn
from viakappa.files import content
from viakappa.files.atomic import PathLike, as_path, writing
from viakappa.files.formats import set_cdd as cdd
from viakappa.files.formats import tps
from viakappa.files.spreadsheet import write_table
from viakappa.files.tables import arrays, labelling, roles
from viakappa.files.tables.grid import COMMENT
from viakappa.files.tables.table import Table
from viakappa.names import default_names, quoted
from viakappa.sets import internals
from viakappa.sets.base import ConvexSet
from viakappa.sets.box import Box
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.hull import Hull
from viakappa.sets.inequality_text import parse_set
from viakappa.sets.operations import from_json, set_or_text
from viakappa.sets.polytope import Polytope

SetLike: TypeAlias = ConvexSet | PathLike

_RELATION = re.compile("[<>=≤≥⩽⩾≦≧]")
_BOUND = re.compile("<=|>=|=<|=>|[≤≥⩽⩾≦≧]")
_QUOTED_OR_REMARK = re.compile(r'"[^"]*"|#.*')
_NAMES = re.compile(r"^[#*] components: (\[.*\])$", re.MULTILINE)
_ALIASES = {"aeq": "a_eq", "ae": "a_eq", "beq": "b_eq", "be": "b_eq", "a_ub": "a", "b_ub": "b"}
_ALIASES |= {"lb": "lower", "ub": "upper", "vertices": "points", "r": "rays"}
_ROWS, _BOUNDS = ("a", "b", "a_eq", "b_eq"), ("lower", "upper")


def as_set(value: object, names: Sequence[str], what: str) -> ConvexSet:
    """A set from a set, from inequality text in the given names, from JSON, or from a path."""
    if isinstance(value, str) and value.startswith("{"):
        value = from_json(value)
    if isinstance(value, str) and _names_a_file(value, what):
        value = as_path(value)
    if isinstance(value, os.PathLike):
        value = _read(value, names)
    return set_or_text(value, names, what)


def _names_a_file(value: str, what: str) -> bool:
    # Unlike Path.exists, this does not raise for text too long to be a file's name.
    if os.path.exists(value):  # noqa: PTH110
        return True
    if _RELATION.search(value):
        return False
    if re.search(r"[/\\]|\.[A-Za-z]{2,5}$", value):
        return True
    raise InputError(
        f"{what} is {value[:60]!r}, which is no file and has no <=, >= or =. Write, say, 'x <= 1'."
    )


def read_set(path: PathLike) -> ConvexSet:
    """Read a set. The content tells the format.

    That may be inequality text, our JSON, a table of points (meaning their hull), a cdd or lrs
    file, or a NumPy or MATLAB file with ``A`` and ``b`` (and ``A_eq``, ``b_eq``, ``lb``, ``ub``).
    """
    return _read(path, None)


def _read(path: PathLike, known: Sequence[str] | None) -> ConvexSet:
    source, data = text.name_of(path), text.read_bytes(path)
    kind, region = arrays.kind_of(data), None
    try:
        if kind in ("numpy", "matlab"):
            region = _from_arrays(arrays.named_arrays(data, source), source)
        elif kind == "text":
            decoded = text.decode(data, source)
            region, data = _from_text(decoded, source, known), decoded.encode()
    except RecursionError:
        raise LimitError(f"{source} nests too deeply to be a set.") from None
    except ValueError as error:
        if isinstance(error, InputError) and str(error).startswith(source):
            raise
        kind_of_error = LimitError if isinstance(error, LimitError) else InputError
        raise kind_of_error(f"{source}: {error}") from error
    return _hull(data, source, known) if region is None else region


def _from_text(decoded: str, source: str, known: Sequence[str] | None) -> ConvexSet | None:
    """The set in any text but a table of points."""
    stated = _NAMES.search(decoded)
    names = json.loads(stated[1]) if stated else None
    if cdd.is_cdd(decoded):
        return cdd.parse(decoded, source, names)
    if content.JSON.match(decoded):
        return from_json(decoded)
    lines = ["" if COMMENT.match(line) else line for line in decoded.split("\n")]
    if not any(map(str.strip, lines)):
        raise InputError(f"{source} holds no set. Write inequalities in it, or a table of points.")
    if stated or _are_inequalities(lines):
        return parse_set("\n".join(lines), names or known)
    return None


def _are_inequalities(lines: list[str]) -> bool:
    """A table may have =, < or > in a title or a name, but then it ends in a row of numbers."""
    bare = [_QUOTED_OR_REMARK.sub("name", line) for line in lines if line.strip()]
    if any(map(_BOUND.search, bare)):
        return True
    ends_in_numbers = re.search("[0-9]", bare[-1]) and not _RELATION.search(bare[-1])
    return not ends_in_numbers and any(map(_RELATION.search, bare))


def _hull(data: bytes, source: str, known: Sequence[str] | None) -> Hull:
    found, _ = content.content_in(data, source, {})
    if isinstance(found, Table):
        points, names = _table_points(found, known)
    else:
        if isinstance(found, tps.Sample):
            found = tps.dataset_of(found, curves=False, scale=True, drop_missing=False)
        names = schema.components(found)
        points = found[schema.LANDMARKS].values.reshape(-1, len(names))
    return Hull(points, components=None if names == default_names(len(names)) else names)


def _table_points(table: Table, known: Sequence[str] | None) -> tuple[Any, tuple[str, ...]]:
    header = " ".join(column.name for column in table.columns)
    if re.fullmatch(r"(?:a_?[0-9]+ )+b|.* rhs|.*\b(?:lower upper|min max|lb ub)", header.lower()):
        raise InputError(
            f"{table.source} seems to list constraints, but a table is read as points. Write "
            "them as inequalities, such as 'x + 2*y <= 1', one on each line."
        )
    used = roles.of_points(table, known).components
    table = labelling.complete(table, used, drop_missing=None)
    columns = [table.columns[j] for j in used]
    points = np.column_stack([column.values for column in columns])
    return points, tuple(labelling.names_of(columns, table.source))


def _from_arrays(found: dict[str, Any], source: str) -> ConvexSet | None:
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
            f"{source} holds {arrays.shapes_of(found)}. Call them A and b if they are "
            "inequalities A x <= b, or call one of them points."
        )
    else:
        return None
    if unused := [name for name in given if name not in used]:
        warn(f"{source}: left out {listing(unused)}. The set is made from {listing(used)}.")
    return region


def _constrained(given: dict[str, Any], names: list[str] | None) -> ConvexSet:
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
            _write_arrays(region, ending, temporary)
        else:
            temporary.write_text(_as_text(region, ending), encoding="utf-8")


def _write_arrays(region: ConvexSet, ending: str, path: Path) -> None:
    polytope = _inequalities(region)
    fields: dict[str, Any] = {name: getattr(polytope, name) for name in ("A", "b", "A_eq", "b_eq")}
    if region.components:
        fields["components"] = np.array(region.components)
    # Given a path, either library would add its own ending.
    file: Any
    with path.open("wb") as file:
        if ending == ".npz":
            np.savez(file, **fields)
        else:
            scipy.io.savemat(file, fields, oned_as="column")


def _inequalities(region: ConvexSet) -> Polytope:
    return (
        region.to_polytope()
        if region.is_empty
        else internals.polytope(region, "writing inequalities")
    )


def _points(region: ConvexSet) -> Any:
    if region.is_empty or not region.is_bounded:
        raise NoMethodError(
            "A table of points holds only a bounded set that is not empty. Write .json or .ext."
        )
    return region.points if isinstance(region, Hull) else region.vertices()


def _as_text(region: ConvexSet, ending: str) -> str:
    if ending == ".txt":
        names = region.components or default_names(region.dimension)
        whole_space = [f"0*{quoted(names[0])} <= 0"]
        lines = internals.lines(_inequalities(region)) or whole_space
        return _names_comment("#", names) + "".join(f"{line}\n" for line in lines)
    if ending == ".ine":
        body = cdd.as_text(_inequalities(region))
    elif region.is_empty:
        body = cdd.no_points(region.dimension)
    else:
        body = cdd.as_text(region if isinstance(region, Hull) else region.to_hull())
    return _names_comment("*", region.components) + body if region.components else body


def _names_comment(mark: str, names: Sequence[str]) -> str:
    return f"{mark} components: {json.dumps(names, ensure_ascii=False)}\n"
