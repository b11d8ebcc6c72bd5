"""`read_set` and `write_set`, and sets given as an object, as text or as a path."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

from viakappa.arguments import choice
from viakappa.errors import InputError, LimitError
from viakappa.files.atomic import writing
from viakappa.files.content import content_of, format_of, known_formats, selected
from viakappa.files.formats import File, Request, set_arrays, set_points
from viakappa.files.formats.set_inequalities import RELATION
from viakappa.sets.base import ConvexSet
from viakappa.sets.builtin import BuiltinSet
from viakappa.sets.operations import from_json, set_or_text
from viakappa.text import PathLike, as_path

SetLike: TypeAlias = ConvexSet | PathLike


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
    if RELATION.search(value):
        return False
    if re.search(r"[/\\]|\.[A-Za-z]{2,5}$", value):
        return True
    raise InputError(
        f"{what} is {value[:60]!r}, which is no file and has no <=, >= or =. Write, say, 'x <= 1'."
    )


def read_set(path: PathLike) -> ConvexSet:
    """Read a set from a file. The content tells the format.

    Parameters
    ----------
    path : path
        Inequality text, our JSON, a table of points (meaning their hull), a cdd or lrs file, or a
        NumPy or MATLAB file with ``A`` and ``b`` (and ``A_eq``, ``b_eq``, ``lb``, ``ub``). "-" is
        standard input.

    Returns
    -------
    ConvexSet
        With the names of its components, if the file gives them.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "room.txt")
    ...     _ = path.write_text("x >= 0\\ny >= 0\\nx + y <= 1\\n")
    ...     room = read_set(path)
    >>> room.contains([[0.2, 0.2], [1, 1]]).tolist()
    [True, False]
    """
    return _read(path, None)


def _read(path: PathLike, known: Sequence[str] | None) -> ConvexSet:
    file, request = File(path), Request()
    if read := format_of(file, sets=True).read_set:
        with _errors_naming(file.name):
            return read(file, known)
    content = content_of(file, request)
    if isinstance(content, dict):
        with _errors_naming(file.name):
            if (region := set_arrays.set_of(content, file.name)) is not None:
                return region
    return set_points.hull_of(selected(content, file.name, request).content, known)


@contextmanager
def _errors_naming(source: str) -> Iterator[None]:
    """Put the file's name in front of the errors with which a set refuses its definition."""
    try:
        yield
    except RecursionError:
        raise LimitError(f"{source} nests too deeply to be a set.") from None
    except ValueError as error:
        if isinstance(error, InputError) and str(error).startswith(source):
            raise
        kind_of_error = LimitError if isinstance(error, LimitError) else InputError
        raise kind_of_error(f"{source}: {error}") from error


def write_set(region: ConvexSet, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a set in the format that the path's ending names.

    Parameters
    ----------
    region : ConvexSet
        One of viakappa's own kinds of set.
    path : path
        ``.json`` holds any set exactly. For polyhedral sets, ``.txt``, ``.ine``, ``.npz`` and
        ``.mat`` hold the inequalities, and ``.ext`` and ``.csv`` the points.
    overwrite : bool
        Replace a file that exists, instead of refusing to.

    Examples
    --------
    >>> import tempfile, viakappa as vk
    >>> ball = vk.Ball([0, 0], 1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_set(ball, f"{folder}/ball.json")
    ...     read_set(f"{folder}/ball.json") == ball
    True
    """
    if not isinstance(region, BuiltinSet):
        raise InputError(
            "write_set takes one of viakappa's sets and then a path, but got a "
            f"{type(region).__name__}."
        )
    writers = {
        ending: write
        for each in known_formats(sets=True)
        for ending, write in each.set_writers.items()
    }
    ending = choice(as_path(path).suffix, "set format", sorted(writers))
    with writing(path, overwrite) as temporary:
        writers[ending](region, temporary)
