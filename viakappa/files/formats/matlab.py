"""MATLAB's .mat files, from level 4 to ``save -v7``."""

import io
import struct
from typing import Any

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.arrays import Arrays, unreadable

_SIGNATURES = (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")


def _recognises(file: File) -> bool:
    return file.head.startswith(_SIGNATURES) or _is_level_4(file.head)


def _is_level_4(head: bytes) -> bool:
    """Level 4 has no signature. It starts with a matrix's type, shape, and name."""
    for order, machine in (("<", 0), (">", 1000)):
        kind, rows, columns, is_complex, length = struct.unpack(f"{order}5i", head[:20].ljust(20))
        is_matrix = 0 <= kind - machine <= 52 and min(rows, columns) >= 0 and is_complex in (0, 1)
        if is_matrix and length > 1 and head[20:].find(b"\0") == length - 1:
            return True
    return False


def _read(file: File, request: Request) -> Arrays:
    """The variables. The fields of a lone struct count as variables."""
    import scipy.io

    stream: Any = io.BytesIO(file.data)
    try:
        loaded: dict[str, Any] = dict(scipy.io.loadmat(stream))
        arrays = {name: value for name, value in loaded.items() if not name.startswith("__")}
        if len(arrays) == 1:
            (only,) = arrays.values()
            if only.dtype.names and only.size == 1:
                arrays = {name: only[name].item() for name in only.dtype.names}
        return {
            name: value.toarray() if hasattr(value, "toarray") else value
            for name, value in arrays.items()
        }
    # A damaged file fails in many ways, in zlib or SciPy.
    except Exception as error:
        raise unreadable(file.name, error) from error


FORMAT = Format(recognises=_recognises, read=_read, binary=True)
