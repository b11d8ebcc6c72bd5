"""What we raise and warn on purpose."""

import difflib
import warnings
from collections.abc import Iterable
from inspect import currentframe
from typing import Any


class ViakappaError(Exception):
    """The base of every error that viakappa raises on purpose."""


class InputError(ViakappaError, ValueError):
    """A value that we cannot use."""


class LimitError(InputError):
    """A request past a stated limit of size."""


class NoMethodError(ViakappaError):
    """A question for which we have no exact method."""


class SolverError(ViakappaError):
    """A numerical solver failed, or its answer did not pass our check."""


class PluginError(InputError):
    """A plugin or a system's function is at fault."""


class FileError(ViakappaError):
    """A file cannot be read or written."""


class ShortfallError(ViakappaError):
    """An ensemble ran out of draws before it had all its members.

    Attributes
    ----------
    dataset : Dataset
        The members that were found.
    """

    def __init__(self, message: str, dataset: Any = None) -> None:
        super().__init__(message)
        self.dataset = dataset


class ViakappaWarning(UserWarning):
    """Input that we use as given, but that may not be what was meant."""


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
