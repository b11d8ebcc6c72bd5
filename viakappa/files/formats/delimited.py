"""Delimited text, such as CSV: whatever no other format recognises."""

from viakappa.errors import InputError
from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.bulk import table_of
from viakappa.files.tables.grid import JSON
from viakappa.files.tables.table import Table


def _read(file: File, request: Request) -> Table:
    if JSON.match(file.text):
        raise InputError(f"{file.name} holds JSON, not a table. Export it as CSV.")
    return table_of(file.text, file.name, request.dialect)


FORMAT = Format(recognises=lambda file: True, read=_read, priority=-100)
