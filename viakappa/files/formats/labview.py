"""LabVIEW's .lvm measurement files: a header, and segments that may have headers of their own."""

import re
from dataclasses import replace

from viakappa.errors import InputError
from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.cells import number
from viakappa.files.tables.grid import Row, split
from viakappa.files.tables.header import name_and_unit
from viakappa.files.tables.table import Table, from_rows

_START = re.compile(r'^"?LabVIEW Measurement\b', re.MULTILINE)
_SEPARATOR = re.compile(r'^"?Separator"?([\t,;])', re.MULTILINE)

#: A header's entries, each with one value for every channel.
Settings = dict[str, list[str]]


def _read(file: File, request: Request) -> Table:
    separator = _SEPARATOR.search(file.top)
    settings: Settings = {}
    heading: list[str] = []
    rows: list[Row] = []
    start, in_header = 0, True
    for line, text in enumerate(file.text.split("\n"), 1):
        first, *rest = cells = split(text, separator[1] if separator else "\t")
        if first == "X_Value":
            if heading and cells != heading:
                raise InputError(f"{file.name}, line {line}: the channels change. Split it there.")
            heading, start, in_header = cells, len(rows), False
        elif in_header or first in ("Channels", "Notes", "***Start_Special***"):
            settings[first], in_header = rest, True
        elif any(cells):
            if not first and settings.get("X_Columns", [""])[0] == "No":
                cells[0] = _time(settings, len(rows) - start, file.name)
            rows.append(
                (line, cells[: heading.index("Comment")] if "Comment" in heading else cells)
            )
    labels = heading[: heading.index("Comment")] if "Comment" in heading else heading
    names = [name_and_unit(label)[0] for label in labels]
    stated = ["", *settings.get("Y_Unit_Label", []), *[""] * len(labels)]
    units = [name_and_unit(label)[1] or unit for label, unit in zip(labels, stated, strict=False)]
    marks = settings.get("Decimal_Separator", [""])
    dialect = replace(request.dialect, decimal=request.dialect.decimal or marks[0] or None)
    table = from_rows(rows, names, file.name, dialect, units)
    return table.timed_by(*(j for j, name in enumerate(names) if name == "X_Value"))


def _time(settings: Settings, sample: int, source: str) -> str:
    """X0 + i Delta_X, written as the file would write it."""
    starts, steps = ({*settings.get(key, [])} - {""} for key in ("X0", "Delta_X"))
    values = [number(cell.replace(",", "."), ".") for cell in (*starts, *steps)]
    match values:
        case [float(start), float(step)] if starts and steps:
            mark = settings.get("Decimal_Separator", ["."])[0]
            return f"{start + sample * step:.16e}".replace(".", mark)
    raise InputError(f"{source}: its channels share no X0 and Delta_X. Save each on its own.")


FORMAT = Format(recognises=lambda file: bool(_START.search(file.top)), read=_read)
