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
_SPECIAL = re.compile(r"^\*{3}Start_Special.*?^\*{3}End_Special", re.MULTILINE | re.DOTALL)
_KEY = re.compile(r"\*{3}\w+\*{3}|X0|[A-Z][A-Za-z_/]{3,}")

#: The headers' entries so far, each with one value for every channel.
Settings = dict[str, list[str]]


def _read(file: File, request: Request) -> Table:
    separator = found[1] if (found := _SEPARATOR.search(file.top)) else "\t"
    text = _SPECIAL.sub(lambda block: "\n" * block[0].count("\n") + "***Special", file.text)
    settings: Settings = {}
    heading: list[str] = []
    rows: list[Row] = []
    start = 0
    for line, content in enumerate(text.split("\n"), 1):
        # The file's numbers have no grouped thousands, so a comma in one is its decimal mark.
        cells = split(content if separator == "," else content.replace(",", "."), separator)
        if cells[0] == "X_Value":
            labels = [cell for cell in split(content, separator) if cell not in ("Comment", "")]
            if heading and labels != heading:
                raise InputError(f"{file.name}, line {line}: the channels change. Split it there.")
            heading = labels
        elif not heading or _KEY.fullmatch(cells[0]):
            settings[cells[0]] = cells[1:]
            start = len(rows) if cells[0] == "X0" else start
        elif any(cells := cells[: len(heading)]):
            if not cells[0] and "No" in settings.get("X_Columns", ()):
                cells[0] = repr(_time(settings, len(rows) - start, file.name))
            rows.append((line, cells))
    names = [name_and_unit(label)[0] for label in heading]
    stated = ["", *settings.get("Y_Unit_Label", []), *[""] * len(heading)]
    units = [name_and_unit(label)[1] or unit for label, unit in zip(heading, stated, strict=False)]
    table = from_rows(rows, names, file.name, replace(request.dialect, decimal="."), units)
    return table.timed_by(*(j for j, name in enumerate(names) if name == "X_Value"))


def _time(settings: Settings, sample: int, source: str) -> float:
    """X0 + i Delta_X."""
    starts, steps = ({*settings.get(key, [])} - {""} for key in ("X0", "Delta_X"))
    match [number(cell, ".") for cell in starts], [number(cell, ".") for cell in steps]:
        case [float(start)], [float(step)]:
            return start + sample * step
    raise InputError(f"{source}: its channels share no X0 and Delta_X. Save each on its own.")


FORMAT = Format(recognises=lambda file: bool(_START.search(file.top)), read=_read)
