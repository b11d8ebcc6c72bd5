"""Write a file whole or not at all, and never over another unless told to."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from viakappa.arguments import byte_size, switch
from viakappa.errors import FileError
from viakappa.text import PathLike, as_path


def check_target(path: PathLike, overwrite: bool, size: int = 0) -> Path:
    """Refuse, before any work is done, a path at which `size` bytes cannot be written."""
    target = as_path(path)
    try:
        if target.exists() and not target.is_file():
            raise FileError(f"{target} is a folder or a device. Give the name of a file.")
        if os.path.lexists(target) and not switch(overwrite, "overwrite"):
            raise _already_exists(target)
        target = target.resolve() if target.is_symlink() else target
        if not target.parent.is_dir():
            raise FileError(f"The folder {target.parent} does not exist. Create it first.")
        probe = _temporary_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
        free = shutil.disk_usage(target.parent).free
    except OSError as error:
        raise unwritable(target, error) from error
    if size > free:
        raise FileError(
            f"{target} needs {byte_size(size)} of disk, but only {byte_size(free)} is free. Make "
            "room, or store less."
        )
    return target


@contextmanager
def writing(path: PathLike, overwrite: bool, *, folder: Path | None = None) -> Iterator[Path]:
    """Yield a temporary path, beside the file or in `folder`, and rename it at the end."""
    target = check_target(path, overwrite)
    temporary = _temporary_beside(target if folder is None else folder / target.name)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if overwrite:
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        else:
            _rename_without_replacing(temporary, target)
        _sync_folder(target.parent)
    # netCDF4 reports a full disk as a RuntimeError.
    except (OSError, RuntimeError) as error:
        raise unwritable(target, error) from error
    finally:
        temporary.unlink(missing_ok=True)


def make_folder(path: Path) -> None:
    """Create a folder, unless it is there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(path, error) from error


def unwritable(path: Path, error: Exception) -> FileError:
    """The error for a write that the system refused."""
    cause = getattr(error, "strerror", None) or error
    return FileError(
        f"Cannot write {path}: {cause}. Check the folder's permissions and free space."
    )


def _rename_without_replacing(temporary: Path, target: Path) -> None:
    """Unlike a rename, a hard link fails if a file has appeared under that name meanwhile."""
    try:
        os.link(temporary, target)
    except OSError:
        if os.path.lexists(target):
            raise _already_exists(target) from None
        temporary.rename(target)


def _sync_folder(folder: Path) -> None:
    """Make a new name outlast a power cut, on those systems that can sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")


def _already_exists(target: Path) -> FileError:
    return FileError(
        f"{target} exists. Choose another name, or replace it with overwrite=True (--force)."
    )
