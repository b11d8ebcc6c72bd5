"""Long delimited text: its top is studied cell by cell, and the rest is parsed in bulk."""

import io
import re
from typing import Any

import fastnumbers
import numpy as np
import pandas as pd

from viakappa.errors import InputError
from viakappa.files.tables import table
from viakappa.files.tables.cells import MISSING, is_number
from viakappa.files.tables.grid import Dialect, grid_of, split
from viakappa.files.tables.header import is_footer, layout_of
from viakappa.files.tables.table import Column, Table

#: Before 3.1, pandas drops digits unless told not to. From then on it warns of being told.
_ALL_DIGITS: dict[str, Any] = (
    {"float_precision": "round_trip"} if re.match(r"2\.|3\.0\.", pd.__version__) else {}
)
_TOP_LINES = 1000
_TOP = re.compile(rf"(?:.*\n){{{_TOP_LINES}}}")


def table_of(text: str, source: str, dialect: Dialect) -> Table:
    """The table in delimited text."""
    if dialect.skip:
        *skipped, rest = f"{text}\n".split("\n", dialect.skip)
        text = "\n" * len(skipped) + rest[:-1]
    found = regular_table(text, source, dialect)
    return found or table.from_grid(grid_of(text, source, dialect), source, dialect)


def regular_table(text: str, source: str, dialect: Dialect) -> Table | None:
    """The table, if the text is long and goes on as it starts, with one row on every line."""
    top = _TOP.match(text)
    if top is None:
        return None
    try:
        grid = grid_of(top[0], source, dialect)
        layout = layout_of(grid, source, dialect.header)
        lines, texts = table.lines_and_columns(layout)
        decimal = dialect.decimal or table.decimal_mark(texts, lines, source, grid.delimiter)
    # A doubt about the top, such as its decimal mark, may vanish once every line is read.
    except InputError:
        return None
    delimiter = grid.delimiter or ","
    body = text.split("\n", lines[0] - 1)[-1].rstrip().encode()
    last_row = split(body[body.rfind(b"\n") + 1 :].decode(), delimiter)
    if lines[-1] != _TOP_LINES or is_footer(last_row, len(texts)):
        return None
    numeric = [any(map(is_number, column)) for column in texts]
    frame = None
    if all(numeric) and decimal == ".":
        frame = _plain_numbers(body, delimiter, len(numeric))
    if frame is None:
        frame = _mixed_columns(body, delimiter, decimal, numeric)
    if frame is None:
        return None

    numbered = range(lines[0], lines[0] + len(frame))
    columns = []
    for is_numeric, (_, series) in zip(numeric, frame.items(), strict=True):
        if is_numeric:
            columns.append(Column("", series.to_numpy()))
        else:
            cells = [cell.strip() for cell in series.fillna("").tolist()]
            columns.append(table.typed_column(cells, numbered, source, decimal, dialect.dayfirst))
    return table.table_from_columns(
        columns, np.arange(numbered.start, numbered.stop), layout, source
    )


def _plain_numbers(body: bytes, delimiter: str, width: int) -> pd.DataFrame | None:
    """The rows, if they are finite numbers parted by single delimiters.

    pandas either drops digits or takes three times as long; fastnumbers rounds correctly.
    """
    mark, blocks = delimiter.encode(), []
    row = mark * (width - 1) + b"\n"
    stream = io.BytesIO(body)
    while block := stream.read(2**18) + stream.readline():
        # Without its numbers, a regular block is the same run of delimiters on every line.
        skeleton = block.rstrip(b"\n").translate(None, b"0123456789+-.eE") + b"\n"
        rows = len(skeleton) // len(row)
        cells = block.replace(mark, b" ").split()
        if skeleton != row * rows or len(cells) != rows * width:
            return None
        blocks.append(fastnumbers.try_array(cells, on_fail=np.nan))
    values = np.concatenate(blocks).reshape(-1, width)
    is_whole = len(values) == body.count(b"\n") + 1 and np.isfinite(values).all()
    return pd.DataFrame(values, copy=False) if is_whole else None


def _mixed_columns(
    body: bytes, delimiter: str, decimal: str, numeric: list[bool]
) -> pd.DataFrame | None:
    """The rows, or None if pandas might read them otherwise than we do."""
    # pandas would take a comment for a label in a first column of text. And where commas are
    # decimal, it would not know that a point groups thousands.
    may_hide_comment = not numeric[0] and re.search(rb"\n[ \t]*(?:[#%!]|//)", body)
    if may_hide_comment or (decimal == "," and b"." in body) or not delimiter.isascii():
        return None
    gap_marks: dict[Any, list[str]] = {j: list(MISSING) for j, plain in enumerate(numeric) if plain}
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if delimiter == " " else delimiter,
            decimal=decimal,
            header=None,
            dtype={j: float if plain else object for j, plain in enumerate(numeric)},
            na_values=gap_marks,
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            **_ALL_DIGITS,
        )
    except ValueError:
        return None
    one_row_a_line = len(frame) == body.count(b"\n") + 1
    if frame.shape[1] != len(numeric) or not one_row_a_line:
        return None
    numbers = frame.loc[:, numeric].to_numpy(dtype=float)
    has_empty_rows = np.isnan(numbers).all(axis=1).any()
    return None if has_empty_rows or np.isinf(numbers).any() else frame
