"""The .ine and .ext files of cddlib and lrs."""

import re
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from viakappa.arguments import Bools, Floats
from viakappa.errors import InputError, LimitError
from viakappa.files.formats import File, Format
from viakappa.files.formats.set_inequalities import inequalities_of, names_comment, stated_names
from viakappa.sets.base import ConvexSet
from viakappa.sets.hull import Hull
from viakappa.sets.polytope import Polytope

_BEGIN = re.compile(r"^[ \t]*begin(?=\s+[0-9*]|\s*$)", re.MULTILINE | re.IGNORECASE)
#: Where lrs does not yet know the number of rows, it writes *****, and that is no comment.
_COMMENT = re.compile(r"^[ \t]*(?:\*(?!\*{4}\s+[0-9]+\s+[a-z]+\s*$)|#).*$", re.MULTILINE)
_SIZE = re.compile(r"\s*([0-9]{1,15}|\*+)\s+([0-9]{1,15})\s+[a-z]+")
_LINEARITY = re.compile(
    r"^[ \t]*(?:linearity|equality|partial_enum)\s+([0-9]+)((?:\s+[0-9]+)*)", re.MULTILINE
)
_MOST_COLUMNS = 10_000


def _recognises(file: File) -> bool:
    """Whether the text has a matrix that starts at "begin"."""
    return bool(_BEGIN.search(_COMMENT.sub("", file.text)))


def _read(file: File, known: Sequence[str] | None) -> ConvexSet:
    """A row (b, −A) is an inequality; a row (1, x) is a point, and (0, x) a ray."""
    source, names = file.name, stated_names(file.text)
    # lrs may abandon a listing and start again with wider arithmetic.
    *before, listing = _BEGIN.split(_COMMENT.sub("", file.text).lower())
    body, *after = re.split(r"\bend\b", listing, maxsplit=1)
    if not after:
        raise InputError(f"{source} has 'begin' but no 'end'. It may be cut short.")
    options = "\n".join(before + after)
    matrix = _matrix(body, source)
    linear = _linear_rows(options, len(matrix), source)
    stated = {line.strip() for line in options.split("\n")}
    if re.search(r"(?m)^[ \t]*v-representation", options) or "hull" in stated:
        return _from_generators(matrix, linear, source, names)
    if source.lower().endswith(".ext") and "h-representation" not in options:
        raise InputError(
            f"{source} is named as points, but cdd would read it as inequalities. Put "
            "V-representation or H-representation above 'begin'."
        )
    # Unlike -x, 0.0 - x makes no negative zeros.
    b, A = matrix[:, 0], 0.0 - matrix[:, 1:]
    A_ub, b_ub = A[~linear], b[~linear]
    if "nonnegative" in stated:
        dimension = A.shape[1]
        A_ub, b_ub = np.vstack([A_ub, -np.eye(dimension)]), np.append(b_ub, np.zeros(dimension))
    return Polytope(A_ub, b_ub, A[linear], b[linear], components=names)


def _linear_rows(options: str, height: int, source: str) -> Bools:
    """Which rows are equations, or lines rather than rays."""
    linear = np.zeros(height, dtype=bool)
    if listed := _LINEARITY.search(options):
        rows = [int(word) - 1 for word in listed[2].split()]
        if len(rows) != int(listed[1]) or not all(0 <= row < height for row in rows):
            raise InputError(
                f"{source}: linearity must give a count and then that many rows, from 1 to "
                f"{height}."
            )
        linear[rows] = True
    return linear


def _from_generators(
    matrix: Floats, linear: Bools, source: str, names: Sequence[str] | None
) -> ConvexSet:
    weights, vectors = matrix[:, 0], matrix[:, 1:]
    origin = np.zeros((1, vectors.shape[1]))
    if not len(matrix):
        return Polytope(origin, [-1.0], components=names)
    if (weights < 0).any() or weights[linear].any():
        raise InputError(f"{source}: a point's row starts with 1, and a ray's or a line's with 0.")
    is_point = weights > 0
    # A file of rays alone means a cone with its tip at the origin.
    points = vectors[is_point] / weights[is_point, None] if is_point.any() else origin
    return Hull(points, np.vstack([vectors[~is_point], 0.0 - vectors[linear]]), components=names)


def _matrix(body: str, source: str) -> Floats:
    size = _SIZE.match(body)
    if not size or int(size[2]) < 2:
        raise InputError(
            f"{source}: 'begin' must be followed by the rows, the columns and a type, as in '4 3 "
            "rational'."
        )
    width, entries = int(size[2]), body[size.end() :].split()
    if width > _MOST_COLUMNS:
        raise LimitError(f"{source} announces {width:,} columns. The limit is {_MOST_COLUMNS:,}.")
    height = int(size[1]) if size[1].isdecimal() else len(entries) // width
    if len(entries) != height * width:
        raise InputError(
            f"{source} announces {height} rows of {width} numbers, but has {len(entries)} numbers. "
            "It may be cut short; mend the count."
        )
    values = np.array([_number(word) for word in entries])
    if not np.isfinite(values).all():
        i = int(np.isfinite(values).argmin())
        raise InputError(
            f"{source}, row {i // width + 1}: {entries[i][:30]!r} is not a finite number. Mend it."
        )
    return values.reshape(height, width)


def _number(word: str) -> float:
    word = word.replace("−", "-")
    try:
        return float(Fraction(word) if "/" in word else word)
    except (ValueError, ArithmeticError):
        return np.nan


def _write_inequalities(region: ConvexSet, path: Path) -> None:
    polytope, lines = inequalities_of(region), ["H-representation"]
    if equations := len(polytope.b_eq):
        lines.append(" ".join(map(str, ["linearity", equations, *range(1, equations + 1)])))
    binding = polytope.b < np.inf
    b = np.append(polytope.b_eq, polytope.b[binding])
    A = np.vstack([polytope.A_eq, polytope.A[binding]])
    _write(lines, np.column_stack([b, -A]), region.components, path)


def _write_generators(region: ConvexSet, path: Path) -> None:
    matrix = np.empty((0, region.dimension + 1))
    if not region.is_empty:
        hull = region if isinstance(region, Hull) else region.to_hull()
        weights = np.repeat([1.0, 0.0], [len(hull.points), len(hull.rays)])
        matrix = np.column_stack([weights, np.vstack([hull.points, hull.rays])])
    _write(["V-representation"], matrix, region.components, path)


def _write(heading: list[str], matrix: Floats, names: Sequence[str] | None, path: Path) -> None:
    """The matrix in rationals, which both programs read and which keep every float exactly."""
    rows = [" ".join(str(Fraction(repr(value))) for value in row) for row in matrix.tolist()]
    lines = [*heading, "begin", f"{len(matrix)} {matrix.shape[1]} rational", *rows, "end", ""]
    path.write_text(names_comment("*", names) + "\n".join(lines), encoding="utf-8")


FORMAT = Format(
    recognises=_recognises,
    read_set=_read,
    set_writers={".ine": _write_inequalities, ".ext": _write_generators},
    # Before JSON, since the title above "begin" may be any text.
    priority=1,
)
