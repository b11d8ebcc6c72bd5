"""The .ine and .ext files of cddlib and lrs."""

import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import InputError
from viakappa.sets.base import ConvexSet
from viakappa.sets.hull import Hull
from viakappa.sets.polytope import Polytope

_BODY = re.compile(r"^[ \t]*begin\b(.*?)(?:\bend\b|\Z)", re.DOTALL | re.MULTILINE | re.IGNORECASE)


def is_cdd(text: str) -> bool:
    """Whether the text has a matrix that starts at "begin"."""
    return bool(re.search(r"^[ \t]*begin\s", text, re.MULTILINE | re.IGNORECASE))


def parse(text: str, source: str, names: Sequence[str] | None) -> ConvexSet:
    """A row (b, −A) is an inequality; a row (1, x) is a point, and (0, x) a ray."""
    text = re.sub(
        r"^[ \t]*(?:\*(?!\*{4}\s+[0-9]+\s+[a-z]+\s*$)|#).*$", "", text, flags=re.MULTILINE
    )
    # lrs may abandon a listing and start again with wider arithmetic.
    start = [match.start() for match in re.finditer(r"(?im)^[ \t]*begin\b", text)][-1]
    body = _BODY.search(text, start)
    assert body is not None
    options = f"{text[:start]}\n{text[body.end() :]}".lower()
    matrix = _matrix(body[1].split(), source)
    linear = np.zeros(len(matrix), dtype=bool)
    if listed := re.search(
        r"^\s*(?:linearity|equality|partial_enum)\s+([0-9]+)((?:\s+[0-9]+)*)", options, re.MULTILINE
    ):
        rows = [int(word) - 1 for word in listed[2].split()]
        if len(rows) != int(listed[1]) or not set(rows) <= set(range(len(matrix))):
            raise InputError(
                f"{source}: linearity must give a count and then that many rows, from 1 to "
                f"{len(matrix)}."
            )
        linear[rows] = True
    first, rest = matrix[:, 0], matrix[:, 1:]
    if not re.search(r"^\s*(?:v-representation|hull\s*$)", options, re.MULTILINE):
        A, b = 0.0 - rest[~linear], first[~linear]
        if re.search(r"^\s*nonnegative\s*$", options, re.MULTILINE):
            A, b = np.vstack([A, -np.eye(A.shape[1])]), np.append(b, np.zeros(A.shape[1]))
        return Polytope(A, b, 0.0 - rest[linear], first[linear], components=names)
    if not len(matrix):
        return Polytope(np.zeros((1, rest.shape[1])), [-1.0], components=names)
    if (first < 0).any() or (first[linear] != 0).any():
        raise InputError(f"{source}: a point's row starts with 1, and a ray's or a line's with 0.")
    points = (
        rest[first > 0] / first[first > 0, None] if first.any() else np.zeros((1, rest.shape[1]))
    )
    return Hull(points, np.vstack([rest[first == 0], 0.0 - rest[linear]]), components=names)


def _matrix(words: list[str], source: str) -> Floats:
    if (
        len(words) < 3
        or not re.fullmatch(r"[0-9]+|\*+", words[0])
        or not words[1].isdecimal()
        or int(words[1]) < 2
    ):
        raise InputError(
            f"{source}: 'begin' must be followed by the rows, the columns and a type, as in '4 3 "
            "rational'."
        )
    width, entries = int(words[1]), words[3:]
    height = int(words[0]) if words[0].isdecimal() else len(entries) // width
    if len(entries) != height * width:
        raise InputError(
            f"{source} announces {height} rows of {width} numbers, but has {len(entries)} numbers. "
            "It may be cut short; mend the count."
        )
    values = np.empty(len(entries))
    for i, word in enumerate(entries):
        word = word.replace("−", "-")
        try:
            values[i] = float(Fraction(word) if "/" in word else word)
        except (ValueError, ArithmeticError):
            raise InputError(
                f"{source}, row {i // width + 1}: {word[:30]!r} is not a number. Mend it."
            ) from None
    return values.reshape(height, width)


def as_text(region: Polytope | Hull) -> str:
    """The set in rationals, which both programs read and which keep every float exactly."""
    if isinstance(region, Hull):
        lead, kind = np.repeat([1.0, 0.0], [len(region.points), len(region.rays)]), "V"
        matrix, linear = np.column_stack([lead, np.vstack([region.points, region.rays])]), 0
    else:
        keep, kind, linear = region.b < np.inf, "H", len(region.b_eq)
        matrix = np.column_stack(
            [np.append(region.b_eq, region.b[keep]), -np.vstack([region.A_eq, region.A[keep]])]
        )
    lines = [f"{kind}-representation"]
    if linear:
        lines.append(" ".join(map(str, ["linearity", linear, *range(1, linear + 1)])))
    lines += ["begin", f"{len(matrix)} {matrix.shape[1]} rational"]
    lines += [" ".join(str(Fraction(repr(value))) for value in row) for row in matrix.tolist()]
    return "\n".join([*lines, "end", ""])
