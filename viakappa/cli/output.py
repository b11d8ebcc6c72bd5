"""Results go to standard output, and everything else to standard error."""

import re
import sys

YES, NO, FAILED, UNDECIDED = range(4)
EXIT = {"viable": YES, "proved": YES, "violated": NO, "refuted": NO, "undecided": UNDECIDED}


def result(text: object) -> None:
    """Print a result."""
    print(_harmless(str(text)))


def note(text: str) -> None:
    """Print progress, a warning or an error."""
    sys.stdout.flush()
    print(_harmless(text), file=sys.stderr)


def _harmless(text: str) -> str:
    """Control characters in a name from a file must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
