"""Grace's .xvg files, as GROMACS writes them. Lines with ``@`` are settings."""

import re
from dataclasses import replace

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.bulk import table_of
from viakappa.files.tables.header import name_and_unit
from viakappa.files.tables.table import Table

_SETTING = re.compile(
    r"^ *@ *(?:type|title|[xy]axis|legend|s[0-9]+) ", re.MULTILINE | re.IGNORECASE
)
_LEGEND = re.compile(r'@ *(?:s([0-9]+) +legend|legend +string +([0-9]+)) +"(.*)"')


def _read(file: File, request: Request) -> Table:
    settings = "\n".join(re.findall(r"(?m)^ *@.*", file.text))
    numbers = re.sub(r"(?m)^ *[@&].*", "", file.text)
    table = table_of(numbers, file.name, replace(request.dialect, header=False))
    abscissa, ordinate = _axis(settings, "x"), _axis(settings, "y")
    labels = {0: abscissa}
    # Where a curve takes several columns, or a block of its own, the legends are not the columns'.
    if table.parts is None and not re.search(r"(?i)@ *type +xy\w", settings):
        for new, old, legend in _LEGEND.findall(settings):
            labels[int(new or old) + 1] = legend, "" if "," in ordinate[1] else ordinate[1]
    if len(table.columns) == 2:
        labels.setdefault(1, ordinate)
    columns = list(table.columns)
    for j, column in enumerate(columns):
        name, unit = labels.get(j, ("", ""))
        columns[j] = replace(column, name=name, unit=unit)
    return replace(table, columns=columns, has_header=bool(abscissa[0]))


def _axis(settings: str, letter: str) -> tuple[str, str]:
    """An axis's name and unit. GROMACS may give only units, and several of them."""
    found = re.search(rf'@ *{letter}axis +label +"(.*)"', settings)
    label = found[1] if found else ""
    return ("", label.strip("()")) if label.startswith("(") else name_and_unit(label)


FORMAT = Format(recognises=lambda file: bool(_SETTING.search(file.top)), read=_read)
