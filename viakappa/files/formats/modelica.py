"""The results of Dymola and OpenModelica: MAT-files of level 4 that start with ``Aclass``."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.arrays import Arrays, unreadable
from viakappa.files.tables.table import Column, Table


def _read(file: File, request: Request) -> Table:
    import scipy.io

    stream: Any = io.BytesIO(file.data)
    try:
        matrices: dict[str, Any] = dict(scipy.io.loadmat(stream, chars_as_strings=False))
        if "binTrans" in _strings(matrices["Aclass"]):
            matrices = {name: np.transpose(matrix) for name, matrix in matrices.items()}
        if "dataInfo" in matrices:
            series = _indexed_series(matrices, request)
        else:
            series = dict(zip(_strings(matrices["names"]), matrices["data"].T, strict=True))
        columns = [Column(name, values.astype(float)) for name, values in series.items()]
        rows = np.arange(len(columns[0].values))
    # A damaged file fails in many ways, in SciPy or for want of a matrix.
    except Exception as error:
        raise unreadable(file.name, error) from error
    return Table(file.name, columns, rows, has_header=True, row_noun="row").timed_by(0)


def _indexed_series(matrices: Arrays, request: Request) -> Arrays:
    """Version 1.1 gives each name a matrix, and a column whose sign is that of the values."""
    varying = matrices["data_2"]
    series: Arrays = {}
    places = matrices["dataInfo"][:, :2].astype(int)
    for name, (matrix, column) in zip(_strings(matrices["name"]), places, strict=True):
        if matrix != 1 or not series:
            series[name] = np.sign(column) * varying[:, abs(column) - 1]
        elif name in (request.columns or ()):
            parameter = np.sign(column) * matrices["data_1"][0, abs(column) - 1]
            series[name] = np.full(len(varying), parameter)
    return series


def _strings(characters: NDArray[Any]) -> list[str]:
    return ["".join(row).rstrip(" \0") for row in characters]


FORMAT = Format(
    recognises=lambda file: file.head[20:27] == b"Aclass\0", read=_read, binary=True, priority=1
)
