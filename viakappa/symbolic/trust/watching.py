"""Watch a function while it runs on symbols, for signs that numbers would take another path."""

import contextlib
import dis
import functools
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FrameType
from typing import Any, NamedTuple

from viakappa.symbolic.trust.purity import is_library

ASKS_TYPE = "asks what type its argument has, and so may treat numbers otherwise than symbols"

#: Exceptions that are part of ordinary control flow, and that no symbol raises.
_HARMLESS = (StopIteration, GeneratorExit, KeyError, ImportError)
#: Ways to ask for a type that a symbol cannot notice, and ways that it can.
_UNSEEN, _SEEN = {"type", "issubdtype", "can_cast"}, {"isinstance", "issubclass", "__class__"}
_TESTS = {"COMPARE_OP", "IS_OP", "CONTAINS_OP"}


class _Questions(NamedTuple):
    """The lines of some code that ask for a type in those two ways."""

    unseen: frozenset[int]
    seen: frozenset[int]


@contextlib.contextmanager
def watching(refuse: Callable[[str], object]) -> Iterator[None]:
    """Call `refuse` if, within the block, a user's code tests a type or catches an exception."""
    caught: list[str] = []

    def on_event(frame: FrameType, event: str, detail: Any) -> Any:
        if event == "line" and frame.f_lineno in _questions(frame.f_code).unseen:
            refuse(ASKS_TYPE)
        elif event == "exception" and not issubclass(detail[0], _HARMLESS):
            caught.append(detail[0].__name__)
        return on_event

    def on_call(frame: FrameType, event: str, detail: Any) -> Any:
        if not _is_users(frame):
            return None
        frame.f_trace_lines = bool(_questions(frame.f_code).unseen)
        return on_event

    previous = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(previous)
    # The block ended well, so every exception that was raised in it has been caught.
    if caught:
        refuse(f"catches a {caught[0]} on symbols, and so may treat numbers otherwise")


def asked_by_user() -> bool:
    """Whether the caller was itself called by a user's code."""
    return _is_users(sys._getframe(2))


def type_asked_by_user() -> bool:
    """Whether the caller is being asked for its class by a user's code, or on its behalf.

    NumPy asks too, from compiled code, when it decides whose override to call.
    """
    frame = sys._getframe(2)
    while frame.f_code.co_name == "__instancecheck__" and frame.f_back:
        frame = frame.f_back
    on_behalf = frame.f_code.co_name == "isscalar" or frame.f_globals.get("__name__") == "functools"
    if on_behalf and frame.f_back:
        return _is_users(frame.f_back)
    return _is_users(frame) and frame.f_lineno in _questions(frame.f_code).seen


def _is_users(frame: FrameType) -> bool:
    return not is_library(frame.f_globals.get("__name__"))


@functools.lru_cache(maxsize=256)
def _questions(code: CodeType) -> _Questions:
    words: dict[int, set[str]] = {}
    for step in dis.get_instructions(code):
        if step.positions and step.positions.lineno:
            line = words.setdefault(step.positions.lineno, set())
            line.add(step.argval if step.opcode in dis.hasname else step.opname)
    unseen = [
        number
        for number, line in words.items()
        if line & _UNSEEN or ("dtype" in line and line & (_TESTS | {"kind", "char", "hasobject"}))
    ]
    seen = [number for number, line in words.items() if line & (_SEEN | {"MATCH_CLASS"})]
    return _Questions(frozenset(unseen), frozenset(seen))


def is_from_the_keyboard(error: BaseException) -> bool:
    """Whether this is Ctrl-C, and not what some ``raise`` statement made."""
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    raised = last and last.tb_frame.f_code.co_code[last.tb_lasti] == dis.opmap["RAISE_VARARGS"]
    return isinstance(error, KeyboardInterrupt) and not raised
