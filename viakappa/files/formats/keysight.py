"""CSV from Keysight and Agilent oscilloscopes, which call time ``x-axis``."""

import re

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.bulk import table_of
from viakappa.files.tables.table import Table

_HEADER = re.compile(r'^[ "]*x-axis\b.*\n\W*second\b', re.MULTILINE | re.IGNORECASE)


def _read(file: File, request: Request) -> Table:
    table = table_of(file.text, file.name, request.dialect)
    return table.timed_by(table.position(0))


FORMAT = Format(recognises=lambda file: bool(_HEADER.search(file.top)), read=_read)
