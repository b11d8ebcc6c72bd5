"""Finished blocks, kept beside the output so that the same request can carry on after a crash."""

import contextlib
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import filelock
import numpy as np

from viakappa.ensembles.job import Block, Job
from viakappa.ensembles.sources import Draws, Simulated
from viakappa.errors import FileError, warn
from viakappa.files.atomic import unwritable, writing
from viakappa.symbolic.graph import digest
from viakappa.symbolic.tracing import Untraceable
from viakappa.symbolic.trust.fingerprints import fingerprint
from viakappa.systems.equations import Equations
from viakappa.systems.running.machine import MOST_OPERATIONS

#: The files that we put in the folder. Anything else in it is left alone.
_BLOCK = re.compile(r"([0-9a-f]{16}-)+[0-9]+\.npz")
_TEMPORARY = re.compile(r"\..*\.[0-9a-f]{8}\.tmp")


class Store:
    """Blocks in memory."""

    def __init__(self) -> None:
        self._blocks: dict[Block, Draws] = {}

    def get(self, block: Block) -> Draws | None:
        """The block's result, if it is done."""
        return self._blocks.get(block)

    def put(self, block: Block, result: Draws) -> None:
        """Keep a block's result."""
        self._blocks[block] = result


class Folder(Store):
    """Blocks in the folder "NAME.parts", named by digests of their request and their system."""

    def __init__(self, target: Path, job: Job, attrs: str) -> None:
        self.path = target.with_name(f"{target.name}.parts")
        self._request, self._system = _request_digest(job, attrs), _system_digest(job)

    def get(self, block: Block) -> Draws | None:
        try:
            with self._file(block).open("rb") as file:
                result = dict(np.load(file, allow_pickle=False))
            return result if len(result["fate"]) == block.size else None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def put(self, block: Block, result: Draws) -> None:
        with writing(self._file(block), overwrite=True) as temporary, temporary.open("wb") as file:
            np.savez(file, **result)

    def size(self) -> int:
        """The bytes that this request already has on disk."""
        return sum(path.stat().st_size for path in self._of_request())

    def remove(self, pattern: re.Pattern[str]) -> None:
        """Delete our files of one kind."""
        for path in self.path.iterdir():
            if pattern.fullmatch(path.name):
                path.unlink()

    def discard_if_changed(self, job: Job) -> None:
        """Compute the first block again, and discard this request's blocks unless it is the same.

        That catches a change which no digest can see, such as in a file that the system reads.
        """
        first = next(job.blocks())
        old = self.get(first)
        if old is not None and old["digest"] == job(first)["digest"]:
            return
        if stale := self._of_request():
            warn(
                f"The system may no longer give the results kept in {self.path}, so the work "
                "starts afresh."
            )
        for path in stale:
            path.unlink()

    def _of_request(self) -> list[Path]:
        return list(self.path.glob(f"{self._request}-*.npz"))

    def _file(self, block: Block) -> Path:
        return self.path / f"{self._request}-{self._system}-{block.first}.npz"


@contextlib.contextmanager
def claimed(target: Path, job: Job, attrs: str) -> Iterator[Folder]:
    """The target's folder, for this run alone. It is removed if the run ends without an error."""
    folder = Folder(target, job, attrs)
    lock = filelock.FileLock(folder.path / "lock", blocking=False)
    try:
        folder.path.mkdir(exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise FileError(
            f"Another run is writing {target}. Wait for it, or choose another name."
        ) from None
    except OSError as error:
        raise unwritable(folder.path, error) from error
    try:
        folder.remove(_TEMPORARY)
        yield folder
        folder.remove(_BLOCK)
    finally:
        with contextlib.suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
        with contextlib.suppress(OSError):
            folder.path.rmdir()


def _request_digest(job: Job, attrs: str) -> str:
    """A digest of all that was asked for, but for the system."""
    source = {name: value for name, value in vars(job.source).items() if name != "run"}
    return fingerprint(attrs, source, job.sampling, job.within)


def _system_digest(job: Job) -> str:
    """A digest of the system's graph or, if it has none to trust, of all that it can reach."""
    if not isinstance(source := job.source, Simulated):
        return fingerprint()
    run, drawn = source.run, {**source.vary, **source.disturbance, **source.wishes}
    inputs = {name: drawn[name].dimension for name in sorted(drawn)}
    equations = Equations(run.system, run.values, inputs, most_steps=MOST_OPERATIONS)
    if run.compiled is not False and len(equations.shape) == 1 and not equations.has_effects:
        with contextlib.suppress(Untraceable), np.errstate(all="ignore"):
            written = equations.written
            if not equations.has_effects:
                return fingerprint(digest(written))
    return fingerprint(run.system.function, run.values)
