"""Tables with a column for each year and a row for each series, as the World Bank's."""

import re
from dataclasses import replace

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.bulk import table_of
from viakappa.files.tables.grid import Row, grid_of
from viakappa.files.tables.header import padded
from viakappa.files.tables.table import Table, from_rows

_YEAR = r"((?:1[6-9]|2[01])[0-9]{2})(?: \[YR[0-9]{4}\])?"
_HEADER = re.compile(rf'^"?[^\W\d][^0-9\n]*(?:[,;\t]"?{_YEAR}"?){{3,}}[,;\t"]*$', re.MULTILINE)


def _read(file: File, request: Request) -> Table:
    rows = grid_of(file.text, file.name, request.dialect).rows
    top = next((i for i, (_, cells) in enumerate(rows) if len(_years(cells)) > 2), None)
    # Under a header of its own, or with header=False, such a row is data.
    if top is None or request.dialect.header is False or _is_headed(rows, top):
        return table_of(file.text, file.name, request.dialect)
    heading = rows[top][1]
    years = _years(heading)
    series = [padded(row, len(heading), file.name)[1] for row in rows[top + 1 :]]
    series = [cells for cells in series if any(cells[1:])]
    labels = [[cells[j] for cells in series] for j in range(min(years))]
    distinct = (each for each in labels if len(set(each)) == len(each))
    names = next(distinct, [" ".join(cells[: min(years)]) for cells in series])
    turned = [
        (j, [year, *("" if cells[j] == ".." else cells[j] for cells in series)])
        for j, year in years.items()
    ]
    table = from_rows(turned, ["year", *names], file.name, request.dialect)
    return replace(table, row_noun="the year in column", parts=None)


def _years(cells: list[str]) -> dict[int, str]:
    """The years by position, if they rise or fall."""
    years = {j: found[1] for j, cell in enumerate(cells) if (found := re.fullmatch(_YEAR, cell))}
    ordered = sorted(set(years.values()))
    return years if list(years.values()) in (ordered, ordered[::-1]) else {}


def _is_headed(rows: list[Row], top: int) -> bool:
    return top > 0 and sum(map(bool, rows[top - 1][1])) >= sum(map(bool, rows[top][1]))


FORMAT = Format(recognises=lambda file: bool(_HEADER.search(file.top)), read=_read, priority=-50)
