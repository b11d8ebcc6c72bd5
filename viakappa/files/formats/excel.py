"""Excel's .xlsx workbooks."""

import datetime
import io
from typing import Any

from viakappa.errors import FileError, InputError, listing
from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.grid import Grid
from viakappa.files.tables.table import Table, from_grid


def _recognises(file: File) -> bool:
    return file.head.startswith(b"PK\x03\x04") and b"xl/workbook" in file.data


def _read(file: File, request: Request) -> Table:
    rows = _worksheet(file, request.options.get("sheet")).rows
    grid = Grid([(line, cells) for line, cells in rows if line > request.dialect.skip])
    return from_grid(grid, file.name, request.dialect)


def _worksheet(file: File, sheet: str | None) -> Grid:
    """The cells of one worksheet, with formulas as the values last computed."""
    try:
        import openpyxl
    except ImportError:
        raise FileError(
            f"Reading {file.name} needs the excel extra. Run: pip install openpyxl"
        ) from None
    file.archived_names()  # Refuses an archive that is damaged or too large.
    try:
        book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
        grids = {page.title: grid for page in book.worksheets if (grid := _grid_of(page)).rows}
    # A damaged workbook fails in many ways, in zipfile, zlib or the XML parser.
    except Exception as error:
        raise FileError(
            f"Cannot read {file.name} as a workbook: {error}. Export it as CSV."
        ) from error
    if sheet is None and len(grids) < 2:
        return next(iter(grids.values()), Grid([]))
    if sheet not in grids:
        raise InputError(
            f"{file.name} has the sheets {listing(map(repr, grids))}. Choose one with sheet= "
            "(--sheet)."
        )
    return grids[sheet]


def _grid_of(page: Any) -> Grid:
    # Some programs record a wrong extent for the sheet.
    page.reset_dimensions()
    texts = ([_text(value) for value in row] for row in page.values)
    rows = [(line, cells) for line, cells in enumerate(texts, 1) if any(cells)]
    width = max((len(cells) for _, cells in rows), default=0)
    return Grid([(line, cells + [""] * (width - len(cells))) for line, cells in rows])


def _text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value).strip()


FORMAT = Format(recognises=_recognises, read=_read, binary=True)
