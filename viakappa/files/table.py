"""Typed columns, from a grid of text or from a DataFrame."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from viakappa.errors import InputError, listing, suggestion
from viakappa.files import cells
from viakappa.files.delimited import Grid
from viakappa.files.header import layout_of


@dataclass(frozen=True)
class Column:
    """Floats, dates or text. A numeric column keeps its `cells` if some of them are not numbers."""

    name: str
    values: Any
    unit: str = ""
    cells: Any = None

    @property
    def kind(self) -> str:
        """NumPy's code: f for numbers, M for dates, U for text."""
        return str(self.values.dtype.kind)

    @property
    def missing(self) -> Any:
        """Which rows have no usable value."""
        return (
            np.isin(self.values, list(cells.MISSING))
            if self.kind == "U"
            else ~np.isfinite(self.values)
        )


@dataclass(frozen=True)
class Table:
    """Columns of one length. `lines` places each row in the source, counted in `step`s."""

    source: str
    columns: list[Column]
    lines: Any
    named: bool
    step: str = "line"
    #: Whether the caller's `columns` already chose the arrays that make up this table.
    picked: bool = False

    def find(self, key: object) -> int:
        """The position of a column, given its name in any letter case, or that position."""
        names = [column.name for column in self.columns]
        full = (
            [f"{c.name} ({c.unit})" for c in self.columns],
            [f"{c.name} [{c.unit}]" for c in self.columns],
        )
        for spellings in (names, *full):
            if key in spellings:
                return spellings.index(key)
        alike = [j for j, name in enumerate(names) if name.casefold() == str(key).casefold()]
        if len(alike) == 1 and isinstance(key, str):
            return alike[0]
        if str(key).isdecimal() and int(str(key)) < len(names):
            return int(str(key))
        known = listing(name or j for j, name in enumerate(names))
        raise InputError(
            f"{self.source} has no column {key!r}.{suggestion(key, filter(None, names))} Its "
            f"columns are {known}; positions count from 0."
        )

    def rows(self, chosen: Any) -> "Table":
        """The table with only some of its rows."""
        columns = [
            replace(c, values=c.values[chosen], cells=None if c.cells is None else c.cells[chosen])
            for c in self.columns
        ]
        return replace(self, columns=columns, lines=self.lines[chosen])


def from_grid(
    grid: Grid, source: str, header: bool | None, decimal: str | None, dayfirst: bool | None
) -> Table:
    """Type each column by what most of its cells hold."""
    layout = layout_of(grid, source, header)
    lines = [line for line, _ in layout.rows]
    texts = list(zip(*(row for _, row in layout.rows), strict=True))
    if decimal is None:
        marked = (
            pair
            for column in texts
            if "," in "".join(column)
            for pair in zip(lines, column, strict=True)
        )
        head = (pair for column in texts for pair in zip(lines[:300], column, strict=False))
        evidence = itertools.chain(itertools.islice(marked, 20_000), head)
        decimal = (
            cells.decimal_mark(evidence, source, grid.delimiter == ";") if grid.delimiter else "."
        )
    columns = []
    for column, name, unit in zip(
        texts, layout.names or [""] * len(texts), layout.units, strict=True
    ):
        if any(column) or name:
            columns.append(
                replace(_typed(column, lines, source, decimal, dayfirst), name=name, unit=unit)
            )
    return Table(source, columns, np.array(lines), layout.names is not None)


def _typed(
    column: Sequence[str], lines: list[int], source: str, decimal: str, dayfirst: bool | None
) -> Column:
    if decimal == "." and "_" not in "".join(column):
        try:
            values = np.array(column, dtype=float)
        except ValueError:
            pass
        else:
            return Column("", values, cells=None if np.isfinite(values).all() else np.array(column))
    filled = [cell for cell in column[:: max(len(column) // 500, 1)] if cell not in cells.MISSING]
    if 2 * sum(map(cells.is_date, filled)) > len(filled):
        return Column("", cells.dates(column, lines, source, dayfirst))
    if 2 * sum(map(cells.is_number, filled)) < len(filled):
        return Column("", np.array(column))
    numbers = [cells.number(cell, decimal) for cell in column]
    return Column("", np.array(numbers, dtype=float), cells=np.array(column))


def from_frame(frame: pd.DataFrame, source: str) -> Table:
    """A DataFrame's columns, after its index if that is named or holds times."""
    index = frame.index
    if any(index.names) or index.dtype.kind in "Mmf" or isinstance(index, pd.PeriodIndex):
        names = [name or "time" for name in index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    named = any(isinstance(name, str) for name in frame.columns)
    columns = [
        replace(_from_series(series, source), name=name if isinstance(name, str) else "")
        for name, series in frame.items()
    ]
    return Table(source, columns, np.arange(len(frame)), named, "row")


def _from_series(series: "pd.Series[Any]", source: str) -> Column:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    kind = series.dtype.kind
    if kind == "M":
        return Column(
            "", pd.to_datetime(series, utc=True).dt.tz_localize(None).to_numpy("datetime64[us]")
        )
    if kind == "m":
        return Column("", series.dt.total_seconds().to_numpy(), "s")
    if kind in "biuf":
        return Column("", series.to_numpy(dtype=float, na_value=np.nan))
    if kind == "c":
        raise InputError(
            f"{source}: {series.name!r} is complex. Split it into real and imaginary parts."
        )
    texts = ["" if pd.isna(value) is True else str(value).strip() for value in series]
    return _typed(texts, list(range(len(texts))), source, ".", None)
