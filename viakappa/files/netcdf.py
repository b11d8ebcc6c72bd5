"""Datasets to and from NetCDF files that follow CF."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.arguments import require_memory
from viakappa.errors import FileError, InputError
from viakappa.text import PathLike, existing_file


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
        stored.to_netcdf(
            path, engine="netcdf4", encoding=encodings, unlimited_dims=[growing] if growing else []
        )
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"NetCDF cannot hold this Dataset: {error}") from error


def append(
    path: Path,
    growing: str,
    pieces: Iterable[Mapping[str, Any]],
    attrs: Callable[[], Mapping[str, Any]],
) -> None:
    """Extend each variable along `growing` by each piece's arrays, and then add the attributes."""
    with _syncing(path) as sync, netCDF4.Dataset(path, "a") as file:
        file.set_auto_maskandscale(False)
        for variable in file.variables.values():
            # The default cache would hold tens of megabytes for each variable.
            variable.set_var_chunk_cache(size=2**16)
        for piece in pieces:
            start = len(file.dimensions[growing])
            for name, values in piece.items():
                if values.dtype.kind == "M":
                    values = values.astype("datetime64[us]").view(np.int64)
                file[name][start : start + len(values)] = values
            sync()
        file.setncatts(attrs())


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
        dataset = xr.open_dataset(
            found.resolve(), engine="netcdf4", decode_cf=decode, decode_timedelta=False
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
