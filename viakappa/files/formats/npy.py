"""NumPy's .npy and .npz files. Nothing is unpickled."""

import io

import numpy as np

from viakappa.errors import FileError
from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.arrays import Arrays, unreadable

_NPY, _ZIP, _EMPTY_ZIP = b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06"


def _read(file: File, request: Request) -> Arrays:
    members = file.archived_names() if file.head.startswith(_ZIP) else []
    if not all(name.endswith(".npy") for name in members):
        raise FileError(f"{file.name} is neither .npz nor .xlsx. Unpack it, or export it as CSV.")
    stream = io.BytesIO(file.data)
    try:
        loaded = np.load(stream, allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        # pandas works only in the machine's own byte order.
        return {name: array.astype(array.dtype.newbyteorder("=")) for name, array in arrays.items()}
    # A damaged archive fails in many ways, in zipfile, zlib or NumPy.
    except Exception as error:
        raise unreadable(file.name, error) from error


# It takes any zip archive, so the formats that are particular archives must come first.
FORMAT = Format(
    recognises=lambda file: file.head.startswith((_NPY, _ZIP, _EMPTY_ZIP)),
    read=_read,
    binary=True,
    priority=-1,
)
