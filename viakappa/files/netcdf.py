"""Datasets to and from NetCDF files that follow CF."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore
from xarray.backends.common import ArrayWriter
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from viakappa import schema
from viakappa.arguments import require_memory
from viakappa.errors import FileError, InputError
from viakappa.text import PathLike, existing_file


class _LibraryLock:
    """xarray's lock on netCDF4 and HDF5, which a thread that holds it may take again.

    Those libraries crash if two threads are in them at once, even for different files. xarray locks
    only while it moves numbers, so we hold its lock throughout, and hand it this one instead.
    """

    def __init__(self) -> None:
        self._thread = threading.local()

    def acquire(self, blocking: bool = True) -> bool:
        depth = getattr(self._thread, "depth", 0)
        if taken := bool(depth) or NETCDF4_PYTHON_LOCK.acquire(blocking):
            self._thread.depth = depth + 1
        return taken

    def release(self, *error: object) -> None:
        self._thread.depth -= 1
        if not self._thread.depth:
            NETCDF4_PYTHON_LOCK.release()

    __enter__, __exit__ = acquire, release

    def __reduce__(self) -> str:
        return "LOCK"


#: Hold this for every call of netCDF4.
LOCK = _LibraryLock()


def name_for_library(path: Path) -> str:
    """The path in full, since netCDF4 drops leading blanks; unless it would misread that too."""
    name = str(path.resolve())
    if any(letter == "\\" != os.sep or "\ud800" <= letter <= "\udfff" for letter in name):
        raise FileError(
            f"The NetCDF library cannot use a path with a backslash, or with bytes that are not "
            f"text, as in {name!r}. Choose another name."
        )
    return name


def write(
    dataset: xr.Dataset, path: Path, compress: bool = False, growing: str | None = None
) -> None:
    """Write straight to the path, which should be a temporary one.

    More can then be appended along the dimension `growing`.
    """
    stored = dataset.drop_encoding()
    if schema.LANDMARKS in dataset or schema.TRAJECTORY in dataset:
        stored.attrs = {**schema.header("Landmarks"), **dataset.attrs}
    _require_storable("The Dataset", stored.attrs)
    for name, variable in stored.variables.items():
        _require_storable(name, variable.attrs)
    encodings = {name: _encoding(variable, compress) for name, variable in stored.variables.items()}
    for name, variable in stored.variables.items():
        if growing in variable.dims:
            encodings[name]["chunksizes"] = _chunks(variable)
            if variable.dtype.kind == "M":
                encodings[name].update(units="microseconds since 1970-01-01", dtype="int64")
    try:
        _dump(stored, path, encodings, [growing] if growing else [])
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"NetCDF cannot hold this Dataset: {error}") from error


def _dump(dataset: xr.Dataset, path: Path, encodings: dict[Any, Any], growing: list[str]) -> None:
    """`to_netcdf` under the lock. Lazy arrays need that themselves, so they are read outside it."""
    for name, variable in dataset.variables.items():
        if not isinstance(name, str) or not name:
            raise ValueError(f"a variable's name must be text, but one is {name!r}.")
        if variable.chunks is None or variable.dtype.kind not in "biuf":
            variable.load()
    chunked: Any = ArrayWriter()  # type: ignore[no-untyped-call]
    with _opened(NetCDF4DataStore.open, path, "w", lock=LOCK) as store:
        with LOCK:
            dataset.dump_to_store(store, writer=chunked, encoding=encodings, unlimited_dims=growing)
        chunked.sync()


@contextmanager
def _opened(opener: Callable[..., Any], path: Path, mode: str, **options: Any) -> Iterator[Any]:
    """Open and close under the lock, which other threads may have in between."""
    with LOCK:
        file = opener(name_for_library(path), mode, **options)
    try:
        yield file
    finally:
        with LOCK:
            file.close()


def append(
    path: Path,
    growing: str,
    pieces: Iterable[Mapping[str, Any]],
    attrs: Callable[[], Mapping[str, Any]],
) -> None:
    """Extend each variable along `growing` by each piece's arrays, and then add the attributes."""
    with _syncing(path) as sync, _opened(netCDF4.Dataset, path, "a") as file:
        with LOCK:
            file.set_auto_maskandscale(False)
            for variable in file.variables.values():
                # The default cache would hold tens of megabytes for each variable.
                variable.set_var_chunk_cache(size=2**16)
        for piece in pieces:
            with LOCK:
                start = len(file.dimensions[growing])
                for name, values in piece.items():
                    if values.dtype.kind == "M":
                        values = values.astype("datetime64[us]").view(np.int64)
                    file[name][start : start + len(values)] = values
            sync()
        last = attrs()
        with LOCK:
            file.setncatts(last)


@contextmanager
def _syncing(path: Path) -> Iterator[Callable[[], None]]:
    """Yield a function that has the disk catch up in the background, unless it is at it already.

    The disk then works while the next piece is computed, and little is left for the last sync.
    """
    with path.open("rb+") as file, ThreadPoolExecutor(1) as thread:
        latest = thread.submit(os.fsync, file.fileno())

        def sync() -> None:
            nonlocal latest
            if latest.done():
                # The system may report a failed write to only one sync.
                latest.result()
                latest = thread.submit(os.fsync, file.fileno())

        yield sync
        latest.result()


def load(path: PathLike) -> xr.Dataset:
    """Read a NetCDF file into memory, and close it.

    Parameters
    ----------
    path : path
        A file from `save` or `ensemble`, or any other NetCDF file.

    Returns
    -------
    Dataset
        All that was saved. For a file too large for memory, use `xarray.open_dataset`.

    Examples
    --------
    >>> import tempfile, viakappa as vk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     vk.save(vk.simulate("henon", 10), f"{folder}/run.nc")
    ...     run = load(f"{folder}/run.nc")
    >>> run.attrs["system"]
    'henon'
    """
    with open_lazily(path) as dataset:
        try:
            mend = "Open it lazily with xarray.open_dataset."
            require_memory((dataset.nbytes // 8,), f"Loading {path}", mend)
            return dataset.load()
        except (OSError, RuntimeError) as error:
            raise _unreadable(path, error) from error


def open_lazily(path: PathLike, decode: bool = True) -> xr.Dataset:
    """Open a NetCDF file; its arrays are read when they are used."""
    found = existing_file(path)
    try:
        with LOCK:
            dataset = xr.open_dataset(
                name_for_library(found),
                engine="netcdf4",
                decode_cf=decode,
                decode_timedelta=False,
                lock=LOCK,
            )
    except (OSError, RuntimeError, ValueError) as error:
        raise _unreadable(path, error) from error
    version = dataset.attrs.get(schema.FORMAT_ATTRIBUTE, schema.FORMAT)
    if not isinstance(version, int | np.integer) or version > schema.FORMAT:
        dataset.close()
        raise FileError(
            f"{path} is in format {version}, but this viakappa reads up to {schema.FORMAT}. "
            "Upgrade viakappa."
        )
    for name, variable in list(dataset.variables.items()):
        if variable.dtype == object and variable.encoding.get("dtype") == "S1":
            dataset[name] = xr.Variable(variable.dims, variable.values.astype(str), variable.attrs)
    # Plain Python numbers, as in the Dataset that was saved.
    dataset.attrs = {
        k: v.item() if isinstance(v, np.int64 | np.float64) else v for k, v in dataset.attrs.items()
    }
    return dataset


def _encoding(variable: xr.Variable, compress: bool) -> dict[str, Any]:
    if variable.dtype.kind == "U" or (
        variable.dtype.kind == "O" and all(isinstance(v, str) for v in variable.values.flat)
    ):
        # The CF checker cannot read variable-length strings.
        return {"dtype": "S1"}
    encoding: dict[str, Any] = {"_FillValue": None}
    if compress and variable.ndim > 1:
        encoding.update(zlib=True, complevel=1, shuffle=True)
    return encoding


def _chunks(variable: xr.Variable) -> tuple[int, ...]:
    """Chunks of about 64 kB to 4 MB that split the leading axes first."""
    sizes = [1, *variable.shape[1:]]
    for axis in range(1, len(sizes)):
        sizes[axis] = min(sizes[axis], max(2**19 // math.prod(sizes[axis + 1 :]), 1))
        if math.prod(sizes) <= 2**19:
            break
    sizes[0] = min(max(2**13 // math.prod(sizes), 1), 256)
    return tuple(sizes)


def _require_storable(owner: object, attrs: Mapping[Any, object]) -> None:
    for name, value in attrs.items():
        if not _is_storable(value):
            raise InputError(
                f"{owner} has the attribute {name!r} = {value!r:.60}, which NetCDF cannot hold. "
                "Use text, a number or a flat list of numbers."
            )


def _is_storable(value: object) -> bool:
    try:
        array = np.asarray(value)
    except ValueError:
        return False
    return array.ndim <= 1 and array.dtype.kind in "iufUS"


def _unreadable(path: PathLike, error: Exception) -> FileError:
    cause = getattr(error, "strerror", None) or error
    return FileError(
        f"{path} cannot be read as NetCDF ({cause}). It may be cut short, or be another kind of "
        "file; vk.read_landmarks reads tables."
    )
