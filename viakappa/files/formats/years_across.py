"""Tables with a column for each year and a row for each series, as the World Bank's."""

import re
from dataclasses import replace

import numpy as np

from viakappa.errors import InputError, warn
from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.bulk import table_of
from viakappa.files.tables.cells import is_value
from viakappa.files.tables.grid import grid_of
from viakappa.files.tables.header import is_footer, padded
from viakappa.files.tables.table import Table, from_rows

_YEAR = re.compile(r"((?:1[6-9]|2[01])[0-9]{2})(?: \[YR[0-9]{4}\])?")


def _header_line(file: File) -> int | None:
    """The line of words and years, unless a line as wide comes first and makes it a row of data."""
    widest = 0
    for line, text in enumerate(file.top.split("\n", 20)[:20], 1):
        cells = [word for cell in re.split("[,;\t]", text) if (word := cell.strip('" '))]
        if len(cells) > widest and (years := _years(cells)):
            others = [cell for j, cell in enumerate(cells) if j not in years]
            return line if others and not any(map(is_value, others)) else None
        widest = max(widest, len(cells))
    return None


def _years(cells: list[str]) -> dict[int, str]:
    """The years by position, if there are several and most follow each other as years do."""
    years = {j: found[1] for j, cell in enumerate(cells) if (found := _YEAR.fullmatch(cell))}
    if len(years) < 3:
        return {}
    steps = abs(np.diff([int(year) for year in years.values()]))
    return years if np.isin(steps, (1, 5, 10)).mean() > 0.5 else {}


def _read(file: File, request: Request) -> Table:
    if request.dialect.header is False:
        return table_of(file.text, file.name, request.dialect)
    top = _header_line(file) or 0
    rows = [row for row in grid_of(file.text, file.name, request.dialect).rows if row[0] >= top]
    if len(rows) < 2 or not (years := _years(heading := rows.pop(0)[1])):
        raise InputError(f"{file.name}, line {top} has years as columns, but no series below them.")
    while len(rows) > 1 and is_footer(rows[-1][1], len(heading)):
        warn(f"{file.name}, line {rows.pop()[0]}: this row below the table is left out.")
    series = [padded(row, len(heading), file.name)[1] for row in rows]
    labels = [[cells[j] for cells in series] for j in range(len(heading)) if j not in years]
    distinct = (each for each in labels if len(set(each)) == len(each))
    names = next(distinct, [" ".join(words) for words in zip(*labels, strict=True)])
    turned = [
        (j, [year, *("" if cells[j] == ".." else cells[j] for cells in series)])
        for j, year in years.items()
    ]
    table = from_rows(turned, ["year", *names], file.name, request.dialect)
    return replace(table, row_noun="the year in column", parts=None)


FORMAT = Format(recognises=lambda file: bool(_header_line(file)), read=_read, priority=-50)
