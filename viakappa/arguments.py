"""Checks made once, at the public door, that turn a caller's values into clean ones."""

import contextlib
import math
import numbers
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import psutil
from numpy.typing import ArrayLike, NDArray

from viakappa.errors import InputError, LimitError, listing, suggestion

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator | None

#: Linux's control groups, by which a container or a batch job is held to its memory.
_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
#: Where versions 2 and 1 of them keep the limit, the usage, and the sizes of the cache.
_GROUP_FILES = {
    "": ("memory.max", "memory.current", "{}_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_{}_file"),
}


def real_array(value: object, what: str) -> Floats:
    """Convert to float64, without a copy where none is needed. NaN and ∞ pass."""
    if hasattr(value, "data_vars"):
        raise InputError(f"{what} must be an array and not a Dataset. Pass dataset.landmarks, say.")
    try:
        array = np.asarray(_unmasked(value) if _holds_masks(value) else value)
    except (ValueError, TypeError):
        raise InputError(f"{what} must be a rectangular array{_ragged_row(value)}.") from None
    if array.dtype == object and all(isinstance(item, numbers.Real) for item in array.flat):
        try:
            array = array.astype(float)
        except OverflowError:
            raise InputError(f"{what} has a number beyond 1e308. Rescale it.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must be real numbers, but got {_glimpse(value)}.")
    return array.astype(np.float64, copy=False)


def _holds_masks(value: object) -> bool:
    """Whether this is a masked array, or a nest of lists with one in it."""
    level: Sequence[Any] = [value]
    for _ in range(32):
        kinds = set(map(type, level))
        if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
            return True
        if not any(issubclass(kind, list | tuple) for kind in kinds):
            break
        level = [item for row in level if isinstance(row, (list, tuple)) for item in row]
    return False


def _unmasked(value: Any) -> Any:
    """The value with NaN for what is masked. NumPy would use the hidden numbers instead."""
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
    return [_unmasked(item) for item in value] if isinstance(value, list | tuple) else value


def finite_array(value: object, what: str) -> Floats:
    """Convert to float64, and refuse NaN and ∞ by position."""
    array = real_array(value, what)
    if not np.isfinite(array).all():
        index = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        place = {0: "it", 1: "entry {}", 2: "row {}, column {}"}.get(array.ndim, f"entry {index}")
        raise InputError(
            f"{what} must be finite, but {place.format(*index)} is {array[index]}"
            f"{' (counting from 0). Replace or remove it' if index else ''}."
        )
    return array


def all_finite(stack: Floats) -> Bools:
    """For each entry along the first axis, whether all its numbers are finite."""
    return np.asarray(np.isfinite(stack).all(axis=tuple(range(1, stack.ndim))))


def frozen(array: Floats) -> Floats:
    """A read-only copy, which a later write to the caller's array cannot reach."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


def number(value: object, what: str, *, positive: bool = False) -> float:
    """One finite number that is at least 0, or above 0 if `positive`."""
    array = finite_array(value, what)
    if array.ndim or array < 0 or (positive and array == 0):
        bound = "above 0" if positive else "0 or more"
        raise InputError(f"{what} must be one number, {bound}, but got {_glimpse(value)}.")
    return float(array)


def count(value: object, what: str, least: int = 1) -> int:
    """One whole number that is at least `least`. A float such as 1e4 counts."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{what} must be a whole number, {least} or more, but got {value!r}.")
    return int(value)


def switch(value: object, what: str) -> bool:
    """True or False. Text such as "no" is refused, since Python would count it as true."""
    if not isinstance(value, bool | int | np.bool_ | np.integer):
        raise InputError(f"{what} must be True or False, but got {value!r}.")
    return bool(value)


def choice(value: object, what: str, known: Sequence[str]) -> str:
    """One of the known words, in any letter case."""
    for word in known:
        if isinstance(value, str) and word.lower() == value.lower():
            return word
    raise InputError(
        f"There is no {what} {value!r}.{suggestion(value, known)} Choose from {listing(known, 30)}."
    )


def smoothing(value: ArrayLike, what: str) -> Floats:
    """Values of κ or η, each from 0 to ∞ inclusive."""
    array = real_array(value, what)
    bad = array[~(array >= 0)]
    if bad.size:
        raise InputError(f"{what} must be from 0 to inf, but got {bad[0]}.")
    return array


def seed_number(seed: Seed) -> int:
    """The seed as a number that can be recorded. A generator, or None, gives a fresh one."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(generator(seed).integers(2**63))
    return count(seed, "seed", 0)


def generator(seed: Seed) -> np.random.Generator:
    """NumPy's generator for a seed."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(count(seed, "seed", 0))


def require_memory(shape: Sequence[int], what: str, mend: str) -> None:
    """Refuse a float64 array that would not fit in the memory now free."""
    needed = 8 * math.prod(int(size) for size in shape)
    if needed > 2**26 and needed > (free := max(min(_memory_left()), 0)):
        sizes = " × ".join(
            f"{size:,}" if size < 10**18 else f"{Decimal(int(size)):.2e}" for size in shape
        )
        raise LimitError(
            f"{what} would take {byte_size(needed)} ({sizes} numbers), but only "
            f"{byte_size(free)} of memory is free. {mend}"
        )


def _memory_left() -> Iterator[int]:
    """The bytes left in the machine, under `ulimit -v`, and in each of our control groups."""
    yield psutil.virtual_memory().available
    with contextlib.suppress(AttributeError, OSError):
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            yield cap - process.memory_info().vms
    with contextlib.suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller in _GROUP_FILES:
                for level in (Path(group), *Path(group).parents):
                    folder = _GROUPS / controller / level.relative_to("/")
                    yield from _left_in_group(folder, *_GROUP_FILES[controller])


def _left_in_group(folder: Path, limit: str, usage: str, cache: str) -> Iterator[int]:
    """Nothing, if the group has no limit. Cached files count as used, but would make way."""
    with contextlib.suppress(OSError, ValueError):
        left = int((folder / limit).read_text()) - int((folder / usage).read_text())
        counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        yield left + sum(int(counts.get(cache.format(age), 0)) for age in ("active", "inactive"))


def byte_size(size: float) -> str:
    """A number of bytes, for people."""
    if size >= 10**21:
        return f"{Decimal(size):.2e} B"
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def _ragged_row(rows: object) -> str:
    """A clause that names the first row of another length, or nothing if there is none."""
    if isinstance(rows, Sequence):
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
        for index, length in enumerate(lengths):
            if length != lengths[0]:
                return f", but row {index} has length {length} and row 0 has length {lengths[0]}"
    return ""


def _glimpse(value: object) -> str:
    """The start of a value's repr, on one line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."
