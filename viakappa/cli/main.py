"""The entry point: global options, exit statuses, and errors as one line."""

import os
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from importlib.metadata import version

import cyclopts

import viakappa as vk
from viakappa.cli import checking, finding, making, viewing
from viakappa.cli.output import FAILED, note
from viakappa.errors import ExcerptError

_EPILOGUE = (
    "Every command also takes `--plugin FILE.py`, which loads a plugin that is not installed, and "
    "`--debug`, which shows tracebacks. Exit status: 0 yes or done, 1 no, 2 bad input or failure, "
    "3 undecided."
)


def application() -> cyclopts.App:
    """The commands."""
    app = cyclopts.App(
        name="viakappa",
        help="Smooth κ-families of trajectories, and proofs that they stay in a convex set.\n\n"
        'Example: `viakappa run lorenz --kappa 1,10 --within "z <= 40" -o lorenz.nc`',
        help_epilogue=_EPILOGUE,
        version=lambda: version("viakappa"),
        default_parameter=cyclopts.Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    commands: dict[str, Callable[..., int | None]] = {
        "list": viewing.list_,
        "run": making.run,
        "embed": making.embed,
        "check": checking.check,
        "invariance": checking.invariance,
        "kernel": finding.kernel,
        "find": finding.find,
        "ensemble": making.ensemble,
        "plot": viewing.plot,
        "gallery": viewing.gallery,
        "new-plugin": making.new_plugin,
    }
    for order, (name, function) in enumerate(commands.items()):
        app.command(function, name=name, sort_key=order)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    debug = "--debug" in words
    for stream in (sys.stdout, sys.stderr):
        # A terminal that lacks κ must not end the run.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", vk.ViakappaWarning)
        warnings.showwarning = lambda message, *args, **kwargs: note(f"warning: {message}")
        try:
            status = application()(_without_globals(words), exit_on_error=False, print_error=False)
            sys.stdout.flush()
        except KeyboardInterrupt:
            note("interrupted")
            return 130
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except Exception as error:
            if debug:
                traceback.print_exc()
            note(f"error: {_message(error)}")
            return FAILED
    return int(status or 0)


def _without_globals(words: list[str]) -> list[str]:
    """The words without --debug, --plugin and --equations, after loading those plugins.

    A value such as "-1 <= x" looks like an option, so it is joined to its own option by "=".
    """
    rest: list[str] = []
    for word in words:
        takes_value = bool(rest) and rest[-1].startswith("--") and "=" not in rest[-1]
        if takes_value and (
            rest[-1] in ("--plugin", "--equations") or re.match(r"-[^-].*[<>=≤≥,]|-[0-9.]", word)
        ):
            rest[-1] += f"={word}"
        elif word != "--debug":
            rest.append(word)
    for word in rest:
        if word.partition("=")[0] == "--plugin":
            vk.register(word.partition("=")[2])
    # Equations take the place of SYSTEM, just after the command.
    models = [word.partition("=")[2] for word in rest if word.startswith("--equations=")]
    rest = [word for word in rest if word.partition("=")[0] not in ("--plugin", "--equations")]
    return [*rest[:1], *(["\n".join(models)] if models else []), *rest[1:]]


def _message(error: Exception) -> str:
    if isinstance(error, ExcerptError):
        return str(error)
    text = " ".join(str(error).split())
    if isinstance(error, cyclopts.CycloptsError):
        return f"{text} See --help."
    if isinstance(error, vk.ViakappaError):
        return text
    return f"{type(error).__name__}: {text}. Run again with --debug to see where."
