"""DeepLabCut's CSV, headed by rows for the scorer, the animal, the body part and the axis."""

import re
from dataclasses import replace

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.bulk import table_of
from viakappa.files.tables.table import Table

_HEADER = re.compile(r'^"?scorer\b.*\n(?:.*\n)?"?bodyparts\b.*\n"?coords\b', re.MULTILINE)


def _read(file: File, request: Request) -> Table:
    table = table_of(file.text, file.name, request.dialect)
    if not table.has_header:
        return table
    frame, *others = table.columns
    top = frame.headings.index("scorer") + 1 if "scorer" in frame.headings else 0
    named = [replace(each, name="_".join(each.headings[top:]), unit="") for each in others]
    return replace(table, columns=[replace(frame, name="frame", unit=""), *named])


FORMAT = Format(recognises=lambda file: bool(_HEADER.search(file.top)), read=_read)
