"""Run a job's blocks here, in local processes or on a Dask cluster. Results come in order."""

import itertools
import os
import pickle
import signal
import sys
import sysconfig
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import lru_cache
from multiprocessing import resource_tracker
from typing import Any

from viakappa.ensembles.job import Block, Job
from viakappa.ensembles.sources import Draws, Simulated
from viakappa.errors import InputError, ViakappaError
from viakappa.symbolic.machine.threads import one_thread
from viakappa.systems.parameters import Law

Runner = Callable[[Iterable[Block]], Iterator[Draws]]
#: A Dask Client, a scheduler's address, or None. Dask is optional, so its types are not named.
Client = Any
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
#: cloudpickle has one list, for all threads, of the modules that it sends by value.
_PICKLING = threading.Lock()


@contextmanager
def runner(job: Job, workers: int, client: Client) -> Iterator[Runner]:
    """Yield a function from blocks to their results. Work still under way is dropped at the end."""
    if client is None and workers == 1:
        yield lambda blocks: map(job, blocks)
        return
    payload, pending = _pickled(job), deque[Any]()
    with ExitStack() as stack:
        if client is None:
            import loky

            pool = loky.ProcessPoolExecutor(
                workers, initializer=_end_with_parent, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            stack.callback(pool.shutdown, kill_workers=True)
            options = {}
        else:
            pool, options = stack.enter_context(_connected(client)), {"pure": False}
            workers = max(sum(pool.nthreads().values()), 1)
            stack.callback(lambda: pool.cancel(list(pending)))

        def results(blocks: Iterable[Block]) -> Iterator[Draws]:
            futures = (pool.submit(_work, payload, block, **options) for block in blocks)
            with _ctrl_c_held_back() if client is None else nullcontext():
                pending.extend(itertools.islice(futures, 2 * workers))
            while pending:
                result = _result(pending[0])
                pending.popleft()
                pending.extend(itertools.islice(futures, 1))
                yield result

        yield results


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Processes that start in this block start whole, and are deaf to Ctrl-C from the first."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            # Any thread may catch the signal, so blocking it in this one does not put it off.
            later = stack.enter_context(ExitStack())
            handler = signal.signal(
                signal.SIGINT, lambda number, frame: later.callback(signal.raise_signal, number)
            )
            stack.callback(signal.signal, signal.SIGINT, handler or signal.SIG_DFL)
        if hasattr(signal, "pthread_sigmask"):
            # It would start with the first worker, and let the signal through again.
            resource_tracker.ensure_running()
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _users_code(job: Job) -> list[object]:
    """The functions and sets in a job that may be the user's own."""
    found = [job.within, *getattr(job.within, "parts", ())]
    if isinstance(job.source, Simulated):
        run = job.source.run
        found.append(run.system.function)
        found += [value.function for value in run.values.values() if isinstance(value, Law)]
    return found


@contextmanager
def _connected(client: Client) -> Iterator[Client]:
    """The caller's client, or one that is connected to the address for as long as it is needed."""
    if not isinstance(client, str):
        if not hasattr(client, "nthreads"):
            raise InputError(
                f"client is a Dask Client or a scheduler's address, but got {client!r:.60}."
            )
        yield client
        return
    try:
        import distributed
    except ImportError:
        raise ViakappaError(
            "A scheduler needs the cluster extra. Run: pip install 'dask[distributed]'"
        ) from None
    try:
        connection: Any = distributed.Client(client, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise ViakappaError(
            f"Cannot reach a Dask scheduler at {client}: {error}. Check its address."
        ) from error
    with connection:
        yield connection


def _pickled(job: Job) -> bytes:
    """The job, with the code of modules that are not installed, which workers may lack."""
    import cloudpickle

    installed = tuple(sysconfig.get_path(name) for name in ("purelib", "platlib", "stdlib"))
    names = {getattr(item, "__module__", "") or "" for item in _users_code(job)}
    with _PICKLING, ExitStack() as stack:
        names -= set(cloudpickle.list_registry_pickle_by_value())
        for name in names & set(sys.modules):
            ours = name.partition(".")[0] in ("viakappa", "viakappa_plugins")
            file = getattr(sys.modules[name], "__file__", None) or ""
            if not ours and not file.startswith(installed):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            return bytes(cloudpickle.dumps(job))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"The system or the set cannot be sent to workers ({error}). Keep open files and "
                "locks out of it, or use workers=1."
            ) from error


@lru_cache(maxsize=1)
def _unpickled(payload: bytes) -> Job:
    job: Job = pickle.loads(payload)
    return job


def _work(payload: bytes, block: Block) -> Draws:
    with one_thread():
        return _unpickled(payload)(block)


def _result(future: Any) -> Draws:
    try:
        result: Draws = future.result()
    except ViakappaError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        raise ViakappaError(
            f"A worker failed ({cause}). Run again to carry on, or use workers=1."
        ) from error
    return result


def _end_with_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
