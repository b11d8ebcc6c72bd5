"""Finished blocks, kept beside the output so that the same request can carry on after a crash."""

import contextlib
import hashlib
import inspect
import numbers
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import filelock
import numpy as np

from viakappa.ensembles.job import Block, Job
from viakappa.ensembles.sources import Draws
from viakappa.ensembles.workers import users_code
from viakappa.errors import FileError, warn
from viakappa.files.atomic import unwritable, writing
from viakappa.sets.base import ConvexSet

#: The files that we put in the folder. Anything else in it is left alone.
_BLOCK = re.compile(r"[0-9a-f]{16}-[0-9]+\.npz")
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
    """Blocks in the folder "NAME.parts", each named by its request's fingerprint."""

    def __init__(self, target: Path, fingerprint: str) -> None:
        self.path, self._fingerprint = target.with_name(f"{target.name}.parts"), fingerprint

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
        return sum(path.stat().st_size for path in self.path.glob(f"{self._fingerprint}-*.npz"))

    def remove(self, pattern: re.Pattern[str]) -> None:
        """Delete our files of one kind."""
        for path in self.path.iterdir():
            if pattern.fullmatch(path.name):
                path.unlink()

    def discard_if_changed(self, job: Job) -> None:
        """Compute the first block again, and discard this request's blocks unless it is the same.

        That catches a change which the fingerprint cannot see, such as in a file that the system
        reads.
        """
        first = next(job.blocks())
        old = self.get(first)
        if old is not None and old["digest"] == job(first)["digest"]:
            return
        if old is not None:
            warn(
                f"The system no longer gives the results kept in {self.path}, so the work starts "
                "afresh."
            )
        self.remove(re.compile(rf"{self._fingerprint}-[0-9]+\.npz"))

    def _file(self, block: Block) -> Path:
        return self.path / f"{self._fingerprint}-{block.first}.npz"


@contextlib.contextmanager
def claimed(target: Path, fingerprint: str) -> Iterator[Folder]:
    """The target's folder, for this run alone. It is removed if the run ends without an error."""
    folder = Folder(target, fingerprint)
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


def fingerprint(job: Job, request: str) -> str:
    """A digest of the request, the data it was given, and the code that it runs."""
    digest, seen = hashlib.sha256(request.encode()), set[int]()
    sampling = vars(job.sampling) if job.sampling else {}
    pending: list[Any] = [*vars(job.source).values(), *sampling.values(), *users_code(job)]
    while pending:
        item = pending.pop()
        if isinstance(item, np.ndarray) and item.dtype != object:
            digest.update(item.tobytes())
        elif isinstance(item, numbers.Real | str):
            digest.update(repr(item).encode())
        elif isinstance(item, tuple):
            pending += item
        elif isinstance(item, CodeType):
            # The text of these constants changes from run to run, with addresses and hash order.
            plain = [each for each in item.co_consts if not isinstance(each, CodeType | frozenset)]
            digest.update(item.co_code + repr((plain, item.co_names)).encode())
            pending += [value for value in item.co_consts if isinstance(value, CodeType)]
        elif id(item) not in seen:
            seen.add(id(item))
            pending += _reached_from(item)
    return digest.hexdigest()[:16]


def _reached_from(item: object) -> list[object]:
    """The code and the values that a user's function or set refers to.

    Lists and dicts are not followed, since a function may log into one and change it as it runs.
    """
    package = str(getattr(item, "__module__", "")).partition(".")[0]
    if isinstance(item, partial):
        return [item.func, item.args, *item.keywords.values()]
    if package in ("viakappa", "numpy", "scipy", "builtins", ""):
        return []
    if inspect.isfunction(item):
        names = inspect.getclosurevars(item)
        named = {**names.globals, **names.nonlocals}
        return [item.__code__, item.__defaults__, *(named[name] for name in sorted(named))]
    if not isinstance(item, ConvexSet):
        return []
    own = {**vars(type(item)), **vars(item), "margin": type(item).margin}
    return [own[name] for name in sorted(own) if not name.startswith("__")]
