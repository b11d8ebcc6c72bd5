"""CSV from Tektronix oscilloscopes: three columns of settings beside each time and voltage."""

import re

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.grid import grid_of
from viakappa.files.tables.table import Table, from_rows

_FIRST = "record length"
_START = re.compile(rf'(?im)^[ "]*{_FIRST}[ "]*([,;\t])(?:(?:(?!\1).)*\1){{2}}[ "]*[-+0-9.]')


def _read(file: File, request: Request) -> Table:
    rows = grid_of(file.text, file.name, request.dialect).rows
    top = next((i for i, (_, cells) in enumerate(rows) if cells[0].lower() == _FIRST), 0)
    rows, first = rows[top:], rows[top][1]
    starts = [j for j, cell in enumerate(first) if cell.lower() == _FIRST]
    names, units = [""] * len(first), [""] * len(first)
    for j in (j for j in starts if j + 4 < len(first)):
        settings = {cells[j]: cells[j + 1] for _, cells in rows[:30] if len(cells) > j + 1}
        names[j + 3 : j + 5] = "time", settings.get("Source", "")
        units[j + 3 : j + 5] = (
            settings.get("Horizontal Units", ""),
            settings.get("Vertical Units", ""),
        )
    aside = {j + offset for j in starts for offset in range(3)}
    data = [(line, ["" if j in aside else c for j, c in enumerate(cells)]) for line, cells in rows]
    data = [(line, cells) for line, cells in data if any(cells)]
    return from_rows(data, names, file.name, request.dialect, units)


FORMAT = Format(recognises=lambda file: bool(_START.search(file.top)), read=_read)
