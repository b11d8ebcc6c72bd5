"""A bar on standard error for work that takes long."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from viakappa.arguments import switch

if TYPE_CHECKING:
    from rich.progress import Progress

#: Moves the bar, given how much is done and a line of text. Any thread may call it.
ShowProgress = Callable[[float, str], None]
#: Work that is over within so many seconds gets no bar, unless one is asked for.
PATIENCE = 2.0


@contextmanager
def progress_bar(total: float, wanted: bool | None, opening: str = "") -> Iterator[ShowProgress]:
    """Yield a function that moves a bar. By default a pipe gets none.

    With an `opening` text it shows at once, and otherwise once the work has proved to be long.
    """
    if wanted is not None:
        wanted = switch(wanted, "progress")
    due = time.monotonic() + (0 if opening or wanted else PATIENCE)
    lock, bars = threading.Lock(), list["Progress | None"]()

    def show(done: float, text: str) -> None:
        if wanted is False or time.monotonic() < due:
            return
        with lock:
            if not bars:
                bars.append(_bar(total, text, wanted, stack))
            if (bar := bars[0]) is not None:
                (task,) = bar.tasks
                # The count may start again for another stage of the work.
                if done < task.completed / 2:
                    bar.reset(task.id)
                bar.update(
                    task.id, completed=done, description=text, refresh=bar.console.is_jupyter
                )

    with ExitStack() as stack:
        show(0, opening)
        yield show


@contextmanager
def counted(total: int, wanted: bool | None, text: str) -> Iterator[Callable[[int], None]]:
    """The same for work that reports each stretch by itself."""
    done = 0

    def advanced(work: int) -> None:
        nonlocal done
        done += work
        show(done, text)

    with progress_bar(total, wanted) as show:
        yield advanced


def _bar(total: float, text: str, wanted: bool | None, stack: ExitStack) -> "Progress | None":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    if not (wanted or console.file.isatty() or console.is_jupyter):
        return None
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeRemainingColumn(),
        "left",
    )
    bar = Progress(*columns, console=console, speed_estimate_period=600, redirect_stdout=False)
    bar.add_task(text, total=total)
    return stack.enter_context(bar)
