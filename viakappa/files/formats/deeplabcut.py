"""DeepLabCut's CSV, headed by rows for the scorer, the animal, the body part and the axis."""

import re
from dataclasses import replace

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.bulk import table_of
from viakappa.files.tables.table import Table

_HEADER = re.compile(r'(?im)^[ "]*scorer\b.*\n(?:.*\n){0,3}\W*bodyparts\b.*\n\W*coords\b')


def _recognises(file: File) -> bool:
    # The scorer's long name stands over every column, so the header may outrun the top.
    return "scorer" in file.top.lower() and bool(_HEADER.search(file.text[: 10**5]))


def _read(file: File, request: Request) -> Table:
    table = table_of(file.text, file.name, request.dialect)
    if not table.has_header:
        return table
    frame, *others = table.columns
    top = next((i for i, cell in enumerate(frame.headings, 1) if cell.lower() == "scorer"), 0)
    named = [replace(each, name="_".join(each.headings[top:]), unit="") for each in others]
    return replace(table, columns=[replace(frame, name="frame", unit=""), *named])


FORMAT = Format(recognises=_recognises, read=_read)
