"""A bar on standard error for work that takes long."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TimeRemainingColumn

from viakappa.arguments import switch

#: Moves the bar, given how much is done and a line of text. Any thread may call it.
ShowProgress = Callable[[float, str], None]
#: Work that is over within so many seconds gets no bar, unless one is asked for.
PATIENCE = 2.0


@contextmanager
def progress_bar(total: float, wanted: bool | None, opening: str = "") -> Iterator[ShowProgress]:
    """Yield a function that moves a bar. By default a pipe gets none.

    With an `opening` text it shows at once, and otherwise once the work has proved to be long.
    """
    console = Console(stderr=True)
    if not (console.file.isatty() or console.is_jupyter if wanted is None else wanted):
        yield lambda done, text: None
        return
    due = time.monotonic() + (0 if opening or switch(wanted or False, "progress") else PATIENCE)
    columns = ("{task.description}", BarColumn(), TimeRemainingColumn(), "left")
    bar = Progress(*columns, console=console, speed_estimate_period=600, redirect_stdout=False)
    task, lock = bar.add_task(opening, total=total), threading.Lock()

    def show(done: float, text: str) -> None:
        with lock:
            # The count may start again for another stage of the work.
            if done < bar.tasks[0].completed / 2:
                bar.reset(task)
            bar.update(task, completed=done, description=text, refresh=console.is_jupyter)
            if not bar.live.is_started and time.monotonic() >= due:
                stack.enter_context(bar)

    with ExitStack() as stack:
        show(0, opening)
        yield show
