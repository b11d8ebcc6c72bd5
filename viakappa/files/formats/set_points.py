"""A set as points, meaning their hull. They are read from any format that gives landmarks."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.arguments import Floats
from viakappa.errors import InputError, NoMethodError
from viakappa.files.formats import Format
from viakappa.files.spreadsheet import write_table
from viakappa.files.tables import labelling, roles
from viakappa.files.tables.table import Table
from viakappa.names import default_names
from viakappa.sets.base import ConvexSet
from viakappa.sets.hull import Hull


def hull_of(content: Table | xr.Dataset, known: Sequence[str] | None) -> Hull:
    """The hull of a table's rows, or of the landmarks of all members."""
    if isinstance(content, Table):
        points, names = _table_points(content, known)
    else:
        names = schema.components(content)
        points = content[schema.LANDMARKS].values.reshape(-1, len(names))
    return Hull(points, components=None if names == default_names(len(names)) else names)


def _table_points(table: Table, known: Sequence[str] | None) -> tuple[Floats, tuple[str, ...]]:
    header = " ".join(column.name for column in table.columns)
    if re.fullmatch(r"(?:a_?[0-9]+ )+b|.* rhs|.*\b(?:lower upper|min max|lb ub)", header.lower()):
        raise InputError(
            f"{table.source} seems to list constraints, but a table is read as points. Write "
            "them as inequalities, such as 'x + 2*y <= 1', one on each line."
        )
    used = roles.of_points(table, known).components
    table = labelling.complete_rows(table, used, drop_missing=None)
    columns = [table.columns[j] for j in used]
    points = np.column_stack([column.values for column in columns])
    return points, tuple(labelling.distinct_names(columns, table.source))


def _write(region: ConvexSet, path: Path) -> None:
    if region.is_empty or not region.is_bounded:
        raise NoMethodError(
            "A table of points holds only a bounded set that is not empty. Write .json or .ext."
        )
    points = region.points if isinstance(region, Hull) else region.vertices()
    names = region.components or default_names(region.dimension)
    write_table(dict(zip(names, points.T, strict=True)), path)


FORMAT = Format(set_writers={".csv": _write})
