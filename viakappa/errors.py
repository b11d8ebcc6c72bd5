"""The errors and warnings that viakappa raises on purpose, and phrases for their messages."""

import difflib
import warnings
from collections.abc import Iterable
from inspect import currentframe
from typing import Any


class ViakappaError(Exception):
    """The base of every error that viakappa raises on purpose.

    An error about a bad value is a `ValueError` too.

    Examples
    --------
    >>> import viakappa as vk
    >>> try:
    ...     vk.KappaFamily([0, 1])(0.5, kappa=-1)
    ... except vk.ViakappaError as error:
    ...     print(error)
    kappa must be from 0 to inf, but got -1.0.
    """


class InputError(ViakappaError, ValueError):
    """A value that we cannot use."""


class ExcerptError(InputError):
    """A fault in a text. The message is a sentence, and then lines that show the place."""

    def __str__(self) -> str:
        sentence, *excerpt = self.args
        return "\n    ".join([sentence if sentence.endswith("?") else f"{sentence}.", *excerpt])


class LimitError(InputError):
    """A request past a stated limit of size, such as the free memory. It is a `ValueError` too.

    Examples
    --------
    >>> import viakappa as vk
    >>> try:
    ...     vk.Box([0] * 40, 1).vertices()
    ... except vk.LimitError as error:
    ...     print(error)
    The corners of a box in 40 dimensions could exceed the limit of 200,000 vertices or facets. ...
    """


class NoMethodError(ViakappaError):
    """A question for which there is no exact method.

    Examples
    --------
    >>> import viakappa as vk
    >>> try:
    ...     vk.Ball([0, 0], 1).to_polytope()
    ... except vk.NoMethodError as error:
    ...     print(error)
    There is no exact method for to_polytope on this Ball. Use a Polytope or a Hull that ...
    """


class SolverError(ViakappaError):
    """A numerical solver failed, or its answer did not pass our check.

    It means that the answer is not known. The usual cause is input that floating point can hardly
    resolve, such as inequalities that are almost parallel.

    Examples
    --------
    >>> import viakappa as vk
    >>> try:
    ...     empty = vk.parse_set("x + y >= 1; x + y <= 0").is_empty
    ... except vk.SolverError:
    ...     empty = None
    >>> empty
    True
    """


class PluginError(InputError):
    """A plugin or a system's function is at fault."""


class FileError(ViakappaError):
    """A file cannot be read or written."""


class ShortfallError(ViakappaError):
    """An ensemble ran out of draws before it had all its members.

    Parameters
    ----------
    message : str
        What was found, and what to try.
    dataset : Dataset, optional
        The members that were found. The error keeps them as its attribute ``dataset``.

    Examples
    --------
    >>> import viakappa as vk
    >>> try:
    ...     vk.ensemble("logistic", "0 <= x <= 1", members=10, n=20, max_draws=8)
    ... except vk.ShortfallError as error:
    ...     print(error.dataset.sizes["member"])
    8
    """

    def __init__(self, message: str, dataset: Any = None) -> None:
        super().__init__(message)
        self.dataset = dataset


class ViakappaWarning(UserWarning):
    """Input that is used as given, but that may not be what was meant.

    Examples
    --------
    >>> import warnings
    >>> import viakappa as vk
    >>> with warnings.catch_warnings(action="ignore", category=vk.ViakappaWarning):
    ...     print(vk.parse_set("x < 1"))
    x <= 1
    """


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame, level = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "viakappa":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ViakappaWarning, stacklevel=level)


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names as prose: "a, b and c"."""
    words = [str(name) for name in names]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    if len(words) < 2:
        return words[0] if words else "none"
    return f"{', '.join(words[:-1])} and {words[-1]}"


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known name; or nothing."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    return f" Did you mean {by_lower[close[0]]!r}?" if close else ""


def plural(count: int, noun: str) -> str:
    """A count with its noun: "1 member", "2,000 members"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
