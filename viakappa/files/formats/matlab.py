"""MATLAB's .mat files, from level 5 to ``save -v7``."""

import io
from typing import Any

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.arrays import Arrays, unreadable

_SIGNATURES = (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")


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


FORMAT = Format(recognises=lambda file: file.head.startswith(_SIGNATURES), read=_read, binary=True)
